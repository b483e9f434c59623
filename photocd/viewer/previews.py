"""What the page shows of a picture. Boxes and points are fractions of the picture as it is edited."""

import math
import struct
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..colour.convert import planes_to_rgb
from ..colour.correction import PIVOT
from ..colour.settings import render_settings
from ..colour.tones import TONES
from ..colour.transform import ColourTransform
from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.framing import Box
from ..core.levels import PLANE_NAMES, Level, levels_under, title
from ..core.options import Options
from ..core.text import runs
from ..jobs.metadata.edits import Edit
from ..kernels.threads import default_threads
from ..pictures.resizing import resized, resized_canvas
from ..reader.decoder import Decoder
from ..reader.regions import sound_region
from ..reader.renderer import make_renderer
from .album import Album

_MOST_PIXELS = 4096 * 2304  # a 4K screen
_GREY_PATCH = 0.006  # to either side of the point: enough pixels to even out the grain
_DARKEST_GREY, _LIGHTEST_BLACK = 0.005, 0.35
_MOST_STOPS_APART = 3


class Preview:
    """The views of one picture with its edit. The picture must stay open for as long as this is used."""

    def __init__(self, album: Album, index: int, pac: Decoder, edit: Edit) -> None:
        self._album, self._index, self._pac = album, index, pac
        self._top = Level.X16_BASE if pac.extension_fault() else pac.choose(None)
        self._renderer = make_renderer(render_settings(cast(Options, edit)), pac)
        self._framing, self._exposure = self._renderer.framing, edit.get("exposure", 0)

    def image(self, box: Box, side: int, *, quick: bool) -> tuple[bytes, dict[str, Any]]:
        """The box, at the smallest level's size at which the picture's longer side has `side` pixels, and its facts.

        A `quick` image is that level as it is stored. Any other is reduced from the top, whose colours are sharper.
        A BMP is quick to write and to read, and has the library's very pixels.
        """
        parts = {level: self._framing.part(level.size, box) for level in self._pac.levels if level <= self._top}
        fitting = [level for level, (part, _) in parts.items() if math.prod(part.size(level.size)) <= _MOST_PIXELS]
        level = next((level for level in fitting if max(self._renderer.size(level)) >= side), fitting[-1])
        (part, exact_box), threads = parts[level], default_threads()
        source = level if quick else self._top
        renderer, (_, top, _, bottom) = self._renderer._replace(framing=part), part.window(level.size)
        is_zoomed = 2 * (bottom - top) <= level.size[1]
        size = part.size(level.size)
        if is_zoomed and (pixels := sound_region(self._pac, source, renderer, threads)) is not None:
            pixels = resized(pixels, size, threads=threads)
        else:
            canvas = renderer.canvas(self._album.decoded(self._index, self._pac, source).planes)
            pixels = resized_canvas(canvas, size, threads).draw(0, size[1], threads)
        return _bmp(pixels), {
            "level": title(level),
            "side": max(self._renderer.size(level)),
            "box": exact_box,
            "size": self._renderer.size(self._top),
            "crop": self._framing.crop,
        }

    def black_at(self, x: float, y: float) -> list[float]:
        """The `black` that makes this spot black."""
        if (light := self._light_at(x, y)).max() > _LIGHTEST_BLACK:
            raise OptionError("That spot is too light to have been black. Try a darker one.")
        return [round(max(0.0, float(value)), 4) for value in light]

    def balance_for_grey(self, x: float, y: float) -> list[float]:
        """The gains that make this spot neutral. Their product is 1, so the picture stays about as bright."""
        correction = self._renderer.transform.correction
        if (light := self._light_at(x, y) - correction.black).max() < _DARKEST_GREY:
            raise OptionError("That spot is too dark to tell its colour. Try a lighter one.")
        if light.min() * 2**_MOST_STOPS_APART < light.max():
            raise OptionError("That spot is too colourful to have been grey. Try another.")
        # The spot is grey where contrast x (stops + balance) is the same in each channel.
        stops, softness = np.log2(light / PIVOT) + self._exposure, 1 / np.array(correction.contrast)
        return [round(float(gain), 4) for gain in 2 ** (softness * stops.sum() / softness.sum() - stops)]

    def _light_at(self, x: float, y: float) -> Array:
        """The light at a spot before any correction, which acts after the tone's own matrix."""
        level = min(self._top, Level.BASE)
        around = (x - _GREY_PATCH, y - _GREY_PATCH, x + _GREY_PATCH, y + _GREY_PATCH)
        part, _ = self._framing.part(level.size, cast(Box, tuple(np.clip(around, 0, 1))))
        tone = replace(TONES["linear"], matrix=self._renderer.transform.tone.matrix)
        planes = self._album.decoded(self._index, self._pac, level).planes
        return np.asarray(planes_to_rgb(planes, ColourTransform(tone, np.dtype("float32")), part).mean(axis=(0, 1)))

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


def _bmp(pixels: Array) -> bytes:
    """The pixels as a BMP file. This does not use Pillow, which a browser's Python lacks."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, -(-3 * width // 4) * 4), np.uint8)
    for channel in range(3):
        rows[::-1, 2 - channel : 3 * width : 3] = pixels[..., channel]
    return struct.pack("<2sI4xIIiiHH24x", b"BM", 54 + rows.size, 54, 40, width, height, 1, 24) + rows.data
