"""Scrambled dumps, other file systems, lost directories, and what must not be passed over in silence."""

import errno
import io
import shutil

import numpy as np
import pytest
from discs import NAMES, holds, raw
from support import SECTOR, cli, findings_of, make_tree, patched, planes_of, run, same, zeroed

import photocd
from photocd.storage.scrambling import sequence


def scrambled(sectors):
    return (np.frombuffer(sectors, np.uint8).reshape(-1, 2352) ^ sequence()).tobytes()


@pytest.fixture(scope="module")
def written_bin(small_pacs, tmp_path_factory):
    photocd.write_disc(cue := tmp_path_factory.mktemp("bin") / "a.cue", small_pacs)
    return cue.with_suffix(".bin").read_bytes()


def test_the_scrambling_sequence_starts_as_the_standard_has_it():
    assert sequence()[12:18].tobytes().hex(" ") == "01 80 00 60 00 28"


@pytest.mark.parametrize(("lead_in", "offset"), [(0, 0), (0, 2688), (0, -48), (45_150, 24), (45_150, -2472)])
def test_a_scrambled_dump_at_any_offset(written_bin, small_pacs, tmp_path, lead_in, offset):
    with open(path := tmp_path / "a.scram", "wb") as file:
        file.seek(max(0, lead_in * 2352 + offset))
        file.write(scrambled(written_bin)[max(0, -lead_in * 2352 - offset) :])
    assert holds(path, small_pacs) and holds(tmp_path, small_pacs, [f"a/{name}" for name in NAMES])


def test_a_scrambled_dump_keeps_its_check_codes(written_bin, small_pacs):
    at = written_bin.index(small_pacs[0][200 * SECTOR : 201 * SECTOR])
    dump = patched(patched(scrambled(written_bin), at, b"wrong"), at + 2352, b"\x11" * 2000)
    told = [(f.kind, f.sectors, f.harmless) for f in findings_of(photocd.open_disc(dump)[0])]
    assert told == [("check-code", (200,), True), ("check-code", (201,), False)]


def test_each_session_of_a_scrambled_dump_may_have_its_own_offset(sessions, small_pacs, tmp_path):
    with open(tmp_path / "a.scram", "wb") as file:
        for (address, data), offset in zip(sessions, (8, 1200, -600), strict=True):
            file.seek(address * 2352 + offset)
            file.write(scrambled(raw(data, address=address)))
    assert holds(tmp_path / "a.scram", small_pacs)


@pytest.mark.parametrize("scramble", [bytes, scrambled])
def test_data_that_the_cue_sheet_calls_audio(iso, small_pacs, tmp_path, scramble):
    make_tree(
        tmp_path, {"a.bin": scramble(raw(iso)), "a.cue": b'FILE "a.bin" BINARY\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n'}
    )
    assert holds(tmp_path / "a.cue", small_pacs)


@pytest.mark.parametrize("as_raw", [False, True])
def test_a_real_hfs_volume(small_pacs, tmp_path, as_raw):
    make_tree(tmp_path, {"a.hfs": bytes(4 << 20), "0": b"x" * 600, "1": small_pacs[0], "2": small_pacs[2]})
    for command in (("hformat", "a.hfs"), *(("hcopy", "-r", name, f":{name}") for name in "012")):
        run(*command, cwd=tmp_path, env={"HOME": str(tmp_path), "PATH": "/usr/bin"})
    volume = (tmp_path / "a.hfs").read_bytes()
    disc = photocd.open_disc(raw(volume) if as_raw else volume)
    assert disc.problems == () and "HFS" in disc.notes[0]
    assert all(same(planes_of(entry), planes_of(data)) for entry, data in zip(disc, small_pacs[::2], strict=True))
    at = volume.index(small_pacs[0]) + 300_032
    fragmented = volume[:at] + small_pacs[3][-90_112:] + volume[at:]
    assert any(not finding.harmless for finding in findings_of(photocd.open_disc(fragmented)[0]))


def test_high_sierra(small_pacs, tmp_path):
    make_tree(tmp_path, {"a.iso": patched(bytes(30 * SECTOR), 16 * SECTOR + 8, b"\1CDROM\1") + b"".join(small_pacs)})
    result = cli("verify", tmp_path)
    assert result.status == 0 and "High Sierra" in result.err and "4 sound" in result.err


@pytest.mark.parametrize("name", ["a.iso", "a.dat"])
def test_an_image_with_no_directory_whatever_sector_its_first_picture_starts_at(small_pacs, tmp_path, name):
    for start in range(71):
        make_tree(tmp_path, {name: bytes(start * SECTOR) + small_pacs[0] + small_pacs[2]})
        disc = photocd.open_disc(tmp_path)
        assert (len(disc), len(disc.problems)) == (2, 1), start
    assert same(planes_of(disc[1]), planes_of(small_pacs[2]))
    assert same(planes_of(small_pacs[0] + small_pacs[2]), planes_of(small_pacs[0]))


def test_what_may_hide_a_disc_is_a_failure_and_a_program_is_not(iso, tmp_path, random):
    hidden = {"a.aaruf": b"AARUFRMT" + bytes(99), "b.cdi": random.bytes(20_000_001) + iso}
    make_tree(tmp_path, hidden | {"disc.iso": iso, "viewer.exe": random.bytes(1 << 20) + b"PCD_IPI"})
    failed = {outcome.source[-5:]: outcome.detail for outcome in photocd.verify(tmp_path) if outcome.status != "sound"}
    assert sorted(failed) == ["aaruf", "b.cdi"] and "aaru image convert" in failed["aaruf"]
    assert f"passed over {tmp_path / 'viewer.exe'}: unknown large file" in cli("info", tmp_path, "--passed-over").out


def test_an_extension_that_no_picture_claims_is_reported(pro_disc, tmp_path):
    images = shutil.copytree(pro_disc[0], tmp_path / "disc") / "PHOTO_CD/IMAGES"
    assert photocd.open_disc(images).problems == ()
    (images / "IMG0001.PCD").rename(images / "Grandmother.PCD")
    for source in (tmp_path, images):
        [problem] = photocd.open_disc(source).problems
        assert "no picture claims" in problem


def test_a_picture_cd_is_explained(tmp_path):
    result = cli("convert", make_tree(tmp_path / "in", {"PICTURES/1.JPG": b"\xff\xd8\xff\xe0"}), "-o", tmp_path / "out")
    assert result.status == 1 and "ordinary JPEGs" in result.err


def test_the_list_in_info_pcd_gives_back_the_numbers_where_it_fits(small_pacs, tmp_path):
    photocd.write_disc(tmp_path / "a.iso", small_pacs)
    image = (tmp_path / "a.iso").read_bytes()
    image = zeroed(image, *range(image.index(b"PHOTO_CD\0\6") // SECTOR))
    for rip in (image, bytes(152 * SECTOR) + image):
        disc = photocd.open_disc(rip)
        assert [entry.path for entry in disc] == NAMES and len(disc.problems) == 1
    misfit = image.replace(small_pacs[1], bytes(SECTOR) + small_pacs[1])
    assert {entry.name[:5] for entry in photocd.open_disc(misfit)} == {"FOUND"}


class Drive(io.RawIOBase):
    """It refuses any read that touches one of the bad sectors, and counts those."""

    def __init__(self, data, bad):
        self.data, self.bad, self.at, self.failures = data, bad, 0, []

    def seek(self, offset, whence=0):
        self.at = offset + (0, self.at, len(self.data))[whence]
        return self.at

    def read(self, count):
        if not self.bad.isdisjoint(sectors := range(self.at // SECTOR, -(-(self.at + count) // SECTOR))):
            self.failures.append(sectors)
            raise OSError(errno.EIO, "Input/output error")
        self.at += count
        return self.data[self.at - count : self.at]


def test_a_drive_is_not_made_to_read_the_gaps_between_sessions(small_pacs, tmp_path):
    whole, gaps, last = b"", set(), 0
    for number, gap in enumerate((0, 11_400, 6900, 6900)):
        tree, address = (
            make_tree(tmp_path / str(number), {NAMES[number]: small_pacs[number]}),
            len(whole) // SECTOR + gap,
        )
        (tmp_path / "so-far.iso").write_bytes(whole)
        grow = ("-M", tmp_path / "so-far.iso", "-C", f"{last},{address}") if number else ()
        run("xorriso", "-as", "mkisofs", "-quiet", *grow, "-o", tmp_path / f"{number}.iso", tree)
        gaps.update(range(address - gap, address))
        whole, last = whole.ljust(address * SECTOR, b"\0") + (tmp_path / f"{number}.iso").read_bytes(), address
    drive = Drive(whole, gaps | {len(whole) // SECTOR - 1, len(whole) // SECTOR - 2})
    assert holds(drive, small_pacs) and len(drive.failures) < 200


@pytest.mark.parametrize("step", [1, 90])
def test_no_bad_sector_is_asked_for_twice(iso, small_pacs, step):
    first = iso.index(small_pacs[1]) // SECTOR + 100
    drive = Drive(iso, set(range(first, first + 10 * step, step)))
    disc = photocd.open_disc(drive)
    for _ in range(2):
        assert len(disc) == 4 and findings_of(disc[1]) and [findings_of(entry) for entry in disc]
    single = [sectors for sectors in drive.failures if len(sectors) == 1]
    assert len(drive.failures) < 30 and len(single) == len(set(single)) == 10
