"""Pictures as people have them, on their way into `write`."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from study.losses import GAMUTS
from support import FIXTURE, NOT_FOUND, planes_of, run, same, written

import photocd
from photocd.colour.equations import srgb_decode, srgb_encode
from photocd.colour.icc import matrix_profile
from photocd.pictures.loading import load_picture

COLOUR = (200, 90, 40)


def middle(picture, **options):
    """The colour that comes back from the middle of the frame."""
    return photocd.read(written(picture, "base", **options))[256, 384].astype(int)


def saved(image, format, **options):
    image.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def system_profile(name):
    path = Path("/usr/share/color/icc", name)
    return path.read_bytes() if path.exists() else pytest.skip(f"{path} is not installed (colord-data, libgs-common)")


def quarters(width, height):
    colours = np.array([[(200, 30, 30), (30, 200, 30)], [(30, 30, 200), (200, 200, 30)]], np.uint8)
    return colours.repeat(height // 2, axis=0).repeat(width // 2, axis=1)


@pytest.mark.parametrize("tone", ["auto", "clip", "full", "srgb", "shoulder", "print"])
def test_writing_and_reading_with_defaults_returns_the_picture(tone):
    assert np.abs(middle(np.full((2, 3, 3), COLOUR, np.uint8), tone=tone) - COLOUR).max() <= 1


def test_floats_are_linear_light_and_shown_as_a_print():
    light = np.full((2, 3, 3), (1.5, 0.8, -0.01))
    data = written(light, "base")
    assert np.array_equal(np.stack([plane[9, 9] for plane in planes_of(data)]), photocd.encode_ycc(light[0, 0]))
    assert np.array_equal(photocd.read(data), photocd.read(data, tone="print"))


def test_pixels_outside_the_gamut_are_counted():
    light = np.zeros((512, 768, 3))
    light[:10, :7] = 9
    assert photocd.write(io.BytesIO(), light, "base").outside_gamut == 70


@pytest.mark.parametrize(("fit", "edge"), [("pad", (0, 0, 0)), ("crop", (255, 255, 255)), ("stretch", COLOUR)])
def test_the_three_fits(fit, edge):
    wide = np.full((100, 400, 3), 255, np.uint8)
    wide[:, :40] = COLOUR
    assert np.abs(photocd.read(written(wide, "base", fit=fit))[8, 8].astype(int) - edge).max() <= 1


@pytest.mark.parametrize("shape", [(1, 1), (1, 5000), (5000, 1), (513, 769), (700, 700)])
@pytest.mark.parametrize("fit", ["pad", "crop", "stretch"])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_any_shape_fills_the_frame(shape, fit, dtype):
    size = photocd.open(written(np.ones(shape, dtype), "base", fit=fit)).size()
    assert size == ((512, 768) if shape[0] > shape[1] else (768, 512))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "deep TIFF"])
def test_exif_orientation_is_applied_once(orientation, format):
    stored = Image.fromarray(quarters(96, 64))
    stored.getexif()[274] = orientation
    wanted = np.asarray(ImageOps.exif_transpose(stored))
    if format == "deep TIFF":
        tifffile.imwrite(
            file := io.BytesIO(), quarters(96, 64) * np.uint16(257), extratags=[(274, "H", 1, orientation)]
        )
        data = file.getvalue()
    else:
        data = saved(stored, format, exif=stored.getexif())
    for picture in (data, Image.open(io.BytesIO(data))):
        result = photocd.read(written(picture, "base"))[::8, ::8]
        assert result.shape == wanted.shape and np.median(np.abs(result.astype(int) - wanted)) <= 2


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGBA", "RGBX", "CMYK", "YCbCr", "HSV"])
def test_every_pillow_mode(mode):
    image = Image.new("RGB", (6, 4), (255, 255, 255) if mode == "1" else (204, 102, 51)).convert(mode)
    assert written(image, "base") == written(np.asarray(image.convert("RGB")), "base")


def test_transparency_goes_over_white_with_a_note():
    palette = Image.new("P", (6, 4))
    for picture in (Image.new("RGBA", (6, 4)), np.zeros((4, 6, 2), np.uint16), saved(palette, "PNG", transparency=0)):
        assert middle(picture).min() >= 254
    assert np.abs(middle(Image.new("RGBA", (6, 4), (0, 0, 0, 128))) - 127).max() <= 1
    assert "white" in photocd.write(io.BytesIO(), Image.new("LA", (6, 4)), "base").notes[0]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("target", ["a.png", "a.tif", "lzw.tif", "a.pnm"])
def test_sixteen_bit_files_keep_every_bit(tmp_path, random, channels, target):
    channels = {2: 1, 4: 3}.get(channels, channels) if target != "a.png" else channels
    pixels = random.integers(0, 65536, (20, 30, channels), np.uint16)
    raw = ("-f", "rawvideo", "-pix_fmt", ("gray16le", "ya16le", "rgb48le", "rgba64le")[channels - 1], "-s", "30x20")
    path = tmp_path / target.replace("pnm", "pgm" if channels == 1 else "ppm")
    compression = ("-compression_algo", "lzw" if target == "lzw.tif" else "raw") if "tif" in target else ()
    run("ffmpeg", *raw, "-i", "-", *compression, path, input=pixels.tobytes())
    picture = load_picture(path)
    assert np.array_equal(picture.pixels, np.broadcast_to(pixels[..., : 3 if channels > 2 else 1], (20, 30, 3)))
    assert channels % 2 or np.allclose(picture.alpha, pixels[..., -1] / 65535)


@pytest.mark.parametrize("options", [{}, {"planarconfig": "separate"}, {"compression": "zlib"}, {"byteorder": ">"}])
def test_float_tiff_is_scene_linear(options):
    light = np.full((4, 6, 3), (1.5, 0.5, -0.01), np.float32)
    stored = np.moveaxis(light, 2, 0) if "planarconfig" in options else light
    tifffile.imwrite(file := io.BytesIO(), stored, photometric="rgb", **options)
    assert written(file, "base") == written(light, "base")


@pytest.mark.parametrize("name", ["Adobe RGB", "Display P3"])
def test_wide_profiles_are_applied_at_both_depths(name):
    to_xyz, decode = GAMUTS[name]
    ours = matrix_profile(name, to_xyz, decode(np.linspace(0, 1, 1024)))
    profile = system_profile("colord/AdobeRGB1998.icc") if name == "Adobe RGB" else ours

    def both_depths(colour):
        deep = np.full((4, 6, 3), colour, np.uint16) * np.uint16(257)
        tifffile.imwrite(file := io.BytesIO(), deep, iccprofile=profile)
        return saved(Image.new("RGB", (6, 4), colour), "PNG", icc_profile=profile), file.getvalue()

    def light(colour):
        return np.linalg.solve(GAMUTS["sRGB"][0], to_xyz @ decode(np.array(colour) / 255))

    for picture in both_depths((170, 110, 70)):
        assert np.abs(middle(picture) - 255 * srgb_encode(light((170, 110, 70)))).max() <= 1.5
    for picture in both_depths((20, 220, 60)):
        kept = photocd.read(written(picture, "base", tone="srgb"), tone="linear")[9, 9]
        assert kept[0] < -0.1 and np.allclose(kept, light((20, 220, 60)), atol=0.015)


def test_cmyk_and_grey_go_through_their_profiles():
    for mode, colour, name in (("CMYK", (200, 30, 90, 20), "default_cmyk.icc"), ("L", 90, "sgray.icc")):
        profile, image = system_profile(f"ghostscript/{name}"), Image.new(mode, (6, 4), colour)
        wanted = ImageCms.profileToProfile(image, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB")
        found = middle(saved(image, "TIFF", icc_profile=profile))
        assert np.abs(found - wanted.getpixel((0, 0))).max() <= 3 < np.abs(found - middle(image)).max()


@pytest.mark.parametrize(("depth", "tone"), [(32, "linear"), (16, "linear"), (16, "clip"), (32, "clip")])
def test_our_own_deep_tiffs_come_back_as_they_were(tmp_path, depth, tone):
    source = tmp_path / "a.pcd"
    photocd.write(source, srgb_decode(np.full((2, 3, 3), COLOUR) / 255), "base")
    photocd.convert(source, tmp_path / "a.tif", depth=depth, tone=tone)
    told = {"tone": "linear"} if (depth, tone) == (16, "linear") else {}
    assert same(planes_of(written(tmp_path / "a.tif", "base", **told)), planes_of(source))


def test_an_image_pac_as_input_keeps_its_planes_and_metadata():
    copy = photocd.open(written(FIXTURE))
    assert same(copy.planes(), planes_of(FIXTURE)) and copy.metadata == photocd.open(FIXTURE).metadata
    with pytest.raises(photocd.LevelError):
        written(FIXTURE, "16base")


@pytest.mark.parametrize(
    ("picture", "cause"),
    [
        (np.full((4, 6, 3), np.nan), "NaN"),
        (np.full((4, 6, 3), np.inf), "infinite"),
        (np.zeros((4, 6, 5), np.uint8), "shape"),
        (np.zeros((0, 6, 3), np.uint8), "shape"),
        (np.zeros(7), "shape"),
        (np.full((4, 6), 300), "full scale"),
        (None, "shape"),
        (b"", "empty"),
        (b"plain text", "not a picture"),
        (b"II*\0 broken", "cannot be read"),
        (b"P6 99999 99999 255 ", "limit"),
        (saved(Image.effect_noise((99, 99), 50), "PNG")[:999], "truncated"),
        (saved(Image.new("RGB", (6, 4)), "PNG", icc_profile=b"nonsense"), "ICC profile"),
        ("no-such-file.png", f"no-such-file.png.*{NOT_FOUND}"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_pictures_get_clear_errors(picture, cause):
    with pytest.raises(photocd.PictureError, match=cause):
        written(picture, "base")
