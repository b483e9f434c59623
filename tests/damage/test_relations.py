"""`verify` holds 4Base and 16Base against the levels below."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from support import SECTOR, findings_of, patched, planes_of, s4_of, written

import photocd
from photocd import Level
from photocd.codec.stream import ROW_PREFIX_BITS, find_marks
from photocd.codec.tables import parse_tables


def with_changed_residual(data, table, residual, change):
    """Table 0 is 4Base's, and 1 to 3 are 16Base's."""
    at = (s4_of(data) + 12 if table else 388) * SECTOR
    *before, codes = parse_tables(data[at:], max(table, 1))
    entry = [code.residual for code in codes.codes].index(residual)
    return patched(data, at + sum(len(t.pack()) for t in before) + 4 + 4 * entry, bytes([(residual + change) % 256]))


@pytest.mark.parametrize("table", range(4))
@pytest.mark.parametrize(("residual", "change"), [(0, 1), (2, 1), (3, 8), (-3, 64)])
def test_a_changed_residual_in_a_real_table_is_caught(kodak, table, residual, change):
    [finding] = findings_of(with_changed_residual(kodak[5], table, residual, change))
    level, plane = (Level.X16_BASE, ("Y", "C1", "C2")[table - 1]) if table else (Level.X4_BASE, "Y")
    assert (finding.kind, finding.level, finding.plane) == ("code-table", level, plane)
    assert f"has the residual {residual + change}," in finding.message


def test_a_changed_residual_in_our_own_table_is_caught(pac_bytes):
    assert [f.kind for f in findings_of(with_changed_residual(pac_bytes, 1, 2, 16))] == ["code-table"]


def with_rows_swapped(data, start, first, second):
    """Only their headers change places, so that both still decode to the right length."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8, offset=start * SECTOR))
    marks = find_marks(np.frombuffer(data, np.uint8, offset=start * SECTOR), 9999)[0]
    a, b = (slice(marks[row] + 24, marks[row] + ROW_PREFIX_BITS) for row in (first, second))
    bits[a], bits[b] = bits[b].copy(), bits[a].copy()
    rows = [bits[marks[n] : marks[n + 1]] for n in range(first, second + 1)]
    bits[marks[first] : marks[second + 1]] = np.concatenate([rows[-1], *rows[1:-1], rows[0]])
    return data[: start * SECTOR] + np.packbits(bits).tobytes()


@pytest.mark.parametrize("level", [Level.X4_BASE, Level.X16_BASE])
def test_rows_with_another_rows_codes_are_named(kodak, level):
    for data in (kodak[3], kodak[5], written(planes_of(kodak[0]))):
        swapped = with_rows_swapped(data, 389 if level is Level.X4_BASE else s4_of(data) + 14, 400, 701)
        findings = [finding for finding in findings_of(swapped) if not finding.harmless]
        assert {(finding.kind, finding.level) for finding in findings} == {("changed", level)}
        assert {400, 701} <= {row for finding in findings for row in finding.rows} <= {399, 400, 401, 700, 701, 702}


@pytest.mark.parametrize("share", [1, 0.8, 0.3, 0.02])
@pytest.mark.parametrize("picture", ["scan", "line art"])
def test_quantising_is_not_taken_for_damage(kodak, random, picture, share):
    art = Image.new("RGB", (3072, 2048), "white")
    for row in range(0, 2048, 45):
        ink = tuple(random.integers(0, 2, 3) * 255)
        ImageDraw.Draw(art).text((row, row), "Photo CD", ink, ImageFont.load_default(10 + row // 25))
        ImageDraw.Draw(art).line((0, row, 3072, row + row % 3), ink, 1 + row % 2)
    source = planes_of(kodak[5]) if picture == "scan" else art
    exact = len(written(source))
    try:
        data = written(source, max_bytes=int(2.2e6 + (exact - 2.2e6) * share) + 1)
    except photocd.SizeError as error:
        data = written(source, max_bytes=error.smallest)
    assert findings_of(data) == []
