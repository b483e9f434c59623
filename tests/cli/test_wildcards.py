"""Patterns that reach the program as they were typed, as they do on Windows."""

import pytest
from support import FIXTURE, cli, listing, make_tree, posix_only

import photocd


@pytest.fixture(autouse=True)
def folder(tmp_path, small_pacs, monkeypatch):
    names = ("b.PCD", "a.PCD", "Holiday [1994]/c.PCD", "[ab].PCD")
    monkeypatch.chdir(make_tree(tmp_path, dict(zip(names, small_pacs, strict=True)) | {"._a.PCD": b"\0\5\x16\7"}))


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("?.PCD", "a b"),
        ("*.PCD", "[ab] a b"),
        ("*/*.PCD", "c"),
        ("Holiday [1994]/*.PCD", "c"),
        ("[ab].PCD", "[ab]"),
        ("[a-b].PCD", "a b"),
    ],
)
def test_a_pattern_is_expanded_in_order_unless_a_file_has_its_name(pattern, names):
    result = cli("info", pattern, "--json")
    assert (result.status, [record["name"] for record in result.records]) == (0, [f"{n}.PCD" for n in names.split()])


@posix_only
def test_a_file_with_a_star_in_its_name_is_just_that_file(tmp_path):
    (tmp_path / "*.PCD").write_bytes(FIXTURE.read_bytes())
    assert [record["source"] for record in cli("verify", "*.PCD", "--json").records] == ["*.PCD"]


def test_every_command_takes_patterns(tmp_path):
    assert cli("convert", "?.PCD", "-o", "out", "--format", "png").status == 0
    assert listing(tmp_path / "out") == ["a.png", "b.png"]
    assert cli("encode", "out/*.png", "-o", "disc", "--level", "base").status == 0
    assert [entry.open().size() for entry in photocd.open_disc("disc")] == [(512, 768), (768, 512)]
    assert cli("compare", "a.P*", "out/a.*", "--json").records[0]["identical"]
    for command in (("verify",), ("sheet", "-o", "index.png"), ("repair", "-o", "mended")):
        assert cli(*command, "?.PCD").status == 0


def test_a_pattern_that_matches_nothing_fails_alone(tmp_path):
    result = cli("convert", "*.iso", "a.PCD", "-o", "out")
    assert result.status == 1 and "*.iso: no file matches" in result.err and len(listing(tmp_path / "out")) == 1


def test_an_empty_name_is_not_the_current_folder():
    result = cli("info", "")
    assert (result.status, result.out) == (1, "")


def test_compare_takes_only_one_file_on_each_side():
    result = cli("compare", "?.PCD", "a.PCD")
    assert result.status == 2 and "?.PCD matches 2 files" in result.err
