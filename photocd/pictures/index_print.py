"""Draws an index print: sections with a heading, and their pictures in rows with captions."""

import functools
import math
from collections.abc import Sequence

from PIL import Image, ImageDraw

from ..core.arrays import Array
from .lettering import lettering
from .picture import enough_memory

#: In inches.
PAPERS = {"a4": (210 / 25.4, 297 / 25.4), "letter": (8.5, 11)}
PAGE_COLUMNS = 6
_GAP, _CAPTION, _HEADING = 12, 20, 32
_SMALL, _LARGE = 14, 18
_PAPER, _INK, _ALERT, _EMPTY = "white", "black", "#b00020", "#dddddd"


class IndexPrint:
    """An index print that is being drawn.

    `sections` are each heading with its number of pictures, which stand in squares of `side` pixels.

    A picture is drawn as it is added, so that only the print itself takes memory.
    """

    def __init__(self, sections: Sequence[tuple[str, int]], side: int, columns: int | None) -> None:
        counts = [count for _, count in sections]
        columns = min(columns or max(6, math.isqrt(sum(counts))), max(counts))
        self._side, self._headings, corners, top = side, [], [], _GAP
        self._breaks: list[int] = []  # where a page may end
        for heading, count in sections:
            self._headings.append((heading, top))
            top += _HEADING
            rows, step = -(-count // columns), side + _CAPTION + _GAP
            corners += [(_GAP + n % columns * (side + _GAP), top + n // columns * step) for n in range(count)]
            self._breaks += range(top + step, top + rows * step + 1, step)
            top += rows * step
        self._corners, self.size = iter(corners), (_GAP + columns * (side + _GAP), top)

    @functools.cached_property
    def image(self) -> Image.Image:
        with enough_memory("the sheet", self.size):
            image = Image.new("RGB", self.size, _PAPER)
        for heading, top in self._headings:
            _write(image, heading, (_GAP, top), image.width - 2 * _GAP, _LARGE, _INK)
        return image

    def pages(self, paper: str) -> tuple[list[Image.Image], float]:
        """The print cut between its rows into pages, and their pixels to an inch."""
        inches, margin = PAPERS[paper], self._side // 3
        dpi = (max(self.size[0], PAGE_COLUMNS * (self._side + _GAP)) + 2 * margin) / inches[0]
        size, pages, top = (round(inches[0] * dpi), round(inches[1] * dpi)), [], 0
        while top < self.size[1]:
            bottom = max(end for end in self._breaks if end - top <= size[1] - 2 * margin)
            pages.append(Image.new("RGB", size, _PAPER))
            pages[-1].paste(self.image.crop((0, top, self.size[0], bottom)), (margin, margin))
            top = bottom
        return pages, dpi

    def add(self, caption: str, pixels: Array | None, mark: str | None) -> None:
        """The next picture, or a grey square for None. `mark` says what is wrong with it."""
        (x, y), side = next(self._corners), self._side
        if pixels is None:
            self.image.paste(_EMPTY, (x, y, x + side, y + side))
        else:
            picture = Image.fromarray(pixels)
            self.image.paste(picture, (x + (side - picture.width) // 2, y + side - picture.height))
        text = f"{caption} ({mark})" if mark else caption
        _write(self.image, text, (x, y + side + 3), side, _SMALL, _ALERT if mark else _INK)


def _write(image: Image.Image, text: str, corner: tuple[int, int], width: int, size: int, ink: str) -> None:
    draw = ImageDraw.Draw(image)
    text, font = lettering(text[:300], size)
    while draw.textlength(text, font) > width:
        middle = len(text) // 2  # both ends say more than the middle
        text = f"{text[: middle - 2]}...{text[middle + 2 :]}"
    draw.text((corner[0] + (width - draw.textlength(text, font)) // 2, corner[1]), text, ink, font)
