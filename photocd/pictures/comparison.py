"""How far apart two pictures are, whether Image Pacs or ordinary ones."""

import contextlib
import math
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Array
from .._errors import LevelError, PictureError
from .._levels import Level
from .._ycc import ToneLike, automatic_tone, resolve_tone
from ..codec.pyramid import plane_error
from ..colour.convert import make_look, planes_to_rgb
from ..colour.difference import delta_e, error_picture
from ..colour.equations import srgb_decode, srgb_encode
from ..colour.tones import TONES, Tone
from ..reader.pac import ImagePac, OnDamage
from .loading import Picture, PictureLike, as_float, load_picture, open_if_image_pac
from .profiles import for_tone


@dataclass(frozen=True)
class Comparison:
    """`psnr` is in decibels over R, G and B as displayed, and infinite for equal pictures.

    The colour differences are CIE 1976, and `delta_e` has one for each pixel. Between two Image Pacs that are
    stored the same way up, `planes_psnr` is over all samples of Y, C1 and C2.
    """

    size: tuple[int, int]
    level: Level | None
    psnr: float
    planes_psnr: float | None
    mean_delta_e: float
    p99_delta_e: float
    max_delta_e: float
    delta_e: Array = field(repr=False, compare=False)

    def error_picture(self) -> Array:
        """The colour difference times 20, as uint8 grey: the error picture of Van Dyck and Rajala."""
        return error_picture(self.delta_e)


def compare(
    first: PictureLike,
    second: PictureLike,
    level: Level | str | None = None,
    *,
    tone: ToneLike = "auto",
    on_damage: OnDamage = "raise",
) -> Comparison:
    """Compare two pictures of one size. An Image Pac is taken at the other's depth, and by default its size."""
    chosen_tone = resolve_tone(tone)
    with contextlib.ExitStack() as stack:
        sides: list[ImagePac | tuple[Picture, Tone]] = []
        for source in (first, second):
            pac = open_if_image_pac(source)
            sides.append(stack.enter_context(pac) if pac else for_tone(load_picture(source), None))
        pacs = [side for side in sides if isinstance(side, ImagePac)]
        pictures = [side for side in sides if not isinstance(side, ImagePac)]
        chosen = Level(level) if level and pacs else _common_level(pacs, [picture for picture, _ in pictures])
        if pictures and pictures[0][1].name == "linear":
            chosen_tone = chosen_tone or TONES["linear"]
        dtype = pictures[0][0].pixels.dtype if pictures else None
        planes = [pac.planes(chosen, on_damage=on_damage) for pac in pacs]
        for pac, stored in zip(pacs, planes, strict=True):
            shown = chosen_tone or automatic_tone(pac.metadata.workstation_maker)
            look = make_look(shown, None if shown.floating else dtype)
            pictures.append((Picture(pac.name, planes_to_rgb(stored, look, pac.metadata.quarter_turns)), shown))
    (a, a_tone), (b, b_tone) = pictures
    if a.pixels.shape != b.pixels.shape:
        sizes = (f"{side.name} is {side.pixels.shape[1]} x {side.pixels.shape[0]}" for side in (a, b))
        raise PictureError(f"{' but '.join(sizes)}; only pictures of one size can be compared")

    differences = np.empty(a.pixels.shape[:2], np.float32)
    squares = 0.0
    for top in range(0, len(differences), 16):
        rows = slice(top, top + 16)
        (a_signal, a_light), (b_signal, b_light) = (
            _displayed(a.pixels[rows], a_tone),
            _displayed(b.pixels[rows], b_tone),
        )
        squares += float(np.square(a_signal - b_signal).sum(dtype=np.float64))
        differences[rows] = delta_e(a_light, b_light)
    alike = len(pacs) == 2 and pacs[0].metadata.quarter_turns == pacs[1].metadata.quarter_turns
    return Comparison(
        size=(differences.shape[1], len(differences)),
        level=chosen,
        psnr=10 * math.log10(a.pixels.size / squares) if squares else math.inf,
        planes_psnr=plane_error(*planes)[0] if alike else None,
        mean_delta_e=float(differences.mean(dtype=np.float64)),
        p99_delta_e=float(np.percentile(differences, 99)),
        max_delta_e=float(differences.max()),
        delta_e=differences,
    )


def _common_level(pacs: list[ImagePac], pictures: list[Picture]) -> Level | None:
    if not pacs:
        return None
    for pac in pacs:
        pac.size()  # raises for a file with no picture at all
    levels = [level for level in pacs[0].levels if level in pacs[-1].levels]
    if not pictures:
        return levels[-1]
    height, width = pictures[0].pixels.shape[:2]
    for level in levels:
        if pacs[0].size(level) == (width, height):
            return level
    sizes = ", ".join("{} x {}".format(*pacs[0].size(level)) for level in levels)
    raise LevelError(f"{pictures[0].name} is {width} x {height}, but the sizes of {pacs[0].name} are {sizes}")


_BYTE_LIGHT = srgb_decode(np.arange(256) / 255)


def _displayed(pixels: Array, tone: Tone) -> tuple[Array, Array]:
    """The sRGB signal and the linear light."""
    if tone.name == "linear":
        return srgb_encode(pixels), pixels
    signal = as_float(pixels)
    return signal, _BYTE_LIGHT[pixels] if pixels.dtype == np.uint8 else srgb_decode(signal)
