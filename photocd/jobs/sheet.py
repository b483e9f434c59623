"""An index print, like the one that came in the case of every disc."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from ..colour.settings import RenderSettings
from ..core.arrays import Array
from ..core.errors import LimitError, PhotoCDError
from ..core.findings import summary
from ..core.levels import Level
from ..core.text import explain, printable
from ..disc.pictures import Catalogue
from ..pictures.lettering import lettering
from ..pictures.picture import enough_memory
from ..reader.decoder import Decoder, open_picture
from ..reader.renderer import Renderer
from .rolls import rolls

MOST_ON_A_SHEET = 2000
_GAP, _CAPTION, _HEADING = 12, 20, 32
_PAPER, _INK, _ALERT, _EMPTY = "white", "black", "#b00020", "#dddddd"


class Cell(NamedTuple):
    """`pixels` is None for a picture that cannot be read."""

    caption: str
    pixels: Array | None
    trouble: str | None = None


def preview(pac: Decoder, level: Level | None, settings: RenderSettings) -> tuple[Array, str | None]:
    """A small picture with any damage concealed, and a line on that damage. An overview gives the one level it has."""
    _, planes, findings = pac.decode(level if level in pac.levels else None, 1, thorough=False)
    return Renderer(settings, pac).apply(planes), f"{pac.name} is damaged: {summary(findings)}" if findings else None


def make_sections(
    sources: Sequence[Catalogue], level: Level, settings: RenderSettings
) -> Iterator[tuple[str, list[Cell]]]:
    if (count := sum(len(source.pictures) for source in sources)) > MOST_ON_A_SHEET:
        raise LimitError(f"the sources hold {count:,} pictures; the limit for one sheet is {MOST_ON_A_SHEET:,}")
    for heading, roll in rolls(sources):
        cells = []
        for number, ref in roll:
            caption = f"{number or ''}   {printable(ref.parts[-1])}".lstrip()
            try:
                with open_picture(ref) as pac:
                    cells.append(Cell(caption, *preview(pac, level, settings)))
            except (PhotoCDError, OSError) as error:
                cells.append(Cell(caption, None, explain(error, ref.path)))
        yield printable(heading), cells


def draw_sheet(sections: Sequence[tuple[str, Sequence[Cell]]], side: int, columns: int | None) -> Array:
    """Each section has a heading, and its pictures in squares of `side` pixels."""
    counts = [len(cells) for _, cells in sections]
    columns = min(columns or max(6, math.isqrt(sum(counts))), max(counts))
    height = _GAP + sum(_HEADING + (side + _CAPTION + _GAP) * -(-count // columns) for count in counts)
    size = _GAP + columns * (side + _GAP), height
    with enough_memory("the sheet", size):
        return np.asarray(_drawn(Image.new("RGB", size, _PAPER), sections, side, columns))


def _drawn(sheet: Image.Image, sections: Sequence[tuple[str, Sequence[Cell]]], side: int, columns: int) -> Image.Image:
    step_x, step_y = side + _GAP, side + _CAPTION + _GAP
    draw = ImageDraw.Draw(sheet)
    small, large = 14, 18

    def write(text: str, x: int, y: int, width: int, size: int, ink: str) -> None:
        text, font = lettering(text[:300], size)
        while draw.textlength(text, font) > width:
            middle = len(text) // 2  # both ends say more than the middle
            text = f"{text[: middle - 2]}...{text[middle + 2 :]}"
        draw.text((x + (width - draw.textlength(text, font)) // 2, y), text, ink, font)

    top = _GAP
    for heading, cells in sections:
        write(heading, _GAP, top, sheet.width - 2 * _GAP, large, _INK)
        top += _HEADING
        for index, cell in enumerate(cells):
            x, y = _GAP + index % columns * step_x, top + index // columns * step_y
            if cell.pixels is None:
                draw.rectangle((x, y, x + side - 1, y + side - 1), _EMPTY)
            else:
                picture = Image.fromarray(cell.pixels)
                sheet.paste(picture, (x + (side - picture.width) // 2, y + side - picture.height))
            state = " (unreadable)" if cell.pixels is None else " (damaged)" if cell.trouble else ""
            write(cell.caption + state, x, y + side + 3, side, small, _ALERT if state else _INK)
        top += step_y * -(-len(cells) // columns)
    return sheet
