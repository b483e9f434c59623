"""`inspect`: its figures against the file's own bits, and what it shows of a damaged file."""

import shutil

import numpy as np
import pytest
from support import FIXTURE, SECTOR, cli, flat_planes, patched, planes_of, s4_of, structure_of, written, zeroed

import photocd
from photocd import Level
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.pyramid import doubled_planes
from photocd.imagepac.tables import Code, CodeTable


def covers_every_sector(facts, size):
    ends = [part["first_sector"] + part["sectors"] for part in facts["parts"]]
    return [part["first_sector"] for part in facts["parts"]] == [0, *ends[:-1]] and ends[-1] == -(-size // SECTOR)


def test_the_parts_of_a_kodak_file_are_those_of_the_specification(kodak):
    facts, s4 = photocd.inspect(kodak[0]).as_dict(), s4_of(kodak[0])
    starts = [0, 1, 3, 4, 22, 23, 95, 96, 384, 385, 387, 388, 389, s4, s4 + 1, s4 + 10, s4 + 12, s4 + 14]
    assert [part["first_sector"] for part in facts["parts"]] == starts and covers_every_sector(facts, len(kodak[0]))
    assert (facts["sound"], facts["stop"], facts["extension"]) == (True, None, None)
    at_s4 = facts["header"]["copies"][-1]
    assert (at_s4["sector"], at_s4["kind"], at_s4["index"], at_s4["state"]) == (s4, 0, 15, "agrees")
    for level in facts["levels"][3:]:
        assert all(copy["right"] == copy["count"] and not copy["wrong"] for copy in level["line_pointers"])


def test_the_rows_lie_where_the_bits_are_and_add_up_to_the_tables_use(kodak):
    bits = np.unpackbits(np.frombuffer(kodak[2], np.uint8))
    for level in photocd.inspect(kodak[2]).as_dict(rows=True)["levels"][3:]:
        starts = np.array([8 * row["byte"] + row["bit"] for row in (*level["rows"], level["end_mark"])])
        assert (bits[starts[:, None] + np.arange(24)] == [1] * 23 + [0]).all()
        assert np.diff(starts).tolist() == [row["bits"] for row in level["rows"]]
        for plane in level["planes"]:
            in_rows = sum(row["bits"] - 40 for row in level["rows"] if row["plane"] == plane["plane"])
            assert in_rows == plane["bits"] == sum(entry["uses"] * len(entry["code"]) for entry in plane["table"])
            assert plane["entropy"] < plane["bits_per_sample"] == in_rows / plane["samples"]


@pytest.mark.parametrize("level", ["4base", "16base", "64base"])
def test_the_residuals_and_clamps_explain_the_planes(samples, level):
    path = samples / "pro/PHOTO_CD/IMAGES/IMG0003.PCD"
    inspection, levels = photocd.inspect(path), [each.value for each in Level]
    facts = inspection.as_dict()
    described = facts["extension"]["layers"] if level == "64base" else facts["levels"][levels.index(level)]["planes"]
    predicted = doubled_planes(planes_of(path, levels[levels.index(level) - 1]))
    for number, (residuals, plane) in enumerate(zip(inspection.residuals(level), described, strict=True)):
        sums = predicted[number].astype(int)
        sums[:, plane.get("left", 0) :][:, : residuals.shape[1]] += residuals
        assert residuals.dtype == np.int8 and np.array_equal(np.clip(sums, 0, 255), planes_of(path, level)[number])
        assert (plane["clamped_low"], plane["clamped_high"]) == (np.sum(sums < 0), np.sum(sums > 255))


def test_an_extension_shows_its_layers_and_files(samples):
    facts = photocd.inspect(samples / "pro/PHOTO_CD/IMAGES/IMG0023.PCD").as_dict(rows=True)["extension"]
    folder = samples / "pro/PHOTO_CD/IPE/IMG0023/64BASE"
    assert {file["name"]: file["size"] for file in facts["files"]} == {
        f.name: f.stat().st_size for f in folder.iterdir()
    }
    assert [(layer["width"], layer["height"]) for layer in facts["layers"]] == [(6144, 4096), *[(3072, 2048)] * 2]
    last = facts["layers"][0]["rows"][-1]
    assert (last["row"], last["segment"], last["file"]) == (4095, 3, "Y0002.ICR")
    assert (folder / "Y0002.ICR").read_bytes()[last["byte"] :].startswith(bytes.fromhex("fffffe 03ffc6"))


def test_two_codes_for_one_residual_are_counted_apart():
    table = CodeTable((Code(2, 0, 5), Code(2, 1, 5), Code(2, 2, -7), Code(3, 6, 0)))
    entries = np.tile(np.array([0, 1, 1, 2], np.int8) + np.int8(-128), (1024, 384))
    coded = build_coded_level(Level.X4_BASE, [table.numbered()], [entries])
    data = structure_of(written(flat_planes("4base", (253, 156, 137)))).with_coded_levels([coded]).pack()
    [plane] = photocd.inspect(patched(data, 388 * SECTOR, table.pack())).as_dict()["levels"][3]["planes"]
    quarter = 1024 * 384
    assert [entry["uses"] for entry in plane["table"]] == [quarter, 2 * quarter, quarter, 0]
    assert (plane["clamped_low"], plane["clamped_high"], plane["bits_per_sample"]) == (0, 3 * quarter, 2)


def test_a_wrong_line_pointer_is_set_against_the_true_row():
    facts = photocd.inspect(patched(FIXTURE.read_bytes(), 387 * SECTOR + 6, b"\0\x63")).as_dict()
    redundant, plain = facts["levels"][3]["line_pointers"]
    assert (redundant["wrong"], plain["wrong"]) == ([], [{"plane": "Y", "row": 12, "stored": 99, "true": 6}])
    empty = photocd.inspect(zeroed(FIXTURE.read_bytes(), 385, 386, 387)).as_dict()
    assert empty["sound"] and all(copy["empty"] and not copy["wrong"] for copy in empty["levels"][3]["line_pointers"])


@pytest.mark.parametrize(
    ("spoil", "sectors", "cause"),
    [
        (lambda data: data[:2100], [1], "cut short inside its header"),
        (lambda data: data[:4096], [2], "the file ends"),
        (lambda data: data[:900_001], [439], "the file ends"),
        (lambda data: zeroed(data, 388), [388], "table is blank"),
        (lambda data: zeroed(data, 450), [449, 450], "does not end at a sync mark"),
        (lambda data: zeroed(patched(data, 0xE09, b"\4"), 0, 2, 3, 22, 95, 384), [3], "audio"),
    ],
)
def test_a_damaged_file_shows_what_it_can_and_where_parsing_stops(tmp_path, spoil, sectors, cause):
    (path := tmp_path / "a.pcd").write_bytes(data := spoil(FIXTURE.read_bytes()))
    done = cli("inspect", path, "--json", "--rows")
    [facts] = done.records
    assert done.status == 1 and covers_every_sector(facts, len(data)) and photocd.inspect(path).to_bytes() == data
    assert facts["stop"]["sector"] in sectors and cause in facts["stop"]["cause"]
    text = cli("inspect", path, "--rows")
    assert text.status == 1 and f"Parsing stops at sector {facts['stop']['sector']}" in text.out


def test_the_rows_after_a_lost_sector_are_still_shown():
    sound, damaged = (photocd.inspect(data) for data in (FIXTURE.read_bytes(), zeroed(FIXTURE.read_bytes(), 450)))
    level = damaged.as_dict(rows=True)["levels"][3]
    shown = [row["row"] for row in level["rows"]]
    assert 1000 < len(shown) == level["whole_rows"] < 1024 and shown[-1] == 1023
    assert level["planes"][0]["samples"] == 1536 * len(shown)
    assert np.array_equal(damaged.residuals("4base")[0][shown], sound.residuals("4base")[0][shown])


@pytest.mark.parametrize(("lost", "cause"), [("INFO.IC", "no INFO.IC"), ("C1_0001.ICR", "missing")])
def test_an_incomplete_extension_names_the_file(pro_disc, tmp_path, lost, cause):
    shutil.copytree(pro_disc[0], tmp_path, dirs_exist_ok=True)
    (tmp_path / "PHOTO_CD/IPE/IMG0001/64BASE" / lost).unlink()
    done = cli("inspect", tmp_path)
    assert done.status == 1 and f"of {lost}, in 64Base" in done.out and cause in done.out


def test_the_command_shows_text_safely_and_refuses_other_files(tmp_path):
    (path := tmp_path / "a.pcd").write_bytes(patched(FIXTURE.read_bytes(), SECTOR + 165, b"\x1b[2Jlab"))
    done = cli("inspect", path)
    assert done.status == 0 and done.out.replace("\n", "").isprintable() and "4Base stream" in done.out
    path.write_text("not a picture")
    assert cli("inspect", path).status == 1
    with pytest.raises(photocd.NotImagePacError, match=r"a\.pcd"):
        photocd.inspect(path)
    with pytest.raises(photocd.LevelError, match="no residuals for Base; it has them for 4base"):
        photocd.inspect(FIXTURE).residuals("base")
