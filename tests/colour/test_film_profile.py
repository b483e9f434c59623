"""Profiles that start from PhotoYCC, against LittleCMS in floats."""

import struct

import imagecodecs
import numpy as np
import pytest
from fit_print import srgb_difference
from peers import openjdk_profile
from PIL import Image, ImageCms
from support import FIXTURE, KODAK, cli, flat_planes, patched, planes_of, written

import photocd
from photocd.colour.difference import D50, REC709_TO_XYZ, xyz_to_lab
from photocd.colour.equations import srgb_decode
from photocd.colour.icc import D65_TO_D50
from photocd.colour.spaces import output_profile
from photocd.imagepac.pyramid import doubled

SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def lab_table(tone, side=33):
    ycc = np.moveaxis(np.indices((side,) * 3), 0, -1) * 255 / (side - 1)
    lab = xyz_to_lab(srgb_decode(photocd.decode_ycc(ycc, tone, "float32")) @ (D65_TO_D50 @ REC709_TO_XYZ).T, D50)
    return lut16(np.array([[0, 0xFFFF]] * 3), (lab + np.array([0, 128, 128])) * (652.8, 256, 256))


def lut16(inputs, cube):
    head = b"mft2" + struct.pack(
        ">4x3Bx9i2H", 3, 3, len(cube), *(65536 * np.eye(3, dtype=int)).ravel(), inputs.shape[1], 2
    )
    return head + b"".join(np.rint(part).astype(">u2").tobytes() for part in (inputs, cube, [0, 0xFFFF] * 3))


def profile_of(tables):
    head = struct.pack(">I4xI12s12x4s", 0, 0x02100000, b"scnr3CLRLab ", b"acsp").ljust(128, b"\0")
    head, body = head + len(tables).to_bytes(4), b""
    for tag, table in tables.items():
        head += struct.pack(">4sII", tag, 132 + 12 * len(tables) + len(body), len(table))
        body += table + bytes(-len(table) % 4)
    return patched(head + body, 0, len(head + body).to_bytes(4))


@pytest.fixture(scope="module")
def made():
    """Built as Kodak's are: Lab tables, of which the perceptual one is another look."""
    return profile_of({b"A2B0": lab_table("full"), b"A2B1": lab_table("print")})


@pytest.fixture(scope="module")
def real():
    return openjdk_profile() or pytest.skip("javac is not installed")


def little_cms(profile, ycc):
    options = {"colorspace": "rgb", "outcolorspace": "rgb", "outdtype": "float32", "intent": 1}
    signal = imagecodecs.cms_transform(np.float32(ycc / 255), patched(profile, 16, b"RGB "), SRGB, **options)
    return np.clip(signal, 0, 1)


@pytest.mark.parametrize("which", ["made", "real"])
@pytest.mark.parametrize("name", KODAK)
def test_real_scans_come_out_as_in_little_cms(request, samples, which, name):
    profile, source = request.getfixturevalue(which), samples / f"kodak/{name}.PCD"
    y, c1, c2 = planes_of(source, "base/4")
    theirs = little_cms(profile, np.dstack([y, doubled(c1), doubled(c2)]))
    for dtype, top, most in (("uint8", 255, 0.5), ("uint16", 65535, 0.25)):
        ours = photocd.read(source, "base/4", profile=profile, dtype=dtype, upright=False) / top
        assert srgb_difference(ours, theirs).mean() < most


@pytest.mark.parametrize(("dtype", "top"), [("uint8", 255), ("uint16", 65535)])
def test_greys_stay_grey_however_vivid_their_neighbours(either_kernels, dtype, top):
    """The profile's input curves put neutral on a node, and every other node is a strong colour."""
    table = np.full((2, 3, 3, 3), (0, 200, 60)) * 256
    table[1, ..., 0], table[:, 1, 1, 1:] = 0xFF00, 0x8000
    inputs = [np.interp(range(256), (0, middle, 255), (0, 0x8000, 0xFFFF)) for middle in (127.5, 156, 137)]
    cube = np.stack([table[0], table.mean(axis=0), table[1]])
    profile = profile_of({b"A2B0": lut16(np.stack(inputs), cube)})
    planes = flat_planes("base")
    planes.y[:, :256] = np.arange(256)
    row = photocd.read(written(planes), profile=profile, dtype=dtype)[0, :256] / top
    assert np.ptp(row, axis=1).max() <= (1 if top == 255 else 0.1) / 255 + 1e-9 and row[-1, 0] > 0.99


@pytest.mark.parametrize("channels", [b"3CLR", b"YCbr", b"RGB "])
def test_each_name_for_three_channels_is_taken_from_a_path_or_bytes(made, tmp_path, channels):
    (path := tmp_path / "film.icm").write_bytes(patched(made, 16, channels))
    done = cli("convert", FIXTURE, "-o", tmp_path / "a.png", "--level", "base/4", "--profile", path)
    assert done.status == 0 and np.array_equal(
        Image.open(tmp_path / "a.png"), photocd.read(FIXTURE, "base/4", profile=made)
    )


@pytest.mark.parametrize("options", [{}, {"exposure": -1}, {"balance": (1.3, 1, 0.8)}, {"mono": True}])
def test_a_profile_of_print_acts_as_print_with_other_options(made, options):
    data = written(flat_planes("base", (110, 150, 142)))
    by_profile, by_tone = (photocd.read(data, **transform, **options)[0, 0] for transform in ({"profile": made}, {}))
    assert np.abs(by_profile.astype(int) - by_tone).max() <= 2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda good: b"", "not an ICC profile"),
        (lambda good: good[:5000], "cut short"),
        (lambda good: patched(good, 16, b"CMYK"), "for 'CMYK'"),
        (lambda good: patched(good, 128, bytes(4)), "no table"),
        (lambda good: good[:156] + bytes(len(good) - 156), "broken"),
        (lambda good: SRGB, "ordinary RGB"),
        (lambda good: output_profile("linear"), "ordinary RGB"),
    ],
)
def test_a_profile_that_cannot_be_used_is_one_error_before_any_work(made, tmp_path, capfd, spoil, cause):
    (path := tmp_path / "bad.icm").write_bytes(spoil(made))
    done = cli("convert", FIXTURE, FIXTURE, "-o", tmp_path / "out", "--profile", path)
    assert done.status == 2 and done.err.count("\n") == 1 and "bad.icm" in done.err and cause in done.err
    assert not (tmp_path / "out").exists() and not capfd.readouterr().err
