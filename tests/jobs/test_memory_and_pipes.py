"""Pictures that come from memory or a pipe, and go to one."""

import inspect
import io
import json
import os
import pydoc
import re
import subprocess
import sys
import typing

import numpy as np
import pytest
from PIL import Image
from support import FIXTURE, PHOTOCD, ROOT, planes_of, posix_only, python, run, zeroed

import photocd


def piped(*arguments, data=b"", **options):
    options = {"stdout": subprocess.PIPE} | options
    command = [*PHOTOCD, *map(str, arguments)]
    return subprocess.run(command, input=data, stderr=subprocess.PIPE, timeout=120, check=False, **options)


def test_planes_render_as_their_file_does():
    look = {"tone": "full", "exposure": 0.5, "turn": 90, "dtype": "uint16"}
    assert np.array_equal(photocd.render(planes_of(FIXTURE), **look), photocd.read(FIXTURE, **look))
    with pytest.raises(photocd.PictureError):
        photocd.render(np.zeros((4, 4, 3)))


@pytest.mark.parametrize("format", ["jpeg", "png", "tiff", "dng", "ppm", "webp", "bmp"])
def test_export_and_the_pipe_give_the_file_that_convert_does(tmp_path, format):
    [outcome] = photocd.convert(FIXTURE, tmp_path, format=format, level="base")
    photocd.export(FIXTURE, file := io.BytesIO(), format, level="base")
    done = piped("convert", FIXTURE, "-o", "-", "--format", format, "--level", "base")
    assert file.getvalue() == done.stdout == outcome.output.read_bytes()


def test_export_spares_its_source_and_refuses_a_text_file(tmp_path, small_pacs):
    (source := tmp_path / "picture.png").write_bytes(small_pacs[0])
    for target in (source, io.StringIO()):
        with pytest.raises(photocd.OptionError):
            photocd.export(source, target)
    assert source.read_bytes() == small_pacs[0]


def test_every_command_reads_standard_input(small_pacs):
    data = small_pacs[0]
    ppm = piped("convert", "-", "-o", "-", "--format", "ppm", data=data).stdout
    assert np.array_equal(Image.open(io.BytesIO(ppm)), photocd.read(data))
    assert planes_of(piped("encode", "-", "-o", "-", "--level", "base", data=ppm).stdout).y.shape == (512, 768)
    assert json.loads(piped("info", "-", "--json", data=data).stdout)["levels"][-1] == "base"
    assert [piped("verify", "-", data=each).returncode for each in (data, zeroed(data, 200), b"")] == [0, 1, 1]
    damaged = piped("convert", "-", "-o", "-", "--format", "png", data=zeroed(data, 200))
    assert damaged.returncode == 1 and Image.open(io.BytesIO(damaged.stdout)).size == (768, 512)


@posix_only
def test_no_picture_goes_to_a_terminal():
    ours, theirs = os.openpty()
    try:
        assert piped("convert", FIXTURE, "-o", "-", stdout=theirs).returncode == 2
    finally:
        os.close(ours), os.close(theirs)


def test_convert_takes_every_kind_of_source(tmp_path, iso, small_pacs):
    (image := tmp_path / "disc.iso").write_bytes(iso)
    with photocd.open_disc(image) as disc:
        assert disc["img0001.pcd"] == disc[0]
        with pytest.raises(KeyError):
            disc["IMG9999.PCD"]
        for number, source in enumerate((disc[0], small_pacs[0], io.BytesIO(small_pacs[0]), [disc[0]])):
            [outcome] = photocd.convert(source, tmp_path / str(number), format="png")
            assert np.array_equal(Image.open(outcome.output), photocd.read(small_pacs[0]))
    for source in (7, None, [3.5]):
        with pytest.raises(photocd.OptionError):
            photocd.convert(source, tmp_path / "none")


def test_signatures_resolve_and_show_no_private_name():
    things = [getattr(photocd, name) for name in photocd.__all__]
    methods = [
        m for cls in (photocd.ImagePac, photocd.Disc, photocd.Entry) for n, m in vars(cls).items() if n[0] != "_"
    ]
    for function in filter(inspect.isfunction, things + methods):
        assert typing.get_type_hints(function)
        heading = pydoc.render_doc(function, renderer=pydoc.plaintext).split("\n")[2]
        assert not re.search(r"\b_\w|photocd\.\w+\.", heading), heading


def test_a_checker_knows_the_dtype(tmp_path):
    pytest.importorskip("mypy")
    lines = [f"reveal_type(photocd.read('a', dtype={dtype}))" for dtype in ("'uint16'", "numpy.float32")]
    (script := tmp_path / "a.py").write_text("\n".join(["import numpy, photocd", *lines]))
    first, second = run(sys.executable, "-m", "mypy", script, cwd=ROOT).decode().splitlines()[:2]
    assert "_16Bit" in first and "_32Bit" in second


def test_imageio_still_takes_a_mode():
    code = (
        "import sys, imageio.v3 as i, photocd; photocd.register_pillow(); print(i.imread(sys.argv[1], mode='L').shape)"
    )
    assert python(code, FIXTURE) == "(1024, 1536)"
