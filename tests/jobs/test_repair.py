"""`repair` gives back the original wherever every sector survives, and estimates nothing."""

import shutil

import pytest
from harm import flipped, regions, replaced, sector_of
from hypothesis import given, settings, strategies as st
from support import (
    FIRST_RELEASE_FIXTURE,
    FIXTURE,
    SECTOR,
    WHOLE_SECTOR_KINDS,
    cli,
    findings_of,
    harmed,
    listing,
    macbinary,
    make_tree,
    named_sectors,
    planes_of,
    raw_image,
    run,
    s4_of,
    written,
    zeroed,
)

import photocd

FIRST, SECOND, THIRD = (f"PHOTO_CD/IMAGES/IMG000{number}.PCD" for number in (1, 2, 3))


@pytest.fixture
def repaired(tmp_path_factory):
    """Repairs loose copies, and gives the (status, bytes, findings) of each picture."""

    def repair(*copies):
        folder = make_tree(tmp_path_factory.mktemp("copies"), {f"{n}.pcd": copy for n, copy in enumerate(copies)})
        outcomes = photocd.repair([folder / f"{n}.pcd" for n in range(len(copies))], folder / "out")
        return [(outcome.status, outcome.output.read_bytes(), outcome.findings) for outcome in outcomes]

    return repair


def test_real_files_come_back_byte_for_byte_from_two_copies(kodak, random, repaired):
    for data in kodak:
        sectors = sorted({int(n) for part in regions(data).values() for n in random.choice(part, 3)})
        copies = [data, data]
        for index, sector in reversed(list(enumerate(sectors))):
            kind = random.choice([*WHOLE_SECTOR_KINDS, "dropped", "doubled"])
            copies[index % 2] = harmed(copies[index % 2], kind, sector)
        assert repaired(*copies) == [("converted", data, ())]


@settings(max_examples=12)
@given(st.dictionaries(st.integers(0, 511), st.tuples(st.booleans(), st.sampled_from(WHOLE_SECTOR_KINDS)), max_size=40))
def test_whatever_survives_somewhere_comes_back(repaired, plan):
    copies = [data := FIXTURE.read_bytes(), data]
    for sector, (side, kind) in sorted(plan.items(), reverse=True):
        copies[side] = harmed(copies[side], kind, sector)
    assert repaired(*copies) == [("converted", data, ())]


@pytest.mark.parametrize("parts", [(range(0, 512, 2), range(1, 512, 2)), (range(250), range(250, 512))])
def test_copies_with_no_sector_in_common_are_matched_by_their_levels(repaired, parts):
    data = FIXTURE.read_bytes()
    assert repaired(*(zeroed(data, *part) for part in parts)) == [("converted", data, ())]


def test_changed_bits_are_settled_by_the_levels_and_by_votes(pac_bytes, repaired):
    in_base, in_stream, in_text = 200 * SECTOR + 5, (s4_of(pac_bytes) + 99) * SECTOR, SECTOR + 170
    assert repaired(flipped(pac_bytes, in_base, 8), flipped(pac_bytes, in_stream, 0x3C)) == [
        ("converted", pac_bytes, ())
    ]
    each_its_own = [flipped(pac_bytes, in_text + n, 1) for n in range(3)]
    assert repaired(*each_its_own) == [("converted", pac_bytes, ())]
    [(status, _, [finding])] = repaired(*each_its_own[:2])
    assert (status, finding.kind, finding.sectors) == ("damaged", "disputed", (1,))


@pytest.mark.parametrize("kind", ["zeros", "0x55", "text"])
def test_one_copy_is_enough_for_all_that_follows_from_the_rest(kodak, repaired, kind):
    spares = (0, 2, 3, *range(8, 14), 22, *range(40, 60), 95, 384, 385, 386, 387)
    old, s4 = FIRST_RELEASE_FIXTURE.read_bytes(), s4_of(kodak[0])
    assert repaired(harmed(old, kind, *spares)) == [("converted", old, ())]
    damaged = harmed(flipped(kodak[0], 0xE02, 1), kind, *spares, *range(s4 + 1, s4 + 11))
    assert repaired(damaged) == [("converted", kodak[0], ())]
    assert repaired(harmed(kodak[1], kind, *range(4, 22), *range(23, 95))) == [("converted", kodak[1], ())]


@pytest.mark.parametrize("kind", ["0x55", "text", "sector before", "dropped"])
def test_what_no_copy_has_stays_blank_and_is_named(pac_bytes, repaired, kind):
    lost = (200, 450, s4_of(pac_bytes) + 300)
    [(status, data, findings)] = repaired(harmed(pac_bytes, kind, 50, *lost), harmed(pac_bytes, "zeros", 300, *lost))
    assert (status, named_sectors(findings)) == ("damaged", set(lost))
    assert data == zeroed(pac_bytes, *lost) and findings_of(data) == list(findings)


def test_a_small_level_is_not_rebuilt_from_lost_samples(small_pacs, repaired):
    [(status, data, findings)] = repaired(harmed(small_pacs[0], "0x55", 49, 200))
    assert (status, data, named_sectors(findings)) == ("damaged", zeroed(small_pacs[0], 49, 200), {49, 200})


def test_a_cut_off_copy_a_wrapped_one_and_imagemagicks(samples, repaired):
    data = FIXTURE.read_bytes()
    assert repaired(data[:900_001], macbinary(zeroed(data, 100))) == [("converted", data, ())]
    data = (samples / "foreign/imagemagick-base-only.pcd").read_bytes()
    assert repaired(harmed(data, "0x55", 22, 100), harmed(data, "dropped", 300)) == [("converted", data, ())]


def test_a_folder_and_two_rips_make_one_disc(small_pacs, tmp_path):
    files = dict(zip((FIRST, SECOND, THIRD), small_pacs, strict=False))
    folder = make_tree(tmp_path / "folder", {name.lower(): zeroed(data, 100, 101) for name, data in files.items()})
    tree = make_tree(tmp_path / "tree", {name: harmed(data, "text", 100, 102) for name, data in files.items()})
    (tmp_path / "a.iso").write_bytes(run("genisoimage", "-quiet", "-XA", tree))
    raw = bytearray(raw_image(tmp_path / "raw", files))
    for data in files.values():
        at = raw.index(sector_of(data, 100))
        raw[at + 2352 - 24 : at + 3 * 2352 - 24] = b"\x55" * 2 * 2352
        raw[at : at + 40] = bytes(40)  # for the parity to correct
    (tmp_path / "b.bin").write_bytes(raw)
    result = cli("repair", folder, tmp_path / "a.iso", tmp_path / "b.bin", "-o", tmp_path / "out", "--json")
    assert result.status == 0 and [record["status"] for record in result.records] == ["converted"] * 3
    assert listing(tmp_path / "out") == [*files, "PHOTO_CD/OVERVIEW.PCD"]
    assert {name: (tmp_path / "out" / name).read_bytes() for name in files} == files
    result = cli("repair", folder, tmp_path / "a.iso", "-o", tmp_path / "less")
    assert result.status == 1 and "(sector 100): lost" in result.err and "3 still damaged" in result.err


def test_different_pictures_with_one_name_are_never_mixed(small_pacs, tmp_path):
    retouched = planes_of(small_pacs[0])
    retouched.y[100, 100] += 60
    pictures = [zeroed(small_pacs[0], 300), small_pacs[2], written(retouched), zeroed(small_pacs[3], *range(4, 200))]
    sources = [make_tree(tmp_path / str(number), {FIRST: data}) for number, data in enumerate(pictures)]
    outcomes = photocd.repair(sources, tmp_path / "out")
    assert [outcome.output.name for outcome in outcomes] == [f"IMG000{number}.PCD" for number in (1, 2, 3, 4)]
    assert [outcome.status for outcome in outcomes] == ["damaged", "converted", "converted", "damaged"]
    assert [outcome.output.read_bytes() for outcome in outcomes[:3]] == pictures[:3]


def test_pictures_are_matched_whatever_their_names(small_pacs, tmp_path):
    first = make_tree(tmp_path / "a", {FIRST: zeroed(small_pacs[0], 99), THIRD: zeroed(small_pacs[2], 99)})
    second = make_tree(tmp_path / "b", {"gran.pcd": zeroed(small_pacs[0], 98), FIRST: zeroed(small_pacs[2], 98)})
    outcomes = photocd.repair([first, second], tmp_path / "out")
    assert {o.output.name: o.output.read_bytes() for o in outcomes} == {
        "IMG0001.PCD": small_pacs[0],
        "IMG0003.PCD": small_pacs[2],
    }


def test_extensions_are_merged_too(pro_disc, tmp_path, random):
    original, extension = pro_disc[0], "PHOTO_CD/IPE/IMG0001/64BASE"
    copies = [shutil.copytree(original, tmp_path / name) for name in "ab"]

    def spoil(copy, name, change):
        (path := copy / extension / name).write_bytes(change(path.read_bytes()))

    spoil(copies[0], "Y0001.ICR", lambda data: replaced(harmed(data, "0x55", 7, 900), 50, random.bytes(SECTOR)))
    spoil(copies[1], "Y0001.ICR", lambda data: replaced(data, 51, random.bytes(SECTOR))[: 3000 * SECTOR + 5])
    spoil(copies[0], "INFO.IC", lambda data: replaced(zeroed(data, 0), 9, random.bytes(SECTOR)))
    spoil(copies[1], "INFO.IC", lambda data: harmed(data, "text", 20))
    spoil(copies[1], "C2_0001.ICR", lambda data: harmed(data, "dropped", 1000))
    (copies[0] / extension / "C1_0001.ICR").unlink()
    assert [outcome.status for outcome in photocd.repair(copies, tmp_path / "out")] == ["converted"]
    assert listing(tmp_path / "out") == listing(original)
    assert all((tmp_path / "out" / name).read_bytes() == (original / name).read_bytes() for name in listing(original))

    spoil(copies[1], "Y0001.ICR", lambda data: harmed(data, "text", 7))
    [outcome] = photocd.repair(copies, tmp_path / "less")
    assert outcome.status == "damaged" and 7 in named_sectors(outcome.findings)
    merged = (tmp_path / "less" / extension / "Y0001.ICR").read_bytes()
    assert merged == zeroed((original / extension / "Y0001.ICR").read_bytes(), 7)


def test_nothing_is_replaced_unasked_and_inputs_never(small_pacs, tmp_path):
    source, other = (
        make_tree(tmp_path / n, {FIRST: zeroed(data, 50)}) for n, data in zip("ab", small_pacs, strict=False)
    )
    assert cli("repair", source, "-o", tmp_path / "out").status == 0
    assert [outcome.status for outcome in photocd.repair(source, tmp_path / "out")] == ["skipped"]
    result = cli("repair", other, "-o", tmp_path / "out")
    assert (
        result.status == 1 and "--overwrite" in result.err and (tmp_path / "out" / FIRST).read_bytes() == small_pacs[0]
    )
    assert cli("repair", other, "-o", tmp_path / "out", "--overwrite").status == 0
    assert (tmp_path / "out" / FIRST).read_bytes() == small_pacs[1]
    result = cli("repair", source, "-o", source, "--overwrite")
    assert (
        result.status == 1
        and "is an input" in result.err
        and (source / FIRST).read_bytes() == zeroed(small_pacs[0], 50)
    )
    assert cli("repair", source, "-o", source / FIRST).status == 2


def test_a_picture_that_no_source_can_give_fails(small_pacs, tmp_path):
    first = make_tree(tmp_path / "a", {FIRST: small_pacs[0], SECOND: bytes(9000), THIRD: bytes(9000)})
    second = make_tree(tmp_path / "b", {FIRST: small_pacs[0], SECOND: small_pacs[1]})
    outcomes = photocd.repair([first, second, tmp_path / "absent"], tmp_path / "out")
    assert [outcome.status for outcome in outcomes] == ["failed", "failed", "converted", "converted"]
    assert "absent" in outcomes[0].message and "IMG0003" in outcomes[1].message
