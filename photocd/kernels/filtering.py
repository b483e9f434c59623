"""Separable filters for pictures and planes of bytes, on top of the kernels `filter_rows` and `transpose`."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..core.arrays import Array

_ONE = 1 << 22  # the fixed point of the weights


class Filter(NamedTuple):
    """A filter along one axis. Output sample `n` is the sum of `weights[n]` times the samples from `starts[n]` on."""

    starts: Array
    weights: Array

    @classmethod
    def of(cls, starts: Array, weights: Array) -> "Filter":
        """The filter with these real weights. The positive weights of one output must add up to less than 2."""
        fixed = np.trunc(weights * _ONE + np.copysign(0.5, weights))
        return cls(np.ascontiguousarray(starts, np.int64), np.ascontiguousarray(fixed, np.int32))

    def part(self, first: int, last: int) -> tuple["Filter", range]:
        """The filter that gives only some of the outputs, and the samples that it is to be applied to."""
        starts = self.starts[first:last]
        needed = range(int(starts[0]), int(starts[-1]) + self.weights.shape[1])
        return Filter(starts - needed.start, self.weights[first:last]), needed

    def down(self, samples: Array) -> Array:
        """Filters along the first axis."""
        rows = np.ascontiguousarray(samples).reshape(len(samples), -1)
        out = np.empty((len(self.starts), rows.shape[1]), np.uint8)
        kernels.active.filter_rows(rows, self.starts, self.weights, out)
        return out.reshape(-1, *samples.shape[1:])

    def across(self, samples: Array) -> Array:
        """Filters along the second axis."""
        height, width, *channels = samples.shape
        columns = _transposed(np.ascontiguousarray(samples).reshape(height, -1)).reshape(width, -1)
        return _transposed(self.down(columns).reshape(-1, height)).reshape(height, -1, *channels)


def _transposed(plane: Array) -> Array:
    out = np.empty(plane.shape[::-1], np.uint8)
    kernels.active.transpose(plane, out)
    return out
