"""Colour spaces that come without a profile, or with one that does not fit."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from support import FIXTURE, cli, psnr, python, run, written

import photocd
from photocd.colour.spaces import SPACES, output_profile
from photocd.pictures.loading import load_picture
from photocd.pictures.profiles import for_tone

ORANGE = np.full((16, 24, 3), (200, 100, 50), np.uint8)
IN_P3, IN_ADOBE_RGB, IF_LINEAR = (215, 93, 31), (227, 100, 42), (229, 168, 122)
SRGB_POINTS = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
ADOBE_POINTS = (31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000)


def comes_back(picture, colour, note=None):
    notes = photocd.write(file := io.BytesIO(), picture, "base", fit="stretch").notes[:-1]  # the last: enlarged
    assert np.abs(photocd.read(file.getvalue()).mean(axis=(0, 1)) - colour).max() <= 2
    assert (note in notes[0]) if note else not notes
    return True


def png(pixels=ORANGE, **chunks):
    data = imagecodecs.png_encode(pixels)
    for kind, body in chunks.items():
        body = kind.encode() + (body if isinstance(body, bytes) else struct.pack(f">{len(body)}I", *body))
        data = data[:33] + (len(body) - 4).to_bytes(4) + body + zlib.crc32(body).to_bytes(4) + data[33:]
    return data


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        *(
            (f"{name}.tif", 85)
            for name in ("white-is-zero-16", "grey-12-lzw", "rgb-12-lzw", "zstd-16", "planar-16-lzw")
        ),
        ("gamma-1.png", 118),
        ("camera-adobe-rgb.jpg", IN_ADOBE_RGB),
        ("display-p3.avif", IN_P3),
    ],
)
def test_the_samples(samples, name, colour):
    assert comes_back(samples / "inputs" / name, colour)


@pytest.mark.parametrize(
    ("chunks", "colour", "note"),
    [
        ({"gAMA": [100000]}, IF_LINEAR, None),
        ({"gAMA": [55556]}, (210, 119, 65), None),
        ({"gAMA": [45455]}, (200, 100, 50), None),
        ({"gAMA": [45455], "cHRM": SRGB_POINTS}, (200, 100, 50), None),
        ({"gAMA": [45471], "cHRM": ADOBE_POINTS}, IN_ADOBE_RGB, None),
        ({"gAMA": [100000], "sRGB": b"\0"}, (200, 100, 50), None),
        ({"cICP": bytes([12, 13, 0, 1]), "sRGB": b"\0"}, IN_P3, None),
        ({"cICP": bytes([1, 8, 0, 1]), "iCCP": b"a\0\0" + zlib.compress(output_profile("srgb"))}, IF_LINEAR, None),
        ({"cICP": bytes([1, 13, 0, 0])}, (214, 98, 40), None),
        ({"cICP": bytes([1, 16, 0, 1])}, (255, 108, 27), "HDR (PQ)"),  # 1350, 30 and 2.3 cd/m2
        ({"cICP": bytes([3, 13, 0, 1])}, (200, 100, 50), "primaries 3"),
        ({"gAMA": [0]}, (200, 100, 50), "gamma of 0"),
        ({"cHRM": [0] * 8}, (200, 100, 50), "chromaticities"),
    ],
)
@pytest.mark.parametrize("depth", [8, 16])
def test_png_chunks(chunks, colour, note, depth):
    data = png(ORANGE * np.uint16(257) if depth == 16 else ORANGE, **chunks)
    assert comes_back(data, colour, note) and comes_back(Image.open(io.BytesIO(data)), colour, note)


def test_a_gamma_of_2_2_is_not_converted_in_the_shadows():
    dark = np.full((4, 6, 3), 12, np.uint8)
    assert written(png(dark, gAMA=[45455]), "base") == written(dark, "base")


def test_another_white_stays_white():
    assert comes_back(png(np.full((4, 6, 3), 200, np.uint8), cHRM=(34570, 35850, *SRGB_POINTS[2:])), 200)


@pytest.mark.parametrize(
    ("primaries", "transfer", "colour"), [(12, 13, IN_P3), (1, 8, IF_LINEAR), (2, 2, (200, 100, 50))]
)
@pytest.mark.parametrize("bits", [8, 10, 12])
def test_avif_nclx(primaries, transfer, colour, bits):
    pixels = ORANGE if bits == 8 else np.rint(ORANGE / 255 * (2**bits - 1)).astype(np.uint16)
    data = imagecodecs.avif_encode(pixels, 100, bitspersample=bits, primaries=primaries, transfer=transfer)
    assert comes_back(data, colour)
    assert load_picture(data).pixels.dtype == pixels.dtype


@pytest.mark.parametrize("suffix", ["jpg", "tif", "webp"])
@pytest.mark.parametrize(
    ("tags", "colour"),
    [
        (("-ColorSpace#=65535", "-InteropIndex#=R03"), IN_ADOBE_RGB),
        (("-ColorSpace#=2",), IN_ADOBE_RGB),
        (("-ColorSpace#=1", "-InteropIndex#=R98"), (200, 100, 50)),
        (("-ColorSpace#=65535",), (200, 100, 50)),
        (("-ColorSpace#=65535", "-PrimaryChromaticities=.64 .33 .21 .71 .15 .06", "-Gamma=2.2"), IN_ADOBE_RGB),
    ],
)
def test_a_cameras_marks(tmp_path, suffix, tags, colour):
    Image.fromarray(ORANGE).save(path := tmp_path / f"a.{suffix}", **({"lossless": True} if suffix == "webp" else {}))
    run("exiftool", "-overwrite_original", *(f"-EXIF:{tag[1:]}" for tag in tags), path)
    assert comes_back(path, colour)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(("suffix", "depth"), [("png", 8), ("png", 16), ("tif", 16), ("tif", 32), ("jpg", 8)])
def test_our_own_outputs_come_back_as_they_looked(tmp_path, space, suffix, depth):
    photocd.convert(FIXTURE, path := tmp_path / f"a.{suffix}", level="base", space=space, depth=depth, tone="print")
    wanted, found = photocd.read(FIXTURE, "base", tone="print"), photocd.read(written(path, "base", chroma="filtered"))
    if suffix == "jpg":  # what JPEG has lost cannot come back, so it is held to how Pillow shows it
        with Image.open(path) as image:
            profile = io.BytesIO(image.info["icc_profile"])
            wanted = np.asarray(ImageCms.profileToProfile(image, profile, ImageCms.createProfile("sRGB")))
    assert np.percentile(np.abs(found.astype(int) - wanted), 90) <= 2
    assert psnr(found, wanted) > psnr(photocd.read(written(wanted, "base", chroma="filtered")), wanted) - 1.5


def test_a_profile_is_applied_at_sixteen_bits():
    ramp = np.arange(30000, 30200, dtype=np.uint16)[None, :, None].repeat(3, axis=2)
    tifffile.imwrite(file := io.BytesIO(), ramp, iccprofile=output_profile("srgb", SPACES["prophoto"]))
    assert np.all(np.diff(for_tone(load_picture(file), None)[0].pixels[0, :, 1]) > 0)


def test_a_profile_that_does_not_fit_is_ignored_with_a_note(tmp_path):
    ink = Image.fromarray(ORANGE).convert("CMYK")
    ink.info["icc_profile"] = output_profile("srgb")
    assert comes_back(ink, (200, 100, 50), "is for RGB, but its pixels are CMYK")
    Image.fromarray(ORANGE).save(tmp_path / "a.png", icc_profile=imagecodecs.cms_profile("gray", gamma=1.0))
    assert comes_back(tmp_path / "a.png", (200, 100, 50), "is for GRAY")
    assert "is for GRAY" in cli("compare", tmp_path / "a.png", tmp_path / "a.png").err


def test_pillow_saves_an_image_pac_that_it_has_made_cmyk(tmp_path):
    code = "import photocd, sys; from PIL import Image; photocd.register_pillow()\n"
    python(
        code + "Image.open(sys.argv[1]).convert('CMYK').save(sys.argv[2], level='base')", FIXTURE, tmp_path / "x.pcd"
    )
    assert np.median(np.abs(photocd.read(tmp_path / "x.pcd").astype(int) - photocd.read(FIXTURE, "base"))) <= 1
