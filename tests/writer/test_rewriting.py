"""`rewrite`, and `write` with an Image Pac as its input: no sample changes, and no sector without need."""

import dataclasses
import io
import shutil

import numpy as np
import pytest
from support import (
    FIXTURE,
    KODAK,
    SECTOR,
    exiftool,
    ffmpeg_verdict,
    findings_of,
    flat_planes,
    listing,
    patched,
    pict,
    planes_of,
    rewritten,
    s4_of,
    same,
    structure_of,
    written,
    zeroed,
)

import photocd
from photocd import Level
from photocd.conformance.rules import check_rules
from photocd.imagepac.coded_level import build_coded_level
from photocd.imagepac.huffman import code_lengths
from photocd.imagepac.sectors import pack_redundant
from photocd.imagepac.tables import Code, CodeTable


def changed_sectors(first, second):
    assert len(first) == len(second)
    sectors = [np.frombuffer(data, np.uint8).reshape(-1, SECTOR) for data in (first, second)]
    return np.flatnonzero((sectors[0] != sectors[1]).any(axis=1)).tolist()


def has_the_same_levels(copy, source):
    with photocd.open(copy) as ours, photocd.open(source) as theirs:
        return ours.verify() == [] and all(same(ours.planes(level), theirs.planes(level)) for level in ours.levels)


def contents(folder):
    return {name: (folder / name).read_bytes() for name in listing(folder)}


def test_without_a_change_every_byte_stays(kodak, samples):
    for data in (*kodak, (samples / "foreign/imagemagick-base-only.pcd").read_bytes(), kodak[0] + b"padding"):
        assert rewritten(data) == written(data) == data


@pytest.mark.parametrize("degrees", [90, 180, 270, -90])
def test_a_turn_is_clockwise_and_changes_only_the_copies_of_the_attributes(kodak, degrees):
    for data in kodak[:2]:  # a landscape and a portrait
        turned = rewritten(data, turn=degrees)
        assert np.array_equal(photocd.read(turned, "base"), np.rot90(photocd.read(data, "base"), -degrees // 90))
        assert changed_sectors(turned, data) == [0, 1, 2, 3, 22, 95, 384, s4_of(data)]
        assert {copy["state"] for copy in photocd.inspect(turned).as_dict()["header"]["copies"]} == {"agrees"}
        assert findings_of(turned) == [] and rewritten(turned, turn=-degrees) == data


def test_a_turn_reaches_the_closing_copy_and_spares_what_a_writer_left_blank(small_pacs, samples):
    assert changed_sectors(rewritten(small_pacs[0], turn=90), small_pacs[0]) == [0, 1, 2, 3, 22, 95, 384]
    foreign = (samples / "foreign/imagemagick-base-only.pcd").read_bytes()
    turned = rewritten(foreign, turn=270)
    assert changed_sectors(turned, foreign) == [1] and findings_of(turned) == []
    assert np.array_equal(photocd.read(turned), np.rot90(photocd.read(foreign)))


def test_bits_that_nobody_has_decoded_stay_in_the_record(small_pacs):
    def with_record(flags):
        record = bytes([7, 7, flags, 9, 9, 9, 9, 7, 7, 1])
        data = patched(small_pacs[0], 0xE00, (record + b"spare").ljust(512, b"\0") * 5)
        for sector in (0, 3, 22, 95, 384):
            data = patched(data, sector * SECTOR, pack_redundant(5, record))
        return data

    assert rewritten(with_record(0x90), turn=180) == with_record(0x92)


def test_a_field_changes_only_its_own_bytes(kodak, tmp_path):
    report = photocd.rewrite(kodak[0], path := tmp_path / "a.pcd", metadata={"photofinisher": "Lab"})
    assert path.read_bytes() == patched(kodak[0], SECTOR + 165, b"Lab".ljust(60))
    assert exiftool(path)["PhotoFinisherName"] == "Lab"
    assert (report.path, report.size, report.exact, report.level) == (path, len(kodak[0]), True, Level.X16_BASE)


@pytest.mark.parametrize(("level", "lowres"), [("base", 0), ("4base", 1), ("16base", 0)])
@pytest.mark.parametrize("changes", [{}, {"turn": 90}, {"optimise": True}, {"metadata": {"compression_class": 3}}])
def test_ffmpeg_reads_each_kind_of_rewritten_file_to_the_same_planes(kodak, tmp_path, level, lowres, changes):
    photocd.rewrite(kodak[2], path := tmp_path / "a.pcd", level=level, **changes)
    assert photocd.open(path).levels[-1] is Level(level) and has_the_same_levels(path, kodak[2])
    assert ffmpeg_verdict(path, planes_of(kodak[2], level), lowres) == "exact"
    assert not any(check_rules(path).values())


def test_dropping_a_level_cuts_the_file_where_it_starts(kodak):
    data, shorter = kodak[0], rewritten(kodak[0], level="4base")
    assert changed_sectors(shorter, data[: s4_of(data) * SECTOR]) == [0, 1, 2, 3, 22, 95, 384]
    assert len(rewritten(data, level="base")) == 385 * SECTOR
    report = photocd.rewrite(shorter, file := io.BytesIO(), level="16base")
    assert file.getvalue() == shorter and report.level is Level.X4_BASE and "no level is added" in report.notes[0]


@pytest.mark.parametrize("name", KODAK)
def test_optimising_keeps_the_residuals_and_finds_the_shortest_codes(samples, tmp_path, name):
    source, path = samples / f"kodak/{name}.PCD", tmp_path / "a.pcd"
    photocd.rewrite(source, path, optimise=True)
    assert path.stat().st_size < 0.99 * source.stat().st_size and not any(check_rules(path).values())
    before, after = photocd.inspect(source), photocd.inspect(path)
    assert all(same(before.residuals(level), after.residuals(level)) for level in ("4base", "16base"))
    for plane in after.as_dict()["levels"][4]["planes"]:
        uses = np.array([entry["uses"] for entry in plane["table"]])
        assert plane["bits"] == uses @ code_lengths(uses) and uses.all()
    assert ffmpeg_verdict(path, planes_of(source)) == "exact"
    assert rewritten(path, optimise=True) == path.read_bytes()


def test_optimising_mends_a_table_that_breaks_the_rules_even_at_a_cost(tmp_path):
    complete = CodeTable((Code(1, 0, 0), Code(1, 1, 1)))
    residuals = np.tile(np.array([0, 1], np.int8), (1024, 768))
    structure = structure_of(written(flat_planes("4base")))
    data = structure.with_coded_levels([build_coded_level(Level.X4_BASE, [complete], [residuals])]).pack()
    photocd.rewrite(data, path := tmp_path / "a.pcd", optimise=True)
    assert has_the_same_levels(path, data) and not any(check_rules(path).values())


def test_a_wrapper_is_left_behind(small_pacs):
    for data in (small_pacs[0], FIXTURE.read_bytes()):
        assert rewritten(pict(data, 751)) == data


@pytest.mark.parametrize("sector", [1, 22, 200, 387, 450])
def test_a_damaged_picture_is_refused_with_a_pointer_to_repair(tmp_path, sector):
    with pytest.raises(photocd.DamageError, match="photocd repair"):
        photocd.rewrite(zeroed(FIXTURE.read_bytes(), sector), tmp_path / "a.pcd", turn=90)
    assert listing(tmp_path) == []


def test_a_sector_that_its_parity_has_corrected_is_no_obstacle(samples):
    entry = photocd.open_disc(samples / "rips/bad-check-code.bin")[0]
    assert findings_of(entry) and rewritten(entry) == (samples / "rips/right/IMG0001.PCD").read_bytes()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"turn": 45}, "multiple of 90"),
        ({"level": "base/4"}, "Base at least"),
        ({"metadata": {"colour": 1}}, "no field"),
        ({"metadata": {"photofinisher": "x" * 61}}, "photofinisher"),
    ],
)
def test_bad_changes_are_refused(tmp_path, changes, cause):
    with pytest.raises(photocd.PhotoCDError, match=cause):
        photocd.rewrite(FIXTURE, tmp_path / "a.pcd", **changes)
    assert listing(tmp_path) == []


@pytest.fixture
def master(samples, tmp_path):
    """A Pro picture in a folder of its own."""
    for part in ("IMAGES", "IPE/IMG0023"):
        shutil.copytree(samples / "pro/PHOTO_CD" / part, tmp_path / "in/PHOTO_CD" / part, copy_function=shutil.copyfile)
    for folder in (path for path in tmp_path.rglob("*") if path.is_dir()):
        folder.chmod(0o755)
    return tmp_path / "in/PHOTO_CD/IMAGES/IMG0023.PCD"


def test_an_extension_follows_its_picture(master, tmp_path):
    target, before = tmp_path / "out/PHOTO_CD/IMAGES/IMG0007.PCD", contents(tmp_path / "in")
    turned = photocd.rewrite(master, target, turn=90)
    assert contents(turned.extension) == contents(master.parents[1] / "IPE/IMG0023/64BASE")
    optimised = photocd.rewrite(master, target, optimise=True)
    assert optimised.size == sum(map(len, contents(tmp_path / "out").values())) < 0.9 * turned.size
    assert photocd.open(target).levels[-1] is Level.X64_BASE and has_the_same_levels(target, master)
    assert not any(check_rules(target).values())
    photocd.rewrite(master, target, level="16base")
    assert listing(tmp_path / "out") == ["PHOTO_CD/IMAGES/IMG0007.PCD"] and contents(tmp_path / "in") == before


def test_an_extension_is_never_dropped_unasked(master, tmp_path):
    for target in (io.BytesIO(), tmp_path / "a.pcd"):
        with pytest.raises(photocd.OptionError, match=r"64Base extension.*16base"):
            photocd.rewrite(master, target, turn=90)
        assert "64Base is left out" in photocd.write(target, master).notes[0]


def test_no_input_is_replaced(master, tmp_path):
    before = contents(tmp_path)
    # The second name has the same extension folder as the source.
    for target in (master, master.with_suffix(".new")):
        for source in (master, photocd.open(master), photocd.open_disc(master)[0]):
            with pytest.raises(photocd.OptionError, match="input"):
                photocd.rewrite(source, target, level="base")
    with pytest.raises(photocd.OptionError, match="input"):
        photocd.write(master.with_suffix(".new"), master, "base")
    assert contents(tmp_path) == before


def test_saving_a_master_over_itself_keeps_its_64base(master, tmp_path):
    before = contents(master.parents[1] / "IPE")
    for name in ("First", "Second"):
        with photocd.open(master) as pac:
            assert photocd.write(master, pac, metadata={"photofinisher": name}).level is Level.X64_BASE
        assert photocd.open(master).metadata.photofinisher == name and contents(master.parents[1] / "IPE") == before


def test_a_damaged_extension_is_left_out_of_a_copy_but_never_deleted(master, tmp_path):
    data_file = master.parents[1] / "IPE/IMG0023/64BASE/Y0001.ICR"
    data_file.write_bytes(zeroed(data_file.read_bytes(), 100))
    before = contents(tmp_path / "in")
    with photocd.open(master) as pac, pytest.raises(photocd.DamageError):
        photocd.write(master, pac, metadata={"photofinisher": "Lab"})
    [report] = photocd.write_disc(tmp_path / "out", [master])
    assert report.level is Level.X16_BASE and "left out" in report.notes[0] and contents(tmp_path / "in") == before


def test_write_copies_the_levels_of_an_image_pac(kodak):
    changes = {"level": "4base", "metadata": {"photofinisher": "Me"}}
    assert written(kodak[0], **changes) == written(photocd.open(kodak[0]), **changes) == rewritten(kodak[0], **changes)


def test_within_a_size_write_optimises_before_it_gives_up_a_sample(kodak):
    optimised = rewritten(kodak[0], optimise=True)
    assert written(kodak[0], max_bytes=len(kodak[0])) == kodak[0]
    assert written(kodak[0], max_bytes=len(optimised)) == optimised
    report = photocd.write(io.BytesIO(), FIXTURE, max_bytes=1_000_000)
    assert report.size <= 1_000_000 and "made again" in report.notes[0]


def test_write_still_takes_a_picture_whose_damage_costs_no_pixel(kodak):
    assert written(zeroed(kodak[0], 1500), "4base") == rewritten(kodak[0], level="4base")
    report = photocd.write(file := io.BytesIO(), zeroed(kodak[0], 22), "base")
    assert "photocd repair" in report.notes[0] and same(planes_of(file), planes_of(kodak[0], "base"))


def test_the_turn_and_tone_in_a_pictures_own_metadata_are_followed(kodak):
    with photocd.open(kodak[1]) as pac:
        changed = dataclasses.replace(pac.metadata, quarter_turns=0, workstation_maker="Mine")
        assert (
            pac.metadata.quarter_turns == 1 and photocd.open(written(pac, "base", metadata=changed)).metadata == changed
        )
        assert photocd.open(rewritten(pac, metadata=changed, turn=90)).metadata.quarter_turns == 3


def test_another_pictures_metadata_does_not_turn_a_picture(kodak):
    for given, turns, notes in (
        (photocd.open(kodak[0]).metadata, 1, 1),
        (photocd.Metadata(photofinisher="Lab"), 1, 1),
        (photocd.Metadata(quarter_turns=2), 2, 0),
    ):
        report = photocd.write(file := io.BytesIO(), kodak[1], "base", metadata=given)
        assert (photocd.open(file).metadata.quarter_turns, len(report.notes)) == (turns, notes)
