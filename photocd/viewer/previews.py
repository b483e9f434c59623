"""What the page shows of a picture. Boxes and points are fractions of the picture as it is edited."""

import math
import struct
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..colour.convert import planes_to_rgb
from ..colour.settings import render_settings
from ..colour.tones import TONES
from ..colour.transform import ColourTransform
from ..core.arrays import Array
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

_MOST_PIXELS = 6144 * 3456  # a 6K screen


class Preview:
    """The views of one picture with its edit. The picture must stay open for as long as this is used."""

    def __init__(self, album: Album, index: int, pac: Decoder, edit: Edit) -> None:
        self._album, self._index, self._pac = album, index, pac
        self._top = Level.X16_BASE if pac.extension_fault() else pac.choose(None)
        self._renderer = make_renderer(render_settings(cast(Options, edit)), pac)
        self._framing, self.correction = self._renderer.framing, self._renderer.transform.correction
        self.exposure: float = edit.get("exposure", 0)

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

    def light(self, box: Box) -> Array:
        """The light in a box before any correction, which acts after the tone's own matrix."""
        level = min(self._top, Level.BASE)
        part, _ = self._framing.part(level.size, box)
        tone = replace(TONES["linear"], matrix=self._renderer.transform.tone.matrix)
        planes = self._album.decoded(self._index, self._pac, level).planes
        return planes_to_rgb(planes, ColourTransform(tone, np.dtype("float32")), part)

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
