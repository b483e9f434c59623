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
from ..core.errors import PictureError
from ..core.levels import Level, LevelLike
from ..core.options import ToneLike
from ..disc.catalogue import image_pac_in
from ..imagepac.pyramid import plane_error
from ..kernels.threads import default_threads
from ..pictures.loading import PictureLike, load_picture
from ..pictures.picture import Picture, as_eight_bits, as_float, enough_memory
from ..pictures.profiles import for_tone
from ..pictures.resizing import resized
from ..reader.decoder import Decoder, OnDamage, open_picture
from ..reader.renderer import make_renderer
from ..writer.framing import FITS, Fit, framed

_THUMBNAIL_SIDE = 768  # pixels, at which the ways to fit a picture are tried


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
    """Compare two pictures. An Image Pac is taken at the other's depth, and by default at its size.

    If the Image Pac has no level of that size, the other picture is fitted to its largest level as `write` would.
    """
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
    if len(pacs) == 1 and pictures[0][0].size != pictures[1][0].size:
        pictures[0] = (_fitted(pictures[0][0], pictures[1][0]), pictures[0][1])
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
    return next((level for level in levels if pacs[0].size(level) == pictures[0].size), levels[-1])


def _fitted(original: Picture, decoded: Picture) -> Picture:
    """The original in the frame of a decoded Image Pac. A file does not note its `fit`, so the nearest is taken."""
    with enough_memory(original.name, original.size):
        small_original, small_decoded = _thumbnail(original), _thumbnail(decoded)

        def distance(fit: Fit) -> float:
            trial = framed(small_original, (small_decoded.shape[1], len(small_decoded)), fit)
            return float(np.abs(trial.astype(np.int16) - small_decoded).mean())

        fit = min(FITS, key=distance)
        note = "it is {} x {}, and was fitted to {} x {}".format(*original.size, *decoded.size)
        pixels = framed(original.pixels, decoded.size, fit)
    return original._replace(pixels=pixels, notes=(*original.notes, f"{note} (fit: {fit})"))


def _thumbnail(picture: Picture) -> Array:
    scale = _THUMBNAIL_SIDE / max(picture.size)
    width, height = (max(1, round(side * scale)) for side in picture.size)
    return resized(as_eight_bits(picture.pixels), (width, height))


_BYTE_LIGHT = srgb_decode(np.arange(256) / 255)


def _displayed(pixels: Array, tone: ToneCurve) -> tuple[Array, Array]:
    """The sRGB signal and the linear light."""
    if tone.name == "linear":
        return srgb_encode(pixels), pixels
    signal = as_float(pixels)
    return signal, _BYTE_LIGHT[pixels] if pixels.dtype == np.uint8 else srgb_decode(signal)
