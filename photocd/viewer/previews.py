"""What the page shows of a picture. Boxes and points are fractions of the picture as it is edited."""

import io
import math
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..colour.convert import planes_to_rgb
from ..colour.settings import render_settings
from ..colour.tones import TONES
from ..colour.transform import ColourTransform
from ..core.errors import OptionError
from ..core.framing import Box
from ..core.levels import PLANE_NAMES, Level, levels_under, title
from ..core.options import Options
from ..core.text import runs
from ..jobs.edits import Edit
from ..kernels.threads import default_threads
from ..pictures import pillow
from ..reader.decoder import Decoder
from ..reader.regions import sound_region
from ..reader.renderer import make_renderer
from .album import Album

_MOST_PIXELS = 4096 * 2304  # a 4K screen
_GREY_PATCH = 0.006  # to either side of the point: enough pixels to even out the grain
_DARKEST_GREY = 0.005
_MOST_STOPS_APART = 3


class Preview:
    """The picture must stay open for as long as this is used."""

    def __init__(self, album: Album, index: int, pac: Decoder, edit: Edit) -> None:
        self._album, self._index, self._pac = album, index, pac
        self._top = Level.X16_BASE if pac.extension_fault() else pac.choose(None)
        self._renderer = make_renderer(render_settings(cast(Options, edit)), pac)
        self._framing = self._renderer.framing

    def image(self, box: Box, side: int) -> tuple[bytes, dict[str, Any]]:
        """The box, from the smallest level in which the picture's longer side has `side` pixels, and facts about it.

        A BMP is quick to write and to read, and has the library's very pixels.
        """
        parts = {level: self._framing.part(level.size, box) for level in self._pac.levels if level <= self._top}
        fitting = [level for level, (part, _) in parts.items() if math.prod(part.size(level.size)) <= _MOST_PIXELS]
        level = next((level for level in fitting if max(self._renderer.size(level)) >= side), fitting[-1])
        (part, exact_box), threads = parts[level], default_threads()
        renderer, (_, top, _, bottom) = self._renderer._replace(framing=part), part.window(level.size)
        is_zoomed = 2 * (bottom - top) <= level.size[1]
        if not is_zoomed or (pixels := sound_region(self._pac, level, renderer, threads)) is None:
            pixels = renderer.apply(self._album.decoded(self._index, self._pac, level).planes, threads)
        pillow.save(file := io.BytesIO(), pixels, "BMP")
        return file.getvalue(), {
            "level": title(level),
            "side": max(self._renderer.size(level)),
            "box": exact_box,
            "size": self._renderer.size(self._top),
            "crop": self._framing.crop,
        }

    def balance_for_grey(self, x: float, y: float) -> list[float]:
        """The gains that make this spot neutral. Their product is 1, so the picture stays about as bright."""
        level = min(self._top, Level.BASE)
        around = (x - _GREY_PATCH, y - _GREY_PATCH, x + _GREY_PATCH, y + _GREY_PATCH)
        part, _ = self._framing.part(level.size, cast(Box, tuple(np.clip(around, 0, 1))))
        # Gains act behind the tone's own matrix.
        transform = ColourTransform(
            replace(TONES["linear"], matrix=self._renderer.transform.tone.matrix), np.dtype("float32")
        )
        light = planes_to_rgb(self._album.decoded(self._index, self._pac, level).planes, transform, part).mean(
            axis=(0, 1)
        )
        if light.max() < _DARKEST_GREY:
            raise OptionError("That spot is too dark to tell its colour. Try a lighter one.")
        if light.min() * 2**_MOST_STOPS_APART < light.max():
            raise OptionError("That spot is too colourful to have been grey. Try another.")
        return [round(float(gain), 4) for gain in np.cbrt(light.prod()) / light]

    def healed(self) -> list[Box]:
        """The rows of the largest level that are estimates. They may lie outside a crop."""
        left, top, right, bottom = self._framing.crop
        boxes = set()
        for finding in self._album.findings(self._index, self._pac):
            if finding.level and finding.level in levels_under(self._top) and not finding.harmless:
                height = finding.level.size[1] // (2 if finding.plane in PLANE_NAMES[1:] else 1)
                for run in runs(finding.rows):
                    turned = self._framing.keeping((0, run.start / height, 1, run.stop / height)).crop
                    boxes.add(tuple((np.array(turned) - (left, top) * 2) / ((right - left, bottom - top) * 2)))
        return cast(list[Box], sorted(boxes))
