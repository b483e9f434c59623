"""The tables of `lut` and `tone_curve`, as other programs apply them."""

import ctypes
import json
import os
import re
import shutil
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from peers import cube_text
from PIL import Image
from support import FIXTURE, ROOT, cli, planes_of, posix_only, run

import photocd
from photocd.colour.difference import REC709_TO_XYZ, ciede2000, xyz_to_lab
from photocd.colour.equations import srgb_decode, srgb_encode
from photocd.colour.spaces import SPACES, output_profile
from photocd.imagepac.pyramid import doubled

MANUAL = (ROOT / "docs/display-tables.md").read_text()
LOOKS = [
    {},
    *({"tone": tone} for tone in ("shoulder", "clip", "full", "srgb", "linear", "video")),
    {"exposure": 0.7, "balance": (1.2, 1, 0.8), "black": 0.02, "contrast": (1.1, 1.2, 0.9)},
    {"space": "prophoto"},
    {"space": "display-p3", "saturation": 1.4},
    {"tone": "linear", "space": "adobe-rgb", "saturation": 0.5},
    {"mono": True, "exposure": -1},
]


def flags(look):
    words = ((f"--{name}", ",".join(map(str, np.atleast_1d(value)))) for name, value in look.items())
    return [name if value == "True" else f"{name}={value}" for name, value in words]


def table_file(path, look):
    assert cli("lut", "-o", path, *flags(look)).status == 0
    return path


def rendered(ycc, **look):
    """What `read` gives, as floats, for these triples."""
    y, c1, c2 = (np.ascontiguousarray(plane, np.uint8)[None] for plane in ycc.reshape(-1, 3).T)
    planes = photocd.Planes(y.repeat(2, axis=0).repeat(2, axis=1), c1, c2)
    return photocd.render(planes, dtype="float32", **look)[0, ::2].reshape(ycc.shape)


def mean_difference(first, second):
    """The mean CIEDE2000 between sRGB values from 0 to 1."""
    return float(ciede2000(*(xyz_to_lab(srgb_decode(each) @ REC709_TO_XYZ.T) for each in (first, second))).mean())


def triples_of(source):
    y, c1, c2 = planes_of(source, "base")
    return np.dstack([y, doubled(c1), doubled(c2)])[::4, ::4]


def through_littlecms(ycc, profile, space="srgb"):
    wanted = output_profile("print", SPACES[space])
    options = {"colorspace": "rgb", "outcolorspace": "rgb", "outdtype": "float32", "intent": 1}
    return np.clip(imagecodecs.cms_transform(np.float32(ycc / 255), profile, wanted, **options), 0, 1)


@pytest.mark.parametrize("look", LOOKS, ids=str)
def test_each_node_is_what_read_gives(look):
    codes = np.arange(0, 256, 15)
    ycc = np.stack(np.meshgrid(codes, codes, codes, indexing="ij"), axis=-1)
    table = photocd.lut(len(codes), **look)
    assert table.dtype == np.float32 and np.abs(table - rendered(ycc, **look)).max() < 1 / 255


def test_a_look_with_a_table_of_its_own_is_sampled_too(tmp_path):
    (cube := tmp_path / "look.cube").write_text(cube_text(9, np.sqrt))
    assert np.allclose(photocd.lut(18, tone=cube)[6, 10, 9], rendered(np.array([90, 150, 135]), tone=cube), atol=2e-3)
    done = cli("lut", "-o", tmp_path / "look.json", "--tone", cube)
    assert done.status == 2 and ".cube or .icc" in done.err and not (tmp_path / "look.json").exists()


@pytest.mark.parametrize("look", LOOKS, ids=str)
def test_the_json_file_applied_as_the_manual_says_is_what_read_gives(tmp_path, random, look):
    parts, ycc = json.loads(table_file(tmp_path / "a.json", look).read_text()), random.integers(0, 256, (4000, 3))
    codes = (ycc - parts["neutral"]) @ np.transpose(parts["matrix"])
    places = (codes - parts["first_code"]) / parts["code_step"]
    rgb = np.column_stack(
        [np.interp(places[:, c], range(len(curve)), curve) for c, curve in enumerate(parts["curves"])]
    )
    if parts["mixing"]:
        rgb = rgb @ np.transpose(parts["mixing"])
    if encoding := parts["encoding"]:
        rgb = srgb_encode(rgb.clip(0, 1)) if encoding == "srgb" else rgb.clip(0, 1) ** (1 / encoding)
    assert np.abs(rgb - rendered(ycc, **look)).max() < 1 / 255


@pytest.mark.parametrize("look", [LOOKS[0], LOOKS[1], *LOOKS[7:10], LOOKS[11]], ids=str)
def test_littlecms_and_our_own_profile_option_take_the_profile(tmp_path, kodak, look):
    profile, space = table_file(tmp_path / "a.icc", look), look.get("space", "srgb")
    for ycc in map(triples_of, kodak):
        wanted = rendered(ycc, **look)
        assert mean_difference(through_littlecms(ycc, profile.read_bytes(), space), wanted) < 0.5
        assert mean_difference(rendered(ycc, profile=profile, space=space), wanted) < 0.5


@posix_only
def test_the_manuals_ffmpeg_command_gives_our_colours(tmp_path, kodak):
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    [script] = re.findall(r"```sh\n(.*?)```", MANUAL, re.DOTALL)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for number, data in enumerate(kodak):
        (folder := tmp_path / str(number)).mkdir()
        (folder / "IMG0001.PCD").write_bytes(data)
        run("bash", "-ec", script, cwd=folder, env=environment)
        theirs, ours = np.asarray(Image.open(folder / "picture.png")), photocd.read(data, upright=False)
        assert mean_difference(theirs[::7, ::7] / 255, ours[::7, ::7] / 255) < 0.5


@posix_only
def test_the_manuals_c_function_is_the_tone_print(tmp_path, random):
    [source] = re.findall(r"```c\n(.*?)```", MANUAL, re.DOTALL)
    (tmp_path / "print.c").write_text(source)
    run("gcc", "-std=c99", "-Wall", "-Werror", "-shared", "-fPIC", "-o", tmp_path / "print.so", tmp_path / "print.c")
    library, rgb, theirs = ctypes.CDLL(str(tmp_path / "print.so")), (ctypes.c_ubyte * 3)(), []
    for triple in (ycc := random.integers(0, 256, (20_000, 3))).tolist():
        library.photoycc_to_srgb(*triple, rgb)
        theirs.append(list(rgb))
    errors = np.abs(np.array(theirs) - photocd.decode_ycc(ycc, "print"))
    assert errors.max() <= 1 and errors.mean() < 0.02


def test_a_table_from_photoycc_is_not_taken_for_a_tone(tmp_path):
    with pytest.raises(photocd.CurveError, match="Y, C1 and C2"):
        photocd.read(FIXTURE, tone=table_file(tmp_path / "print.cube", {}))


@pytest.mark.parametrize("look", [{"tone": "shoulder"}, {"tone": "full"}, {"tone": "clip", "balance": (1.2, 1, 0.8)}])
def test_a_tone_curve_gives_its_tone_back(look):
    curve = photocd.tone_curve(**look)
    assert curve.shape == ((347, 3) if "balance" in look else (347,))
    assert (
        np.abs(photocd.read(FIXTURE, "base", tone=curve).astype(int) - photocd.read(FIXTURE, "base", **look)).max() <= 1
    )


@pytest.mark.parametrize("arguments", [{"size": 1}, {"size": 130}, {"size": 3.5}, {"turn": 90}, {"crop": "auto"}])
def test_what_a_table_cannot_hold_is_refused(arguments):
    with pytest.raises(photocd.OptionError):
        photocd.lut(**arguments)


def test_the_command_spares_an_existing_file_and_its_own_input(tmp_path):
    before = table_file(profile := tmp_path / "a.icc", {}).read_bytes()
    assert "--overwrite" in cli("lut", "-o", profile, "--exposure", 1).err
    assert cli("lut", "-o", profile, "--profile", profile, "--overwrite").status != 0
    assert cli("lut", "-o", tmp_path / "a.png").status == 2 and profile.read_bytes() == before
    assert cli("lut", "-o", profile, "--exposure", 1, "--overwrite").status == 0 and profile.read_bytes() != before
