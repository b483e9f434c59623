"""Wrong usage, and the help."""

import os

import pytest
from support import FIXTURE, cli


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-o a.jpg --depth 16", "JPEG cannot hold 16 bits"),
        ("-o a.png --depth 32", "PNG cannot hold 32 bits"),
        ("-o a.webp --tone linear", "32-bit floats"),
        ("-o a.png --quality 80", "no quality"),
        ("-o a.jpg --quality 0", "1 to 100"),
        ("-o a.png --format jpeg", "named as PNG"),
        ("-o a.xyz", "no format"),
        ("-o a.pcd", "photocd encode"),
        ("-o a.xbm", "cannot write"),
        ("-o a.png --level 8base", "no level"),
        ("-o a.png --tone vivid", "no tone"),
        ("-o a.png --tone gone.cube", "gone.cube"),
        ("-o a.png --balance 1,2", "three"),
        ("-o a.png --jobs 0", "above 0"),
        ("-o -", "standard output"),
        ("", "required"),
    ],
)
def test_wrong_usage_exits_2_and_writes_nothing(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = cli("convert", FIXTURE, *arguments.split())
    assert result.status == 2 and cause in result.err and os.listdir(tmp_path) == []


@pytest.mark.parametrize("command", ["", "convert", "encode", "info", "verify", "compare", "sheet", "thumbnailer"])
def test_help_has_examples(command):
    result = cli(*command.split(), "--help")
    assert result.status == 0 and f"examples:\n  photocd {command}" in result.out
