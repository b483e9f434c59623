"""Turns a picture into planes that suit the way in which every reader decodes them.

The chroma is fitted to the format's doubling. Each luma sample then makes up for what is still wrong with its chroma.
Both steps allow for clipping: where a channel is already black or white, an error beyond that does not show.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..colour.convert import fitted_luma
from ..colour.tones import ToneCurve
from ..core.arrays import Array, Planes
from ..imagepac.chroma_fit import fitted_chroma
from ..imagepac.pyramid import doubled
from ..kernels.threads import parallel_map, split_rows

#: A second fit aims this far past the hidden errors of the first, and so gets about as far as three more fits would.
_OVERSHOOT = 1.5
_LEAST_ERROR = 2  # codes of chroma; a smaller error may be rounding alone
_BAND = 64  # rows, so that temporaries stay in the cache


class _Clipped(NamedTuple):
    """Some pixels whose error is partly hidden by clipping.

    places: their rows and columns. luma: what is best added to their luma. chroma: the hidden part, as C1 and C2.
    """

    places: tuple[Array, ...]
    luma: Array
    chroma: Array


def fitted_planes(pixels: Array, chroma: Sequence[Array], tone: ToneCurve, doublings: int, threads: int) -> Planes:
    """The planes of a picture that lies as it is to be stored, given its full-size chroma.

    `doublings` is how often a reader doubles the stored chroma: twice at 4Base, and otherwise once.
    """

    def fit(plane: Array) -> tuple[Array, Array]:
        """The chroma at half the picture's size, and at its full size."""
        stored = fitted_chroma(plane, doublings)
        half = doubled(stored) if doublings == 2 else stored
        return half, doubled(half)

    def for_clipped_pixels(decoded: Sequence[Array], change: Callable[[slice, _Clipped], None]) -> None:
        def work(first: int, last: int) -> None:
            for rows in (slice(top, min(top + _BAND, last)) for top in range(first, last, _BAND)):
                errors = [np.subtract(a[rows], b[rows], dtype=np.int16) for a, b in zip(decoded, chroma, strict=True)]
                change(rows, _find_clipped(pixels[rows], errors, tone))

        if pixels.dtype.kind != "f" or tone.clamped:
            split_rows(work, len(pixels), threads)

    def aim_past(rows: slice, clipped: _Clipped) -> None:
        for aim, hidden in zip(aims, clipped.chroma, strict=True):
            _add(aim[rows], clipped.places, _OVERSHOOT * hidden)

    aims = [plane.copy() for plane in chroma]
    for_clipped_pixels([full for _, full in parallel_map(fit, chroma, threads)], aim_past)
    (c1, decoded_c1), (c2, decoded_c2) = parallel_map(fit, aims, threads)
    luma = fitted_luma(pixels, tone, decoded_c1, decoded_c2, threads)
    for_clipped_pixels([decoded_c1, decoded_c2], lambda rows, clipped: _add(luma[rows], clipped.places, clipped.luma))
    return Planes(luma, c1, c2)


def _find_clipped(pixels: Array, chroma_errors: Sequence[Array], tone: ToneCurve) -> _Clipped:
    """The pixels that have a channel at black or white, and whose decoded chroma is wrong by more than rounding."""
    white = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    wrong = np.flatnonzero(np.maximum(*map(np.abs, chroma_errors)) >= _LEAST_ERROR)
    channels = pixels.reshape(-1, 3).take(wrong, axis=0).T
    sides = (channels >= white).astype(np.int8) - (channels <= 0)
    is_clipped = (sides[0] | sides[1] | sides[2]) != 0
    found, sides = wrong[is_clipped], sides[:, is_clipped]

    along_luma = tone.matrix[:, :1]

    def best_luma_change(errors: Array, counted: Array) -> Array:
        weights = along_luma * counted
        return np.asarray(-(weights * errors).sum(axis=0) / np.maximum((weights * along_luma).sum(axis=0), 1e-6))

    errors = tone.matrix[:, 1:] @ np.array([plane.take(found) for plane in chroma_errors])
    errors += along_luma * best_luma_change(errors, np.array(True))  # as `fitted_luma` leaves them
    luma = best_luma_change(errors, errors * sides <= 0)
    errors += along_luma * luma
    hidden = np.linalg.inv(tone.matrix)[1:] @ np.where(errors * sides > 0, errors, 0)
    return _Clipped(np.unravel_index(found, pixels.shape[:2]), luma, hidden)


def _add(plane: Array, places: tuple[Array, ...], changes: Array) -> None:
    plane[places] = np.clip(np.rint(plane[places] + changes), 0, 255)
