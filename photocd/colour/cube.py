""".cube files as tones: a curve for each channel, a 3D table, or the first leading into the second."""

import functools
import io
import math
import re

import numpy as np

from ..core.arrays import Array
from ..core.errors import CurveError
from ..core.text import decode_text
from .tones import FULL_SCALES, ToneCurve, curve_tone

#: The title of a table from `photocd lut`, whose inputs are not those that a tone has.
PHOTO_YCC_TITLE = "photocd: PhotoYCC (Y, C1, C2) to RGB"
_LARGEST = {"LUT_1D_SIZE": 65536, "LUT_3D_SIZE": 73}  # the most that the limit on lines has room for
_NUMBERS_AFTER = dict.fromkeys(_LARGEST, 1) | {
    "DOMAIN_MIN": 3,
    "DOMAIN_MAX": 3,
    "LUT_1D_INPUT_RANGE": 2,
    "LUT_3D_INPUT_RANGE": 2,
}
_KEYWORD = re.compile(r"\n[^\S\n]*(?=[A-Za-z])(TITLE|LUT_\w+|DOMAIN_\w+)([^\n#]*)", re.IGNORECASE)
_BLOCK_SIZE = 1 << 16  # characters
_BLOCK = re.compile(rf"(?s:.{{1,{_BLOCK_SIZE}}})[^\n]{{0,{_BLOCK_SIZE}}}")
_MOST_KEYWORDS = 100
_MOST_LINES = 400_000  # more would take over a second to refuse; a table of 65 to a side has 274,625
_BRIGHTEST = 8  # times white; a table that goes further is on some other scale


@functools.lru_cache(maxsize=4)
def parse_cube(data: bytes, name: str) -> ToneCurve:
    """The tone that a .cube file describes. The file's input from 0 to 1 stands for display codes 0 to 346."""
    text = "\n" + decode_text(data).replace("\r\n", "\n").replace("\r", "\n")
    if PHOTO_YCC_TITLE in text:
        raise CurveError(
            f"{name} is a table for other programs, whose inputs are Y, C1 and C2, but a tone's inputs are R, G and B; "
            "give the options that it was made with, or write it as .icc and give that as the profile"
        )
    if (lines := text.count("\n") - 1) > _MOST_LINES:
        raise CurveError(f"{name} has {lines:,} lines; the limit for a .cube file is {_MOST_LINES:,}")
    header = _header(text, name)
    points, side = (int(header.get(keyword, [0])[0]) for keyword in _LARGEST)
    rows = _rows(_KEYWORD.sub("\n", text), name)
    if len(rows) != points + side**3:
        sizes = " and ".join(f"{keyword} is {header[keyword][0]:g}" for keyword in _LARGEST if keyword in header)
        raise CurveError(f"{name}: {sizes}, which takes {points + side**3:,} rows, but {len(rows):,} rows follow")
    domain = header.get("DOMAIN_MIN", [0.0] * 3), header.get("DOMAIN_MAX", [1.0] * 3)
    low, high = _span(header, "LUT_1D_INPUT_RANGE" if points else "LUT_3D_INPUT_RANGE", domain, name)
    if (top := high.max()) in FULL_SCALES:
        low, high = low / top, high / top
    if not side:
        return curve_tone(_to_unit_scale(rows, name), low, high)
    shaper = np.array([[0.0] * 3, [1.0] * 3])
    if points:
        start, stop = _span(header, "LUT_3D_INPUT_RANGE", ([0.0] * 3, [1.0] * 3), name)
        shaper = (
            (rows[:points] - start) / (stop - start)
            if "LUT_3D_INPUT_RANGE" in header
            else _to_unit_scale(rows[:points], name)
        )
    curve = curve_tone(shaper, low, high).shape
    nodes = _to_unit_scale(rows[points:], name).reshape(side, side, side, 3)
    origin = (parse_cube, (data, name))
    return ToneCurve("cube", lambda codes: np.clip(curve(codes), 0, 1) * (side - 1), nodes=nodes, origin=origin)


def _header(text: str, name: str) -> dict[str, list[float]]:
    header, line, position = {}, 1, 0
    for count, match in enumerate(_KEYWORD.finditer(text)):
        if count == _MOST_KEYWORDS:
            raise CurveError(f"{name} is not a .cube file: it has over {_MOST_KEYWORDS} lines of header")
        line, position = line + text.count("\n", position, match.start()), match.start()
        keyword, where = match[1].upper(), f"{name}, line {line}"
        if keyword == "TITLE":
            continue
        if keyword not in _NUMBERS_AFTER:
            raise CurveError(f"{where}: {keyword[:60]!r} is not supported")
        header[keyword] = [first, *_] = _numbers(match[2].split(None, 4), _NUMBERS_AFTER[keyword], where)
        if keyword in _LARGEST and not (first.is_integer() and 2 <= first <= _LARGEST[keyword]):
            raise CurveError(f"{name}: {keyword} is {first:g}; expected 2 to {_LARGEST[keyword]}")
    if not header.keys() & _LARGEST:
        raise CurveError(f"{name} is not a .cube file: it has no LUT_1D_SIZE or LUT_3D_SIZE line")
    return header


def _rows(text: str, name: str) -> Array:
    """The table's rows. A block at a time keeps a wrong file cheap to refuse."""
    blocks, line = [], 0
    for found in _BLOCK.finditer(text):
        blocks.append(_block(found[0], line, name))
        line += found[0].count("\n")
    return np.concatenate(blocks)


def _block(text: str, first_line: int, name: str) -> Array:
    try:
        # The added row fixes the width, and spares numpy's warning about a file with none.
        rows = np.loadtxt(io.StringIO("0 0 0\n" + text), ndmin=2)[1:]
        if np.all(np.abs(rows) < 1e30):
            return rows
    except ValueError:
        pass
    # The slow way, which can name the line.
    lines = enumerate((line.partition("#")[0].split() for line in io.StringIO(text)), first_line)
    return np.array([_numbers(words, 3, f"{name}, line {number}") for number, words in lines if words]).reshape(-1, 3)


def _span(
    header: dict[str, list[float]], keyword: str, default: tuple[list[float], list[float]], name: str
) -> tuple[Array, Array]:
    low, high = ([end] * 3 for end in header[keyword]) if keyword in header else default
    if any(b - a < 1e-30 for a, b in zip(low, high, strict=True)):
        raise CurveError(f"{name}: the domain's minimum {low} is not below its maximum {high}")
    return np.array(low), np.array(high)


def _to_unit_scale(rows: Array, name: str) -> Array:
    if (top := rows.max()) in FULL_SCALES:
        rows = rows / top
    if np.abs(rows).max() > _BRIGHTEST:
        scales = ", ".join(map(str, FULL_SCALES[1:]))
        raise CurveError(
            f"{name}: the values run from {rows.min():g} to {rows.max():g}, so it is not clear what white is; "
            f"expected 0 to 1, or a largest value of exactly {scales}"
        )
    return rows


def _numbers(words: list[str], count: int, where: str) -> list[float]:
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(math.isfinite(n) and abs(n) < 1e30 for n in numbers):
        expected = "a number" if count == 1 else f"{count} numbers with spaces between and decimal points"
        raise CurveError(f"{where}: expected {expected}, found {' '.join(words)[:60]!r}")
    return numbers
