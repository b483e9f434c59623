"""The light that a tone squeezes out of the highlights, as a gain that puts it back."""

import numpy as np

from ..core.arrays import Array
from .convert import greys
from .equations import YCC_TO_DISPLAY, srgb_decode
from .spaces import SRGB
from .tones import to_light
from .transform import ColourTransform

_MIDDLE_GREY = 0.18  # a knee below this would be a quirk of the shadows
_FEWEST_STOPS, _MOST_STOPS = 1 / 64, 6.0  # viewers divide by the range


def gains_by_luma(transform: ColourTransform) -> tuple[Array, float]:
    """A byte for each luma, and the stops of gain that 255 stands for.

    Up to the knee, where shown light over scene light is greatest, there is no gain. Above it, that ratio is kept.
    """
    shown = srgb_decode(greys(transform._replace(dtype=np.dtype("uint16"), space=SRGB)) / 65535).mean(axis=1)
    light = to_light(np.arange(256) * YCC_TO_DISPLAY[0, 0])
    scene = transform.correction._replace(gains=(1, 1, 1)).apply(light[:, None]).mean(axis=1)
    ratios = np.maximum(shown, 1e-6) / np.maximum(scene, 1e-6)
    knee = int(np.argmax(np.where((shown >= min(_MIDDLE_GREY, shown.max())) & (scene > 0), ratios, 0)))
    stops = np.where(np.arange(256) > knee, np.clip(np.log2(ratios[knee] / ratios), 0, _MOST_STOPS), 0)
    top = max(float(stops.max()), _FEWEST_STOPS)
    return np.rint(255 * stops / top).astype(np.uint8), top
