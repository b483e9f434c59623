"""Van Dyck and Rajala: colour spaces under direct quantisation and subband coding."""

from collections.abc import Iterator, Sequence

import numpy as np

from photocd.core.arrays import Array
from photocd.imagepac.quantisers import panter_dite

from . import spaces, subbands

SPACES = {
    "XYZ": spaces.XYZ,
    "NTSC RGB": spaces.NTSC_RGB,
    "YIQ": spaces.YIQ,
    "CIELAB": spaces.CIELAB,
    "PhotoYCC": spaces.PHOTOYCC,
}
ALLOCATIONS = ((5, 5, 5), (5, 4, 4), (4, 4, 4), (5, 3, 3), (4, 3, 3))
#: Bits for each band, lowest first; 0 drops it and None keeps it whole. Seven coded bands make 2.46:1.
CODERS: dict[str, Sequence[int | None]] = {
    "3 bands, unquantised": (None, None, None, 0, 0, 0, 0),
    "7 bands, unquantised": (None,) * 7,
    "3 bands, coded": (6, 5, 5, 0, 0, 0, 0),
    "7 bands, coded": (6, 5, 5, 4, 3, 3, 2),
}
TRIALS = (*(",".join(map(str, bits)) for bits in ALLOCATIONS), *CODERS)
_BINS = 100
_TAIL = 0.0005


def quantised(values: Array, bits: int) -> Array:
    # As in the paper, a few outliers are left out of the design. They fall into the outermost cells.
    low, high = np.quantile(values, (_TAIL, 1 - _TAIL))
    if high - low < 1e-9:
        return np.full_like(values, low)
    counts, edges = np.histogram(values, _BINS, (low, high))
    return panter_dite((edges[:-1] + edges[1:]) / 2, counts, 1 << bits)(values)


def subband_coded(plane: Array, allocation: Sequence[int | None]) -> Array:
    coefficients = subbands.analyse(plane)
    for band, bits in zip(subbands.bands(coefficients), allocation, strict=True):
        if bits is not None:
            band[:] = quantised(band, bits) if bits else 0
    return subbands.synthesise(coefficients)


def differences(rgb: Array) -> Iterator[tuple[str, str, Array]]:
    """The colour difference at every pixel, for each space and trial."""
    xyz = spaces.SRGB.inverse(rgb / 255)
    for name, space in SPACES.items():
        planes = np.moveaxis(space.forward(xyz), 2, 0)
        results = [[quantised(*pair) for pair in zip(planes, bits, strict=True)] for bits in ALLOCATIONS]
        results += [[subband_coded(plane, allocation) for plane in planes] for allocation in CODERS.values()]
        for trial, result in zip(TRIALS, results, strict=True):
            yield name, trial, spaces.xyz_difference(xyz, space.inverse(np.stack(result, axis=2)))
