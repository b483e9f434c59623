"""`photocd rewrite` on files, folders and discs, and what the other commands make of its outputs."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from support import FIXTURE, PHOTOCD, cli, findings_of, listing, make_tree, planes_of, rewritten, s4_of, same, zeroed

import photocd
from photocd.disc.catalogue import find_image_pac
from photocd.jobs.metadata.edits import Edits
from photocd.jobs.provenance.fingerprint import fingerprint
from photocd.reader.decoder import open_picture


def turns_of(source):
    return [entry.open().metadata.quarter_turns for entry in photocd.open_disc(source)]


def test_one_file_and_the_same_command_again(tmp_path):
    target = tmp_path / "a.pcd"
    command = ("rewrite", FIXTURE, "-o", target, "--set", "photofinisher=Me")
    assert cli(*command) == (0, f"{target}\n", "")
    assert target.read_bytes() == rewritten(FIXTURE, metadata={"photofinisher": "Me"})
    written_at = target.stat().st_mtime_ns
    assert cli(*command) == (0, "", "photocd: 1 already there\n")
    refused = cli(*command, "--turn", 90)
    assert refused.status == 1 and "--overwrite" in refused.err and target.stat().st_mtime_ns == written_at
    assert cli(*command, "--turn", 90, "--overwrite").status == 0 and turns_of(target) == [3]
    itself = cli("rewrite", target, "-o", target, "--turn", 90, "--overwrite")
    assert itself.status == 1 and "is an input" in itself.err and turns_of(target) == [3]


def test_encode_takes_the_same_way(kodak, tmp_path):
    (source := tmp_path / "in.pcd").write_bytes(kodak[1])
    assert cli("encode", source, "-o", tmp_path / "a.pcd", "--set", "photofinisher=Me").status == 0
    assert (tmp_path / "a.pcd").read_bytes() == rewritten(kodak[1], metadata={"photofinisher": "Me"})
    for name, options, turns in (("b.pcd", (), 1), ("c.pcd", ("--set", "quarter_turns=0"), 0)):
        assert cli("encode", source, "-o", tmp_path / name, "--metadata-from", FIXTURE, *options).status == 0
        assert turns_of(tmp_path / name) == [turns]
        assert np.array_equal(*(photocd.read(path, "base", upright=False) for path in (source, tmp_path / name)))


def test_a_disc_keeps_its_layout_and_its_own_files_tell_the_truth(small_pacs, tmp_path):
    photocd.write_disc(disc := tmp_path / "disc.iso", small_pacs, label="Holiday 94", serial_number="123456789012")
    command = ("rewrite", disc, "-o", tmp_path / "out", "--turn", 90, "--record", tmp_path / "record")
    assert cli(*command).status == 0
    root = tmp_path / "out/PHOTO_CD"
    assert listing(root) == [*(f"IMAGES/IMG000{n}.PCD" for n in (1, 2, 3, 4)), "INFO.PCD", "OVERVIEW.PCD"]
    assert turns_of(root) == turns_of(root / "OVERVIEW.PCD") == [3, 0, 3, 3]
    assert list((root / "INFO.PCD").read_bytes()[38 + 68 + 4 :: 6][:4]) == [3, 0, 3, 3]
    assert photocd.open_disc(root).info.serial_number == "123456789012"
    assert cli("verify", "--record", tmp_path / "record").status == 0
    (root / "IMAGES/IMG0002.PCD").unlink()
    assert cli(*command).err.endswith("photocd: 1 rewritten, 3 already there\n")

    assert cli("rewrite", disc, "-o", tmp_path / "new.cue", "--turn", 90).status == 0
    image = photocd.open_disc(tmp_path / "new.cue")
    assert (image.label, image.info.serial_number, image.problems) == ("Holiday 94", "123456789012", ())
    assert turns_of(tmp_path / "new.cue") == [3, 0, 3, 3]


def test_a_second_disc_replaces_nothing_of_the_first(small_pacs, tmp_path):
    for name, pictures in (("a.iso", small_pacs[:2]), ("b.iso", small_pacs[2:])):
        photocd.write_disc(tmp_path / name, pictures, serial_number=name)
    assert cli("rewrite", tmp_path / "a.iso", "-o", tmp_path / "out").status == 0
    before = {name: (tmp_path / "out" / name).read_bytes() for name in listing(tmp_path / "out")}
    second = cli("rewrite", tmp_path / "b.iso", "-o", tmp_path / "out")
    assert second.status == 1 and second.err.count("exists") == 4
    assert before == {name: (tmp_path / "out" / name).read_bytes() for name in listing(tmp_path / "out")}
    assert cli("rewrite", tmp_path / "a.iso", tmp_path / "b.iso", "-o", tmp_path / "both").status == 0
    assert [photocd.open_disc(tmp_path / "both" / name).info.serial_number for name in "ab"] == ["a.iso", "b.iso"]


def test_a_damaged_picture_is_named_and_the_rest_go_on(small_pacs, tmp_path):
    make_tree(tmp_path / "in", {"a.pcd": zeroed(small_pacs[0], 200), "b.pcd": small_pacs[1], "c.pcd": b"junk"})
    done = cli("rewrite", tmp_path / "in", "-o", tmp_path / "out", "--turn", 180, "--json")
    assert done.status == 1 and listing(tmp_path / "out") == ["b.pcd"] and "photocd repair" in done.err
    assert sorted(record["reason"] for record in done.records) == ["done", "needs-repair", "unreadable"]


@pytest.mark.parametrize(
    ("source", "place"),
    [
        ("", "PHOTO_CD/"),
        ("PHOTO_CD", ""),
        ("PHOTO_CD/IMAGES", "PHOTO_CD/"),
        ("PHOTO_CD/IMAGES/IMG0001.PCD", "PHOTO_CD/"),
    ],
)
def test_an_extension_follows_however_its_picture_is_named(pro_disc, tmp_path, source, place):
    assert cli("rewrite", pro_disc[0] / source, "-o", f"{tmp_path}{os.sep}", "--turn", 90).status == 0
    assert same(planes_of(tmp_path / f"{place}IMAGES/IMG0001.PCD"), pro_disc[1])


def test_an_extension_that_cannot_follow_or_is_an_input_stops_the_picture(pro_disc, tmp_path):
    shutil.copytree(pro_disc[0], tmp_path / "in")
    picture, before = tmp_path / "in/PHOTO_CD/IMAGES/IMG0001.PCD", listing(tmp_path)
    assert cli("rewrite", picture, "-o", tmp_path / "a.pcd").status == 2
    for command in ("rewrite", "encode"):
        done = cli(command, picture, "-o", picture.with_suffix(".new"), "--level", "base", "--overwrite")
        assert done.status and "is an input" in done.err
    assert listing(tmp_path) == before


@pytest.mark.parametrize("options", [("--turn", 45), ("--level", "base/4"), ("--set", "colour=red")])
def test_a_bad_option_is_wrong_usage(tmp_path, options):
    assert cli("rewrite", FIXTURE, "-o", tmp_path / "out", *options).status == 2 and listing(tmp_path) == []


def test_through_pipes():
    command = [*PHOTOCD, "rewrite", "-", "-o", "-", "--turn", "90"]
    done = subprocess.run(command, input=FIXTURE.read_bytes(), capture_output=True, check=True)
    assert done.stdout == rewritten(FIXTURE, turn=90)


CHANGES = [{"turn": 90}, {"optimise": True}, {"level": "base"}, {"turn": 180, "metadata": {"photofinisher": "Me"}}]


@pytest.mark.parametrize("changes", CHANGES)
def test_edits_still_know_the_picture(kodak, tmp_path, changes):
    edits = Edits([])
    with open_picture(find_image_pac(kodak[0])) as pac:
        edits.change(fingerprint(pac), "a", {"exposure": 1})
    make_tree(tmp_path, {"edits.json": edits.as_bytes(), "a.pcd": rewritten(kodak[0], **changes)})
    options = ("--level", "base/16", "--edits", tmp_path / "edits.json", "--record", tmp_path / "record")
    assert cli("convert", tmp_path / "a.pcd", "-o", tmp_path / "a.png", *options).status == 0
    assert json.loads((tmp_path / "record").read_text())["options"]["exposure"] == 1


@pytest.mark.parametrize("changes", CHANGES)
def test_repair_mends_a_picture_from_another_edition(kodak, tmp_path, changes):
    original, edition = kodak[0], rewritten(kodak[0], **changes)
    sectors = (0, 30, 200) if "level" in changes else (0, 30, 200, 500, 1500)
    for name, (damaged, sound) in {"one": (original, edition), "other": (edition, original)}.items():
        make_tree(tmp_path / name, {"a/IMG0005.PCD": zeroed(damaged, *sectors), "b/IMG0005.PCD": sound})
        [outcome] = photocd.repair([tmp_path / name / "a", tmp_path / name / "b"], tmp_path / name / "out")
        assert outcome.reason is photocd.Reason.MENDED
        assert outcome.output.read_bytes() == (original if "level" in changes else damaged)


def test_repair_turns_to_the_edition_that_can_be_made_whole(kodak, tmp_path):
    optimised = rewritten(kodak[0], optimise=True)
    make_tree(tmp_path, {"a.pcd": zeroed(kodak[0], 200), "b.pcd": zeroed(optimised, 300, s4_of(optimised) + 500)})
    [outcome] = photocd.repair([tmp_path / "b.pcd", tmp_path / "a.pcd"], tmp_path / "out")
    assert findings_of(outcome.output) == [] and same(planes_of(outcome.output), planes_of(kodak[0]))
    make_tree(tmp_path, {"a.pcd": zeroed(kodak[0], 200, 1500), "b.pcd": zeroed(optimised, 300)})
    [outcome] = photocd.repair([tmp_path / "a.pcd", tmp_path / "b.pcd"], tmp_path / "again")
    assert findings_of(outcome.output) == [] and same(planes_of(outcome.output), planes_of(kodak[0]))


def test_repair_keeps_apart_two_codings_that_differ_above_base(planes, pac_bytes, tmp_path):
    photocd.write(tmp_path / "a.pcd", planes, max_bytes=3_000_000)
    make_tree(tmp_path, {"b.pcd": pac_bytes})
    assert same(planes_of(tmp_path / "a.pcd", "base"), planes_of(pac_bytes, "base"))
    assert len(photocd.repair([tmp_path / "a.pcd", tmp_path / "b.pcd"], tmp_path / "out")) == 2


def test_repair_keeps_both_editions_that_one_disc_has(small_pacs, tmp_path):
    make_tree(tmp_path / "in", {"IMG0001.PCD": small_pacs[0], "IMG0002.PCD": rewritten(small_pacs[0], turn=90)})
    photocd.repair(tmp_path / "in", tmp_path / "out")
    assert turns_of(tmp_path / "out") == [0, 3]
