"""Draws an index print: sections with a heading, and their pictures in rows with captions."""

import functools
import io
import math
from collections.abc import Sequence

import numpy as np
import tifffile
from PIL import Image, ImageDraw

from ..core.arrays import Array
from .lettering import lettering
from .picture import enough_memory
from .tags import SCREEN_DPI

#: In inches.
PAPERS = {"a4": (210 / 25.4, 297 / 25.4), "letter": (8.5, 11)}
_PAGE_COLUMNS = 6
_GAP, _CAPTION, _HEADING = 12, 20, 32
_SMALL, _LARGE = 14, 18
_PAPER, _INK, _ALERT, _EMPTY = "white", "black", "#b00020", "#dddddd"


class IndexPrint:
    """An index print that is being drawn, on pages of a `paper` or else on one page of any length.

    `sections` are each heading with its number of pictures, which stand in squares of `side` pixels.

    A picture is drawn as it is added, so that little more than one page takes memory.
    """

    def __init__(
        self, sections: Sequence[tuple[str, int]], side: int, columns: int | None, paper: str | None = None
    ) -> None:
        counts = [count for _, count in sections]
        columns = min(columns or (_PAGE_COLUMNS if paper else max(6, math.isqrt(sum(counts)))), max(counts))
        self._side, self._margin = side, _GAP + (side // 3 if paper else 0)
        width = max(columns, _PAGE_COLUMNS if paper else 0) * (side + _GAP) - _GAP + 2 * self._margin
        self.dpi = width / PAPERS[paper][0] if paper else SCREEN_DPI
        height = round(PAPERS[paper][1] * self.dpi) if paper else 0
        self._headings: dict[int, list[tuple[str, int]]] = {}  # by page
        corners, page, top, step = [], 0, self._margin, side + _CAPTION + _GAP
        for heading, count in sections:
            for first in range(0, count, columns):
                if paper and top + (0 if first else _HEADING) + step > height - self._margin:
                    page, top = page + 1, self._margin
                if not first:
                    self._headings.setdefault(page, []).append((heading, top))
                    top += _HEADING
                corners += [(page, self._margin + n * (side + _GAP), top) for n in range(min(columns, count - first))]
                top += step
        self._corners, self.size = iter(corners), (width, height or top)
        self._number, self._finished = 0, io.BytesIO()  # the pages before this one, packed as a TIFF

    @functools.cached_property
    def _page(self) -> Image.Image:
        with enough_memory("the sheet", self.size):
            page = Image.new("RGB", self.size, _PAPER)
        for heading, top in self._headings.get(self._number, ()):
            _write(page, heading, (self._margin, top), self.size[0] - 2 * self._margin, _LARGE, _INK)
        return page

    def _turn_page(self) -> None:
        self._finished.seek(0)
        pixels = np.asarray(self._page)
        tifffile.imwrite(self._finished, pixels, append=self._number > 0, compression="zlib", metadata=None)
        self._number += 1
        del self._page

    def finished(self) -> Image.Image:
        """The print, with a frame for each page."""
        if not self._number:
            return self._page
        self._turn_page()
        return Image.open(self._finished)

    def add(self, caption: str, pixels: Array | None, mark: str | None) -> None:
        """The next picture, or a grey square for None. `mark` says what is wrong with it."""
        (number, x, y), side = next(self._corners), self._side
        if number != self._number:
            self._turn_page()
        page = self._page
        if pixels is None:
            page.paste(_EMPTY, (x, y, x + side, y + side))
        else:
            picture = Image.fromarray(pixels)
            page.paste(picture, (x + (side - picture.width) // 2, y + side - picture.height))
        text = f"{caption} ({mark})" if mark else caption
        _write(page, text, (x, y + side + 3), side, _SMALL, _ALERT if mark else _INK)


def _write(image: Image.Image, text: str, corner: tuple[int, int], width: int, size: int, ink: str) -> None:
    draw = ImageDraw.Draw(image)
    text, font = lettering(text[:300], size)
    while draw.textlength(text, font) > width:
        middle = len(text) // 2  # both ends say more than the middle
        text = f"{text[: middle - 2]}...{text[middle + 2 :]}"
    draw.text((corner[0] + (width - draw.textlength(text, font)) // 2, corner[1]), text, ink, font)
