""".cube files, against sums done by hand and against FFmpeg."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays
from peers import cube_text
from PIL import Image
from support import FIXTURE, cli, run

import photocd
from photocd import decode_ycc

WHITE = (182, 156, 137)
TOPS = {"uint8": 255, "uint16": 65535, "float32": 1}


def warm(rgb):
    """Far from a matrix, and different along each axis."""
    r, g, b = np.moveaxis(rgb, -1, 0)
    return np.stack([np.sqrt(r) * (1 - b / 4), g * g + r * (1 - g) / 3, b * (1 - r * g / 2)], axis=-1)


@pytest.fixture
def cube(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "my.cube").write_bytes(text.encode(encoding))
        return tmp_path / "my.cube"

    return save


@pytest.mark.parametrize("dtype", TOPS)
@given(arrays(np.uint8, (40, 3)), st.sampled_from([2, 5]))
def test_a_table_that_swaps_channels_is_the_full_tone_swapped(either_kernels, cube, dtype, ycc, side):
    ours = decode_ycc(ycc, cube(cube_text(side, lambda rgb: rgb[..., [1, 2, 0]])), dtype)
    wanted = decode_ycc(ycc.astype(float), "full", "float32")[:, [1, 2, 0]] * TOPS[dtype]
    assert np.abs(ours - wanted).max() <= {"uint8": 0.52, "uint16": 0.6, "float32": 3e-6}[dtype]


@pytest.mark.parametrize(("dtype", "most"), [("uint8", 0.55), ("uint16", 2)])
def test_a_3d_table_gives_what_ffmpeg_gives(either_kernels, cube, dtype, most):
    path, full = cube(cube_text(17, warm)), photocd.read(FIXTURE, "base/4", tone="full", dtype="float32")
    raw = ("-f", "rawvideo", "-pix_fmt", "gbrpf32le")
    planar = np.moveaxis(full, 2, 0)[[1, 2, 0]].tobytes()
    arguments = (*raw, "-s", "384x256", "-i", "-", "-vf", f"lut3d={path}:interp=tetrahedral", *raw, "-")
    theirs = np.frombuffer(run("ffmpeg", "-v", "error", *arguments, input=planar), "<f4").reshape(3, 256, 384)
    ours = photocd.read(FIXTURE, "base/4", tone=path, dtype=dtype)
    assert np.abs(ours - TOPS[dtype] * np.moveaxis(theirs[[2, 0, 1]], 0, 2)).max() <= most


def test_fractional_codes_and_gains_go_through_the_table_too(cube, random):
    path, ycc = cube(cube_text(9, warm)), random.integers(0, 256, (500, 3))
    whole, fractional = (decode_ycc(codes, path, "float32", exposure=-1) for codes in (ycc, ycc.astype(float)))
    assert np.abs(whole - fractional).max() < 5e-4 < np.abs(whole - decode_ycc(ycc, path, "float32")).mean()
    assert decode_ycc(np.empty((0, 3)), path).shape == (0, 3)


def test_floats_keep_what_a_table_holds_beyond_black_and_white(cube):
    path = cube(cube_text(2, lambda rgb: 3 * rgb - 1))
    assert np.allclose(decode_ycc([(0, 156, 137), (255, 156, 137)], path, "float32"), [[-1], [2]], atol=1e-5)


def test_a_shaper_leads_into_the_table(cube):
    head, rows = cube_text(2, lambda rgb: rgb[..., ::-1]).split("\n", 1)
    path = cube(f"LUT_1D_SIZE 2\nLUT_1D_INPUT_RANGE 0 2\n{head}\nLUT_3D_INPUT_RANGE 0 4\n0 0 0\n4 2 1\n{rows}")
    assert np.allclose(decode_ycc(WHITE, path, "float32"), np.array([1, 2, 4]) / 8 * 1.3584 * 182 / 346, atol=1e-5)


@pytest.mark.parametrize("top", [255, 1023, 4095, 65535])
@pytest.mark.parametrize("domain", ["", "DOMAIN_MAX {0} {0} {0}\n"])
def test_whole_number_scales_are_recognised(cube, top, domain):
    full = photocd.read(FIXTURE, "base/16", tone="full").astype(int)
    for text in (f"LUT_1D_SIZE 2\n0 0 0\n{top} {top} {top}", cube_text(2, lambda rgb: rgb * top)):
        assert np.abs(photocd.read(FIXTURE, "base/16", tone=cube(domain.format(top) + text)) - full).max() <= 1


def test_a_changed_file_is_read_again(cube):
    assert [decode_ycc(WHITE, cube(cube_text(2, np.ones_like if on else np.zeros_like)))[0] for on in (0, 1)] == [
        0,
        255,
    ]


def test_workers_get_the_table(cube, tmp_path):
    path = cube(cube_text(5, warm))
    for name in "ab":
        (tmp_path / f"{name}.pcd").write_bytes(FIXTURE.read_bytes())
    sources = (tmp_path / "a.pcd", tmp_path / "b.pcd")
    assert cli("convert", *sources, "-o", tmp_path / "out", "--tone", path, "--level", "base", "--jobs", 2).status == 0
    assert np.array_equal(Image.open(tmp_path / "out/b.tif"), photocd.read(FIXTURE, "base", tone=path))


def test_writing_refuses_a_3d_table(cube, tmp_path):
    with pytest.raises(photocd.CurveError, match=r"my.cube holds a 3D table"):
        photocd.write(tmp_path / "out.pcd", np.zeros((8, 12, 3), np.uint8), tone=cube(cube_text(2, warm)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_cube_file_gives_each_channel_its_curve(tmp_path, encoding, line_end):
    text = '# fa\xe7ade\nTITLE "caf\xe9"\nLUT_1D_SIZE 2\nDOMAIN_MAX 1 1 2\n\n0 1 0\n1\t0 1e0 # end'
    (tmp_path / "my.cube").write_bytes(text.replace("\n", line_end).encode(encoding))
    share = 1.3584 * 182 / 346
    assert np.allclose(decode_ycc(WHITE, tmp_path / "my.cube", "float32"), (share, 1 - share, share / 2), atol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no LUT_1D_SIZE"),
        ("LUT_3D_SIZE 2", "8 rows, but 0"),
        ("LUT_3D_SIZE 74", "expected 2 to 73"),
        ("LUT_3D_SIZE 2.5", "expected 2 to 73"),
        pytest.param("LUT_3D_SIZE 2" + "\n" * 400_001, "limit .* is 400,000", id="lines"),
        ("LUT_3D_SIZE 2\n" + "0 0 0\n" * 7 + "1 1", "line 9"),
        ("#\nLUT_IN_VIDEO_RANGE\nLUT_3D_SIZE 2", "line 2.*not supported"),
        ("LUT_1D_SIZE 2\n0 0 0\n940 940 940", "0 to 940"),
        ("LUT_1D_SIZE 3\n0 0 0\n1 1 1", "but 2 rows"),
        ("LUT_1D_SIZE 99999999999", "expected 2 to"),
        ("LUT_1D_SIZE 2\n0 0 0\n1 nan 1", "line 3"),
        ("LUT_1D_SIZE 2\n0,0 0,0 0,0\n1 1 1", "decimal points"),
        ("LUT_1D_SIZE 2\nDOMAIN_MIN 1 1 1\n0 0 0\n1 1 1", "domain"),
    ],
)
def test_a_bad_cube_file_is_named_with_its_cause(tmp_path, text, cause):
    (tmp_path / "bad.cube").write_text(text)
    with pytest.raises(photocd.CurveError, match=f"bad.cube.*{cause}"):
        decode_ycc(WHITE, tmp_path / "bad.cube")
