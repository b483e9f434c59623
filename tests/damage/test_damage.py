"""Damage is noticed, named, and concealed in as few rows as can be."""

import errno
import io

import numpy as np
import pytest
from bitarray import bitarray
from PIL import Image
from support import (
    KODAK,
    SECTOR,
    cli,
    concealed,
    findings_of,
    flat_planes,
    patched,
    planes_of,
    psnr,
    s4_of,
    same,
    written,
    zeroed,
)

import photocd
from photocd import Level
from photocd.imagepac.pyramid import doubled, doubled_planes
from photocd.imagepac.stream import find_marks


def changed_rows(first, second):
    return np.flatnonzero((first != second).any(axis=1)).tolist()


def test_a_zeroed_sector_is_refused_named_and_concealed(either_kernels, pac_bytes, planes):
    sector = s4_of(pac_bytes) + 300
    data = zeroed(pac_bytes, sector)
    with pytest.raises(photocd.DamageError, match=f"16Base Y rows .*sector {sector}") as caught:
        photocd.read(data)
    result, [finding] = concealed(data)
    assert caught.value.findings == (finding,) == tuple(findings_of(data))
    assert (finding.level, finding.plane, finding.sectors) == (Level.X16_BASE, "Y", (sector,))
    rows = list(finding.rows)
    assert changed_rows(result.y, planes.y) == rows and same(result[1:], planes[1:])
    assert psnr(result.y[rows], planes.y[rows]) >= psnr(doubled(planes_of(data, "4base").y)[rows], planes.y[rows])


@pytest.mark.parametrize("name", KODAK)
def test_one_zeroed_sector_of_a_real_file_changes_few_rows(samples, random, name):
    data = (samples / f"kodak/{name}.PCD").read_bytes()
    sound, s4 = planes_of(data).y, s4_of(data)
    for sectors, most in ((range(389, s4), 16), (range(s4 + 14, len(data) // SECTOR), 6)):
        for sector in (sectors[0], sectors[-1], *random.choice(sectors, 8).tolist()):
            result, findings = concealed(zeroed(data, sector))
            assert len(changed_rows(result.y, sound)) <= most and sector in findings[0].sectors, sector


def restreamed(data, change):
    """With the 16Base stream's bits changed, given the bit of each sync mark."""
    start = (s4_of(data) + 14) * SECTOR
    bits = bitarray(buffer=data[start:], endian="big")
    marks = find_marks(np.frombuffer(data[start:], np.uint8), 9999)[0].tolist()
    return data[:start] + change(bitarray(bits), marks).tobytes().ljust(len(data) - start, b"\0")


def test_a_missing_row_is_named(pac_bytes, planes):
    result, findings = concealed(restreamed(pac_bytes, lambda bits, marks: bits[: marks[77]] + bits[marks[78] :]))
    assert [(f.kind, f.rows) for f in findings if not f.harmless] == [("missing", (77,))]
    assert changed_rows(result.y, planes.y) == [77]


def test_a_repeated_row_is_named(pac_bytes):
    data = restreamed(pac_bytes, lambda bits, m: bits[: m[78]] + bits[m[77] : m[78]] + bits[m[79] :])
    assert {(f.kind, f.rows) for f in findings_of(data)} >= {("repeated", (77,)), ("missing", (78,))}


def test_a_row_that_does_not_end_at_the_next_mark_is_dropped(pac_bytes, planes):
    result, findings = concealed(restreamed(pac_bytes, lambda bits, m: bits[: m[2050] + 99] + bits[m[2050] + 160 :]))
    assert [(f.kind, f.plane, f.rows) for f in findings if not f.harmless] == [("broken", "C1", (1,))]
    assert changed_rows(result.c1, planes.c1) == [1] and np.array_equal(result.y, planes.y)


def test_every_spare_sector_is_checked_but_costs_no_pixel(pac_bytes, planes):
    s4 = s4_of(pac_bytes)
    for sector in (0, 2, 3, 22, 95, 384, 385, 386, 387, *range(s4, s4 + 12)):
        data = zeroed(pac_bytes, sector)
        assert [(f.sectors, f.harmless) for f in findings_of(data)] == [((sector,), True)], sector
        assert same(planes_of(data), planes)


def test_wrong_pointers_and_a_failed_check_are_found(pac_bytes):
    assert "disagree" in str(*findings_of(patched(pac_bytes, 387 * SECTOR + 20, b"\1\1")))
    assert "checks" in str(*findings_of(patched(pac_bytes, 385 * SECTOR + 100, b"\x55" * 4)))


def test_empty_pointers_of_a_foreign_writer_are_no_damage(pac_bytes):
    s4 = s4_of(pac_bytes)
    assert findings_of(zeroed(pac_bytes, 385, 386, 387, *range(s4 + 1, s4 + 12))) == []


@pytest.mark.parametrize("sectors", [(1,), (0, 1), (0, 1, 2, 3)])
def test_lost_attributes_come_from_their_copies(planes, sectors):
    data = zeroed(written(planes, metadata={"quarter_turns": 1}), *sectors)
    assert same(concealed(data)[0], planes)
    assert photocd.open(data).size() == (2048, 3072)
    with pytest.raises(photocd.DamageError, match="picture information is lost"):
        photocd.read(data)


def test_a_lost_small_level_is_made_again_from_the_one_above(pac_bytes):
    data = zeroed(pac_bytes, 9, 50)
    assert [finding.level for finding in findings_of(data)] == [Level.BASE_16, Level.BASE_4]
    assert same(concealed(data, "base/4")[0], planes_of(pac_bytes, "base/4"))


def test_a_lost_code_table_falls_back_to_the_level_below(pac_bytes):
    result, findings = concealed(zeroed(pac_bytes, s4_of(pac_bytes) + 12))
    assert findings[0].kind == "code-table" and same(result, doubled_planes(planes_of(pac_bytes, "4base")))


@pytest.mark.parametrize(
    ("size", "width"), [(20_000, 192), (100_000, 384), (786_432, 768), (900_000, 1536), (2_500_001, 3072)]
)
def test_a_cut_off_file_gives_what_it_has(pac_bytes, size, width):
    with pytest.raises(photocd.TruncatedError):
        photocd.read(pac_bytes[:size])
    result, findings = concealed(pac_bytes[:size])
    level = next(level for level in Level if level.size[0] == width)
    assert np.array_equal(result.y[:8], planes_of(pac_bytes, level).y[:8])
    assert "truncated" in {finding.kind for finding in findings}


@pytest.mark.parametrize("codes", [(0, 0, 0), (0, 156, 137), (255, 255, 255)])
def test_a_flat_picture_is_not_taken_for_damage(codes):
    assert findings_of(written(flat_planes("16base", codes))) == []


def test_a_sector_that_the_drive_cannot_read_is_damage_like_any_other(pac_bytes):
    class Scratched(io.BytesIO):
        def read(self, count):
            if self.tell() < 451 * SECTOR and self.tell() + count > 450 * SECTOR:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(count)

    assert findings_of(Scratched(pac_bytes)) == findings_of(zeroed(pac_bytes, 450)) != []


def test_the_command_line_conceals_says_so_and_exits_1(pac_bytes, tmp_path):
    (path := tmp_path / "a.pcd").write_bytes(zeroed(pac_bytes, 450))
    result = cli("convert", path, "-o", tmp_path / "a.jpg")
    assert result.status == 1 and "concealed" in result.err and Image.open(tmp_path / "a.jpg").size == (3072, 2048)
    result = cli("verify", path, "--json")
    [finding] = result.records[0]["findings"]
    assert result.status == 1 and (finding["level"], finding["sectors"]) == ("4base", [450]) and finding["rows"]
    assert "4Base Y rows" in cli("verify", path).out
