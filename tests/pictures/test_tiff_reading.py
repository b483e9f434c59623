"""Every layout of TIFF gives the same picture."""

import contextlib
import io
import itertools
import struct
import subprocess

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings, strategies as st
from peers import imagemagick
from PIL import Image
from support import FIXTURE, PHOTOCD, patched, planes_of, psnr, run, written

import photocd
from photocd.pictures.loading import load_picture
from photocd.pictures.picture import as_float
from photocd.pictures.profiles import for_tone

_DOWN, _ACROSS = np.mgrid[:21, :37]
SCENE = 0.25 + 0.5 * np.dstack([_ACROSS / 36, _DOWN / 20, (_ACROSS + _DOWN) / 56])
HALF_CLEAR = "-channel A -evaluate set 50% +channel"
KINDS = {
    "grey": "-colorspace Gray -type Grayscale",
    "white is zero": "-colorspace Gray -type Grayscale -define quantum:polarity=min-is-white",
    "palette": "-colors 2 -type Palette",
    "rgb": "-type TrueColor",
    "rgba": f"-type TrueColorAlpha {HALF_CLEAR}",
    "premultiplied": f"-type TrueColorAlpha {HALF_CLEAR} -define tiff:alpha=associated",
    "cmyk": "-colorspace CMYK",
    "ycbcr": "-colorspace YCbCr",
}


def seen(source):
    return as_float(for_tone(load_picture(source), None)[0].pixels)


@pytest.fixture
def scene(tmp_path):
    (tmp_path / "scene.ppm").write_bytes(b"P6 37 21 65535\n" + np.rint(SCENE * 65535).astype(">u2").tobytes())
    return tmp_path / "scene.ppm"


def magick_sees(*paths):
    shown = ("-colorspace", "sRGB", "-background", "white", "-alpha", "remove", "-depth", 16, "-endian", "lsb")
    return np.frombuffer(run(imagemagick(), *paths, *shown, "rgb:-"), "<u2").reshape(-1, *SCENE.shape) / 65535


def magick_is_sound(kind, depth, layout):
    """ImageMagick 6 misreads its own 24-bit files, and departs from the standard in these other ways."""
    return depth != 24 and {
        "white is zero": depth in (1, 8, 16),
        "ycbcr": depth >= 8 and layout != "planes",
        "premultiplied": depth >= 8 and layout != "planes",
    }.get(kind, True)


@pytest.mark.parametrize(
    ("kind", "depth"), [cell for cell in itertools.product(KINDS, range(1, 33)) if magick_is_sound(*cell, "strips")]
)
def test_the_grid_against_imagemagick(scene, tmp_path, kind, depth):
    layouts = {"strips": "-interlace none", "planes": "-interlace plane"}
    command, paths = [scene, *KINDS[kind].split(), "-depth", depth, "-define", "tiff:rows-per-strip=8"], []
    for layout, order, compression in itertools.product(layouts, ("lsb", "msb"), ("none", "lzw", "zip", "rle", "zstd")):
        if magick_is_sound(kind, depth, layout):
            paths.append(tmp_path / f"{layout}-{order}-{compression}.tif")
            options = f"{layouts[layout]} -define tiff:endian={order} -compress {compression} -write"
            command += ["(", "+clone", *options.split(), paths[-1], "+delete", ")"]
    run(imagemagick(), *command, "null:")
    for path, wanted in zip(paths, magick_sees(*paths), strict=True):
        assert np.abs(seen(path) - wanted).max() <= (1.5 / 255 if depth <= 8 or kind == "ycbcr" else 1e-3), path.name


def packed(samples, bits, photometric, order, planar):
    """An uncompressed TIFF, straight from the standard."""

    def row(values):
        if bits % 8 == 0:
            return b"".join(int(value).to_bytes(bits // 8, "little" if order == "<" else "big") for value in values)
        return np.packbits(values[:, None] >> np.arange(bits)[::-1] & 1).tobytes()

    planes = np.moveaxis(samples, 2, 0) if planar else samples.reshape(1, len(samples), -1)
    strips = [b"".join(map(row, plane)) for plane in planes]
    height, width, count = samples.shape
    fields = {256: [width], 257: [height], 258: [bits] * count, 259: [1], 262: [photometric]}
    fields |= {273: [8 + n * len(strips[0]) for n in range(len(strips))], 277: [count], 278: [height]}
    fields |= {279: [len(strip) for strip in strips], 284: [1 + planar]}
    body, entries = b"".join(strips), b""
    for tag, values in fields.items():
        data = struct.pack(f"{order}{len(values)}I", *values)
        entries += struct.pack(f"{order}HHI", tag, 4, len(values))
        entries += data if len(values) == 1 else struct.pack(f"{order}I", 8 + len(body))
        body += data
    head = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HI", 42, 8 + len(body))
    return head + body + struct.pack(f"{order}H", len(fields)) + entries + bytes(4)


@pytest.mark.parametrize("bits", range(1, 33))
@settings(max_examples=15)
@given(photometric=st.sampled_from([0, 1, 2, 5]), order=st.sampled_from("<>"), planar=st.booleans())
def test_every_depth_keeps_its_bits(bits, photometric, order, planar):
    samples = np.random.default_rng(bits).integers(0, 2**bits, (3, 5, {2: 3, 5: 4}.get(photometric, 1)))
    values = samples / (2**bits - 1)
    found = as_float(load_picture(packed(samples, bits, photometric, order, planar)).pixels)
    assert np.abs(found - (values if photometric else 1 - values)).max() <= 1.01 / 65535


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("-compress lzw -define tiff:tile-geometry=16x16", 1e-4),
        ("-compress lzma -define tiff:predictor=2", 1e-4),
        ("-define tiff:fill-order=lsb", 1e-4),
        ("-depth 8 -compress jpeg -quality 100", 0.01),
        ("-depth 8 -colorspace YCbCr -sampling-factor 2x2 -compress jpeg -quality 100", 0.04),
        ("-depth 8 -colorspace CMYK -compress jpeg -quality 100", 0.015),
        ("-colorspace Lab", 1 / 255),
        ("-depth 8 -colorspace Lab", 0.04),  # ImageMagick rounds down
    ],
)
def test_other_layouts_show_the_scene(scene, options, error):
    assert np.abs(seen(run(imagemagick(), scene, *options.split(), "tif:-")) - SCENE).max() <= error


@pytest.mark.parametrize("compression", ["fax", "group4"])
def test_fax_codes(scene, tmp_path, compression):
    run(imagemagick(), scene, "-threshold", "50%", "-type", "bilevel", "-compress", compression, tmp_path / "a.tif")
    assert np.array_equal(seen(tmp_path / "a.tif"), magick_sees(tmp_path / "a.tif")[0])


def tiff(pixels, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels, **options)
    return file.getvalue()


def test_lab_in_each_encoding():
    """L* 54.3, a* 80.8, b* 69.9 is sRGB's red under D50."""
    lab = np.full((2, 2, 3), (54.29, 80.8, 69.89))
    image = Image.merge("LAB", [Image.new("L", (2, 2), value) for value in (138, 209, 198)])
    image.save(saved := io.BytesIO(), "TIFF")
    signed = tiff(np.rint(lab * (655.35, 256, 256)).astype("u2"), photometric="cielab")
    offset = tiff(np.rint((lab + np.array([0, 128, 128])) * (652.8, 256, 256)).astype("u2"), photometric="icclab")
    for picture in (image, saved, signed, offset):
        assert np.abs(seen(picture) - (1, 0, 0)).max() < 0.01


def test_subsampled_ycbcr_without_jpeg(scene, tmp_path):
    run("ffmpeg", "-i", scene, "-vf", "crop=36:20:0:0,scale=out_range=pc", "-pix_fmt", "yuv420p", tmp_path / "a.tif")
    assert np.abs(seen(tmp_path / "a.tif") - libtiff_sees(tmp_path / "a.tif")).max() < 0.01


def test_webp(scene, tmp_path):
    run(imagemagick(), scene, "-depth", 8, "-compress", "webp", tmp_path / "a.tif")
    assert np.abs(seen(tmp_path / "a.tif") - libtiff_sees(tmp_path / "a.tif")).max() < 0.01


def libtiff_sees(path):
    run("tiff2rgba", path, path.with_name("rgba.tif"))
    return tifffile.imread(path.with_name("rgba.tif"))[..., :3] / 255


def test_a_thumbnail_is_passed_over_and_further_pages_are_noted():
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        writer.write(np.zeros((2, 2), "u1"), subfiletype=1)
        for value in (200, 9):
            writer.write(np.full((8, 8), value, "u1"))
    picture = load_picture(file)
    assert picture.pixels[0, 0, 0] == 200 and "first of its 2 pages" in picture.notes[0]


def test_our_dng_comes_back_as_the_scene(tmp_path):
    photocd.convert(FIXTURE, tmp_path / "a.dng", level="base")
    assert psnr(planes_of(written(tmp_path / "a.dng", "base")).y, planes_of(FIXTURE, "base").y) > 45


def retagged(data, **values):
    with tifffile.TiffFile(file := io.BytesIO(data)) as opened:
        for name, value in values.items():
            opened.pages[0].tags[name].overwrite(value)
    return file.getvalue()


GREY = tiff(np.full((32, 32), 9, "u2"), rowsperstrip=8)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (GREY[:-100], "truncated"),
        (retagged(GREY, ImageLength=64), "lacks some of its strips"),
        (retagged(GREY, Compression=32909), "compression PIXARLOG"),
        (retagged(GREY, PhotometricInterpretation=32803), "raw file"),
        (retagged(GREY, PhotometricInterpretation=2), "RGB needs 3"),
        (retagged(tiff(np.zeros((32, 32), "u1"), tile=(32, 32)), TileWidth=2**20, TileLength=2**20), "limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(data, cause):
    with pytest.raises(photocd.PictureError, match=cause):
        load_picture(data)


def test_an_odd_tag_puts_nothing_on_the_terminal(tmp_path):
    with tifffile.TiffFile(io.BytesIO(GREY)) as opened:
        at = opened.pages[0].tags["Software"].offset
    (tmp_path / "a.tif").write_bytes(patched(GREY, at + 2, b"\x63"))
    done = subprocess.run([*PHOTOCD, "compare", *[tmp_path / "a.tif"] * 2], capture_output=True, check=True)
    assert done.stderr == b""


def test_bad_lzw_codes_are_one_failure_and_the_batch_goes_on(samples, tmp_path):
    bad, good = samples / "verdicts/bad-lzw.tif", samples / "inputs/rgb-12-lzw.tif"
    done = subprocess.run([*PHOTOCD, "encode", bad, good, "-o", tmp_path, "--level", "base"], capture_output=True)
    assert done.returncode == 1 and b"bad-lzw.tif cannot be read" in done.stderr and b"1 picture written" in done.stderr
    assert subprocess.run([*PHOTOCD, "compare", bad, bad], capture_output=True).returncode == 1


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(1, 255)), min_size=1, max_size=4))
def test_no_changed_lzw_strip_crashes(changes):
    tifffile.imwrite(file := io.BytesIO(), np.arange(6000, dtype=np.uint16).reshape(40, 50, 3) * 7, compression="lzw")
    data = bytearray(file.getvalue())
    for place, bits in changes:
        data[300 + place * (len(data) - 301) // 999] ^= bits
    with contextlib.suppress(photocd.PictureError):
        assert load_picture(bytes(data)).size == (50, 40)


def test_a_picture_of_one_endless_row_is_refused():
    Image.new("1", (300_000, 1)).save(file := io.BytesIO(), "PNG")
    with pytest.raises(photocd.PictureError, match="250,000 to a side"):
        load_picture(file.getvalue())
