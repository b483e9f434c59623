"""An index print, like the one that came in the case of every disc."""

import math
import os
from collections.abc import Sequence
from typing import NamedTuple

from PIL import Image, ImageDraw, ImageFont

from .._arrays import Array
from .._findings import summary
from .._levels import Level
from .._ycc import automatic_tone
from ..colour.convert import make_look, planes_to_rgb
from ..colour.tones import Tone
from ..reader.disc import Disc, Entry

MOST_ON_A_SHEET = 2000
_GAP, _CAPTION, _HEADING = 12, 20, 32
_PAPER, _INK, _ALERT, _EMPTY = "white", "black", "#b00020", "#dddddd"


class Cell(NamedTuple):
    """`pixels` is None for a picture that cannot be read."""

    caption: str
    pixels: Array | None
    trouble: str | None = None


def heading_for(disc: Disc, entry: Entry) -> str:
    """The pictures of one folder or disc stand together."""
    if disc.kind == "image pac":
        return os.path.dirname(disc.name)
    return os.path.join(disc.name, os.path.dirname(entry.path)).removesuffix(os.sep)


def make_cell(caption: str, entry: Entry, level: Level | None, tone: Tone | None) -> Cell:
    """A small upright picture, with any damage concealed. An overview gives the one level it has."""
    with entry.open() as pac:
        _, planes, findings = pac._decode(level if level in pac.levels else None, 1, thorough=False)
    look = make_look(tone or automatic_tone(pac.metadata.workstation_maker), "uint8")
    trouble = f"{pac.name} is damaged: {summary(findings)}" if findings else None
    return Cell(caption, planes_to_rgb(planes, look, pac.metadata.quarter_turns), trouble)


def draw_sheet(sections: Sequence[tuple[str, Sequence[Cell]]], side: int, columns: int | None) -> Image.Image:
    """Each section has a heading, and its pictures in squares of `side` pixels."""
    counts = [len(cells) for _, cells in sections]
    columns = min(columns or max(6, math.isqrt(sum(counts))), max(counts))
    step_x, step_y = side + _GAP, side + _CAPTION + _GAP
    height = _GAP + sum(_HEADING + step_y * -(-count // columns) for count in counts)
    sheet = Image.new("RGB", (_GAP + columns * step_x, height), _PAPER)
    draw = ImageDraw.Draw(sheet)
    small, large = ImageFont.load_default(14), ImageFont.load_default(18)

    def write(
        text: str, x: int, y: int, width: int, font: ImageFont.FreeTypeFont | ImageFont.ImageFont, ink: str
    ) -> None:
        text = text[:300]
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
