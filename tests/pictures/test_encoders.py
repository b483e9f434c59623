"""Our JPEG and PNG writers, against Pillow's and through other programs' readers."""

import io

import numpy as np
import pytest
from hypothesis import given, strategies as st
from peers import imagemagick
from PIL import Image
from support import FIXTURE, python, run

import photocd
from photocd.colour.spaces import output_profile
from photocd.core.arrays import Canvas
from photocd.pictures.formats import JPEG, PNG, TIFF
from photocd.pictures.tags import SaveOptions, Tags

heights = st.sampled_from([1, 3, 127, 128, 129, 131, 256, 257, 513, 1153])  # around the edges of strips and bands


def noise(height, width, dtype=np.uint8):
    return np.random.default_rng(height).integers(0, np.iinfo(dtype).max, (height, width, 3), dtype, endpoint=True)


def ours(format, pixels, quality=None, threads=1):
    size = pixels.shape[1::-1]
    canvas = Canvas(*size, pixels.dtype, lambda first, last, threads: pixels[first:last])
    format.save(
        file := io.BytesIO(),
        canvas,
        Tags(output_profile("srgb"), {}, size, 2212.54),
        SaveOptions(quality or 95, threads),
    )
    return file.getvalue()


def pillows(pixels, format, **options):
    Image.fromarray(pixels).save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


@given(heights, st.integers(1, 40), st.integers(1, 100))
def test_a_jpeg_in_strips_has_the_pixels_of_pillows_in_one_piece(height, width, quality):
    pixels = noise(height, width)
    image = opened(ours(JPEG, pixels, quality))
    assert np.array_equal(image, opened(pillows(pixels, "JPEG", quality=quality, subsampling="4:4:4")))
    assert (image.info["icc_profile"], image.info["dpi"]) == (output_profile("srgb"), (2213, 2213))


def test_ffmpeg_too_finds_no_seam_even_in_the_widest_jpeg():
    def decoded(data):
        return run("ffmpeg", "-v", "error", "-xerror", "-f", "mjpeg", "-i", "-", "-f", "rawvideo", "-", input=data)

    pixels = noise(1153, 6144) >> 3
    assert decoded(ours(JPEG, pixels, 90)) == decoded(pillows(pixels, "JPEG", quality=90, subsampling="4:4:4"))


@given(heights, st.integers(1, 9), st.sampled_from([PNG, TIFF]), st.sampled_from([255, 7]))
def test_pillow_reads_back_every_byte(height, width, format, mask):
    pixels = noise(height, width) & mask  # near values are ties for PNG's filter
    assert np.array_equal(opened(ours(format, pixels)), pixels)


def test_imagemagick_reads_back_a_deep_png():
    pixels = noise(513, 9, np.uint16)
    read = run(imagemagick(), "png:-", "-endian", "MSB", "rgb:-", input=ours(PNG, pixels))
    assert read == pixels.astype(">u2").tobytes()


@pytest.mark.parametrize("format", [JPEG, PNG])
def test_threads_change_no_byte(format):
    assert ours(format, noise(1153, 40), threads=3) == ours(format, noise(1153, 40))


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
@pytest.mark.parametrize("mirror", [False, True])
def test_the_bands_of_a_file_make_up_the_picture(tmp_path, turn, mirror):
    options = {"level": "base", "turn": turn, "mirror": mirror, "crop": (0.013, 0.031, 0.9, 0.977)}
    photocd.convert(FIXTURE, tmp_path / "out.png", **options)
    with Image.open(tmp_path / "out.png") as image:
        assert np.array_equal(image, photocd.read(FIXTURE, **options))


@pytest.mark.parametrize(
    ("number", "options", "before"),
    [
        (3, {}, 8_766_695),
        (4, {}, 9_370_108),
        (15, {}, 8_398_012),
        (19, {}, 10_586_568),
        (23, {}, 8_285_923),
        (24, {}, 8_550_228),
        (4, {"mono": True}, 4_521_633),
        (19, {"level": "base"}, 723_419),
        (19, {"level": "4base", "depth": 16}, 6_759_677),
    ],
)
def test_a_png_is_no_larger_than_version_0_4_made_it_with_zlib(samples, tmp_path, number, options, before):
    [outcome] = photocd.convert(samples / f"kodak/IMG{number:04}.PCD", tmp_path / "out.png", **options)
    assert outcome.output.stat().st_size <= before


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_the_usual_formats_do_not_wait_for_pillow(tmp_path, suffix):
    code = "import photocd, sys; print(photocd.convert(*sys.argv[1:])[0].status, 'PIL.Image' in sys.modules)"
    assert python(code, FIXTURE, tmp_path / f"out.{suffix}") == "converted False"
