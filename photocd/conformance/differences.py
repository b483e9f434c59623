"""How a decoder's output differs from what was expected, and the comparison of raw planes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array, Planes
from ..core.levels import PLANE_NAMES, Level
from .manifest import planes_size, split_planes

#: The rows and columns of each plane that several well-known readers get wrong.
CORNER = (2, 8)


class WrongSample(NamedTuple):
    """A sample, by its place as stored. `got` is None if the decoder gave none."""

    plane: str
    row: int
    column: int
    expected: int
    got: int | None


class Judgement(NamedTuple):
    """The verdict on one output, in a few words.

    `first` is the first wrong sample. `errors` has, for each plane or channel, how far every sample is wrong.
    """

    passed: bool
    verdict: str
    first: WrongSample | None = None
    wrong_samples: int = 0
    largest_error: int = 0
    mean_error: float = 0
    errors: Sequence[Array] = ()


def absolute_difference(first: Array, second: Array) -> Array:
    difference: Array = np.maximum(first, second)
    difference -= np.minimum(first, second)
    return difference


def judge_errors(
    names: Sequence[str], errors: Sequence[Array], expected: Sequence[Array], got: Sequence[Array]
) -> Judgement:
    """The failure of an output, from its error at each sample that counts as wrong. At least one must."""
    count = sum(int(np.count_nonzero(plane)) for plane in errors)
    total = sum(int(plane.sum(dtype=np.int64)) for plane in errors)
    number = next(number for number, plane in enumerate(errors) if plane.any())
    row, column = divmod(int(np.argmax(errors[number] > 0)), errors[number].shape[1])
    first = WrongSample(names[number], row, column, int(expected[number][row, column]), int(got[number][row, column]))
    largest = max(int(plane.max()) for plane in errors)
    verdict = "1 sample differs" if count == 1 else f"{count:,} samples differ"
    return Judgement(False, verdict, first, count, largest, total / count, errors)


def without_samples(verdict: str, plane: str, expected: Array) -> Judgement:
    """The failure of an output that has no samples to compare. `expected` is the first plane or channel."""
    return Judgement(False, verdict, WrongSample(plane, 0, 0, int(expected[0, 0]), None))


def with_chroma_offsets(planes: Planes, offsets: Sequence[int]) -> Planes:
    """The planes as a decoder gives them that takes these amounts from C1 and C2."""

    def shifted(plane: Array, offset: int) -> Array:
        return np.asarray(np.clip(plane.astype(np.int16) - offset, 0, 255), np.uint8) if offset else plane

    return Planes(planes.y, shifted(planes.c1, offsets[0]), shifted(planes.c2, offsets[1]))


def judge_planes(data: bytes, expected: Planes, level: Level, *, judge_corner: bool = False) -> Judgement:
    """Raw planes must be exact."""
    if len(data) != (size := planes_size(level)):
        return _judge_wrong_size(data, expected, size)
    got = split_planes(data, level)
    if all(np.array_equal(*pair) for pair in zip(got, expected, strict=True)):
        return Judgement(True, "exact")
    errors = [absolute_difference(*pair) for pair in zip(got, expected, strict=True)]
    # The plain levels are only copied, and so have no excuse.
    if not judge_corner and level > Level.BASE and all(is_within_corner(plane, *CORNER) for plane in errors):
        return Judgement(True, "exact but for the corner")
    return judge_errors(PLANE_NAMES, errors, expected, got)


def is_within_corner(errors: Array, rows: int, columns: int, tolerance: int = 0) -> bool:
    """Whether every error above the tolerance lies in so many rows and columns at the top left."""
    return bool(max(errors[rows:].max(), errors[:rows, columns:].max()) <= tolerance)


def _judge_wrong_size(data: bytes, expected: Planes, size: int) -> Judgement:
    """The first wrong sample is the first that differs, or else the first that is missing."""
    verdict = f"{len(data):,} bytes for {size:,}" if len(data) < size else f"more than {size:,} bytes"
    rest = np.frombuffer(data, np.uint8)
    for name, plane in zip(PLANE_NAMES, expected, strict=True):
        given, rest = rest[: plane.size], rest[plane.size :]
        differing = np.flatnonzero(given != plane.ravel()[: len(given)])
        if (position := int(differing[0]) if len(differing) else len(given)) < plane.size:
            row, column = divmod(position, plane.shape[1])
            got = int(given[position]) if position < len(given) else None
            return Judgement(False, verdict, WrongSample(name, row, column, int(plane[row, column]), got))
    return Judgement(False, verdict)
