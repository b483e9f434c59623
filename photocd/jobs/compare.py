"""How far apart two pictures are, whether Image Pacs or ordinary ones."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, field

import numpy as np

from ..colour.difference import delta_e, error_picture
from ..colour.equations import srgb_decode, srgb_encode
from ..colour.settings import render_settings
from ..colour.tones import TONES, ToneCurve
from ..core.arrays import Array
from ..core.errors import LevelError, PictureError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..disc.catalogue import image_pac_in
from ..imagepac.pyramid import plane_error
from ..kernels.threads import default_threads
from ..pictures.loading import PictureLike, load_picture
from ..pictures.picture import Picture, as_float, enough_memory
from ..pictures.profiles import for_tone
from ..reader.decoder import Decoder, OnDamage, open_picture
from ..reader.renderer import make_renderer


@dataclass(frozen=True)
class Comparison:
    """How two pictures differ.

    `psnr` is in decibels over R, G and B as displayed, and infinite for equal pictures.

    The colour differences are CIE 1976, and `delta_e` has one for each pixel. Between two Image Pacs that are
    stored the same way up, `planes_psnr` is over all samples of Y, C1 and C2. `notes` say what had to be
    assumed about an ordinary picture.
    """

    size: tuple[int, int]
    level: Level | None
    psnr: float
    planes_psnr: float | None
    mean_delta_e: float
    p99_delta_e: float
    max_delta_e: float
    delta_e: Array = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()

    def error_picture(self) -> Array:
        """The colour difference times 20, as uint8 grey: the error picture of Van Dyck and Rajala."""
        return error_picture(self.delta_e)


def compare(
    first: PictureLike,
    second: PictureLike,
    level: LevelLike | None = None,
    *,
    tone: ToneLike = "auto",
    on_damage: OnDamage = "raise",
) -> Comparison:
    """Compare two pictures of one size. An Image Pac is taken at the other's depth, and by default its size."""
    settings = render_settings({"tone": tone})
    with contextlib.ExitStack() as stack:
        pacs, pictures = [], []
        for source in (first, second):
            if ref := image_pac_in(source):
                pacs.append(stack.enter_context(open_picture(ref)))
            else:
                pictures.append(for_tone(load_picture(source), None))
        chosen = Level(level) if level and pacs else _common_level(pacs, [picture for picture, _ in pictures])
        if pictures and pictures[0][1].name == "linear":
            settings = settings._replace(tone=settings.tone or TONES["linear"])
        if pictures and pacs and not make_renderer(settings, pacs[0]).transform.tone.floating:
            settings = settings._replace(dtype=pictures[0][0].pixels.dtype)
        planes = [pac.planes(chosen, default_threads(), on_damage) for pac in pacs]
        for pac, stored in zip(pacs, planes, strict=True):
            renderer = make_renderer(settings, pac)
            pictures.append((Picture(pac.name, renderer.apply(stored)), renderer.transform.tone))
    (a, a_tone), (b, b_tone) = pictures
    if a.pixels.shape != b.pixels.shape:
        sizes = ("{} is {} x {}".format(side.name, *side.size) for side in (a, b))
        raise PictureError(f"{' but '.join(sizes)}; only pictures of one size can be compared")

    with enough_memory(a.name, a.size):
        differences = np.empty(a.pixels.shape[:2], np.float32)
        squares = 0.0
        for top in range(0, len(differences), 16):
            rows = slice(top, top + 16)
            a_signal, a_light = _displayed(a.pixels[rows], a_tone)
            b_signal, b_light = _displayed(b.pixels[rows], b_tone)
            squares += float(np.square(a_signal - b_signal).sum(dtype=np.float64))
            differences[rows] = delta_e(a_light, b_light)
        p99 = float(np.percentile(differences, 99))
    alike = len(pacs) == 2 and pacs[0].metadata.quarter_turns == pacs[1].metadata.quarter_turns
    return Comparison(
        size=a.size,
        level=chosen,
        psnr=10 * math.log10(a.pixels.size / squares) if squares else math.inf,
        planes_psnr=plane_error(*planes)[0] if alike else None,
        mean_delta_e=float(differences.mean(dtype=np.float64)),
        p99_delta_e=p99,
        max_delta_e=float(differences.max()),
        delta_e=differences,
        notes=tuple(f"{side.name}: {note}" for side in (a, b) for note in side.notes),
    )


def _common_level(pacs: list[Decoder], pictures: list[Picture]) -> Level | None:
    if not pacs:
        return None
    for pac in pacs:
        pac.size()  # raises for a file with no picture at all
    levels = [level for level in pacs[0].levels if level in pacs[-1].levels]
    if not pictures:
        return levels[-1]
    width, height = pictures[0].size
    for level in levels:
        if pacs[0].size(level) == (width, height):
            return level
    sizes = ", ".join("{} x {}".format(*pacs[0].size(level)) for level in levels)
    raise LevelError(f"{pictures[0].name} is {width} x {height}, but the sizes of {pacs[0].name} are {sizes}")


_BYTE_LIGHT = srgb_decode(np.arange(256) / 255)


def _displayed(pixels: Array, tone: ToneCurve) -> tuple[Array, Array]:
    """The sRGB signal and the linear light."""
    if tone.name == "linear":
        return srgb_encode(pixels), pixels
    signal = as_float(pixels)
    return signal, _BYTE_LIGHT[pixels] if pixels.dtype == np.uint8 else srgb_decode(signal)
