"""The edits file, and `convert` with one."""

import json

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image
from support import FIXTURE, NOT_FOUND, ROOT, cli, harmed, listing, make_tree, planes_of, written

import photocd
from photocd.disc.catalogue import find_image_pac
from photocd.jobs.metadata.edits import Edits, read_edits
from photocd.jobs.provenance import fingerprint as identity
from photocd.reader.decoder import open_picture

EDIT = {
    "tone": "shoulder",
    "exposure": 0.5,
    "balance": [1.1, 1, 0.9],
    "turn": 90,
    "mirror": True,
    "crop": [0, 0, 1, 0.5],
}
FIRST_VERSION = ROOT / "fixtures/edits-1.json"


def fingerprint(source):
    with open_picture(find_image_pac(source)) as pac:
        return identity.fingerprint(pac)


def edits_file(path, source, edit):
    (edits := Edits([])).change(fingerprint(source), "a picture", edit)
    path.write_bytes(edits.as_bytes())
    return path


def converted(source, path, **options):
    [outcome] = photocd.convert(source, path, **options)
    return outcome.output.read_bytes()


def test_only_its_own_picture_gets_an_edit(tmp_path, small_pacs):
    disc = make_tree(tmp_path / "disc", {"a.pcd": small_pacs[0], "moved/b.pcd": small_pacs[1]})
    edits = edits_file(tmp_path / "edits.json", small_pacs[1], EDIT)
    assert cli("convert", disc, "-o", tmp_path / "out", "--edits", edits, "--mono", "--exposure", "-1").status == 0
    plain = converted(disc / "a.pcd", tmp_path / "a.tif", mono=True, exposure=-1)
    assert (tmp_path / "out/a.tif").read_bytes() == plain
    edited = converted(disc / "moved/b.pcd", tmp_path / "b.tif", mono=True, **EDIT)
    assert (tmp_path / "out/moved/b.tif").read_bytes() == edited


def test_dng_takes_all_but_the_tone(tmp_path):
    edits = edits_file(tmp_path / "edits.json", FIXTURE, EDIT)
    wanted = converted(FIXTURE, tmp_path / "a.dng", **EDIT | {"tone": "auto"})
    assert converted(FIXTURE, tmp_path / "b.dng", edits=edits) == wanted


def test_update_follows_a_changed_edit(tmp_path):
    photocd.convert(FIXTURE, tmp_path / "out", level="base")
    options = {"level": "base", "edits": edits_file(tmp_path / "edits.json", FIXTURE, {"exposure": 1})}
    assert "exposure 0.0, not 1.0" in photocd.convert(FIXTURE, tmp_path / "out", **options)[0].message
    assert [photocd.convert(FIXTURE, tmp_path / "out", update=True, **options)[0].written for _ in "12"] == [
        True,
        False,
    ]


@given(first=st.integers(0, 900), length=st.integers(1, 120), kind=st.sampled_from(["zeros", "0x55", "text"]))
def test_an_edit_made_on_a_bad_rip_is_found_for_a_better_one(kodak, first, length, kind):
    damaged, sound = fingerprint(harmed(kodak[0], kind, *range(first, first + length))), fingerprint(kodak[0])
    for made_on, looked_up in ((damaged, sound), (sound, damaged)):
        (edits := Edits([])).change(made_on, "a", {"mono": True})
        assert edits.of(looked_up) == {"mono": True} and edits.of(fingerprint(kodak[1])) == {}
        edits.change(looked_up, "b", {"turn": 90})
        [entry] = json.loads(edits.as_bytes())["pictures"]
        assert entry == {"name": "b", "edit": {"mono": True, "turn": 90}, "fingerprint": sound}


def test_an_edit_outlasts_a_rip_that_was_cut_short(kodak):
    (edits := Edits([])).change(fingerprint(kodak[0][:400_000]), "a", {"mono": True})
    assert edits.of(fingerprint(kodak[0])) == {"mono": True}


def test_pictures_that_share_a_black_half_are_told_apart(small_pacs):
    halves = [photocd.Planes(*(plane.copy() for plane in planes_of(data))) for data in small_pacs[:2]]
    for plane in (plane for planes in halves for plane in planes):
        plane[: len(plane) * 3 // 4] = 0
    first, second = (fingerprint(written(planes)) for planes in halves)
    (edits := Edits([])).change(first, "a", {"mono": True})
    assert set(first.split()) & set(second.split()) and edits.of(second) == {}


def test_a_picture_that_cannot_be_known_again_takes_no_edit():
    with pytest.raises(photocd.OptionError, match="too damaged"):
        Edits([]).change(" ".join(["----"] * 24), "a", {"mono": True})


def test_the_first_version_still_opens(tmp_path):
    photocd.convert(FIXTURE, tmp_path / "a.png", edits=FIRST_VERSION)
    [picture] = json.loads(FIRST_VERSION.read_text())["pictures"]

    assert len(picture["edit"]) == 7
    assert np.array_equal(Image.open(tmp_path / "a.png"), photocd.read(FIXTURE, **picture["edit"]))


def spoilt(old, new):
    assert old in FIRST_VERSION.read_text()
    return FIRST_VERSION.read_text().replace(old, new)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON"),
        ("[" * 100_000, "recursion"),
        ("[]", "expected only"),
        (spoilt('"version": 1', '"version": 3'), "version 3, from a later photocd"),
        (spoilt('"version": 1', '"version": 1, "note": "mine"'), "expected only"),
        (spoilt('"turn": 90', '"turn": 45'), "in picture 1, turn is 45"),
        (spoilt('"turn": 90', '"profile": "a.icc"'), "expected some of"),
        (spoilt('"shoulder"', '"../look.cube"'), "expected one of"),
        (spoilt('"exposure": 0.5', '"exposure": NaN'), "exposure is nan"),
        (spoilt('"exposure": 0.5', f'"exposure": {"9" * 400}'), "expected stops"),
        (spoilt('"fingerprint": "', '"fingerprint": "x'), "not 24 checksums"),
    ],
    ids=range(11),
)
def test_a_bad_file_stops_the_run_before_any_work(tmp_path, text, cause):
    (tmp_path / "edits.json").write_text(text)
    for command in (("convert", FIXTURE, "-o", tmp_path / "out"), ("view", FIXTURE, "--no-browser")):
        status, out, err = cli(*command, "--edits", tmp_path / "edits.json")
        assert (status, out) == (2, "") and "edits.json cannot be read" in err and cause in err
    assert listing(tmp_path) == ["edits.json"] and (tmp_path / "edits.json").read_text() == text


def test_convert_needs_the_file_to_exist(tmp_path):
    with pytest.raises(photocd.OptionError, match=NOT_FOUND):
        photocd.convert(FIXTURE, tmp_path, edits=tmp_path / "edits.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_saved_again(tmp_path, encoding):
    (tmp_path / "edits.json").write_text(FIRST_VERSION.read_text(), encoding, newline="\r\n")
    assert read_edits(tmp_path / "edits.json").as_bytes() == FIRST_VERSION.read_bytes()


@given(name=st.text(st.characters(codec=None) | st.just("\udce9")))
def test_any_name_can_be_kept(tmp_path, name):
    (edits := Edits([])).change(fingerprint(FIXTURE), name, {"mono": True})
    (tmp_path / "edits.json").write_bytes(edits.as_bytes())
    assert read_edits(tmp_path / "edits.json").of(fingerprint(FIXTURE)) == {"mono": True}


def test_a_picture_is_compared_with_few_of_many_edits(random):
    from photocd.jobs.provenance.fingerprint import FingerprintIndex as Index

    index, shared = Index(), ["0000"] * 8  # as black borders would be
    pictures = [[*shared, *(f"{band:04x}" for band in random.integers(0, 65536, 16))] for _ in range(5000)]
    for bands in pictures:
        index.add(" ".join(bands))
    damaged = " ".join([*pictures[7][:20], "----", "----", "abcd", "abcd"])
    assert " ".join(pictures[7]) in index.candidates(damaged) and len(index.candidates(damaged)) < 10


def test_a_file_of_nothing_but_brackets_is_refused_before_it_is_parsed(tmp_path):
    (tmp_path / "edits.json").write_text("[" + "[]," * 4_000_000 + "[]]")
    with pytest.raises(photocd.OptionError, match="beyond the limit"):
        read_edits(tmp_path / "edits.json")
