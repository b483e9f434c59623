"""Which part of the stored picture is shown, and which way round."""

import math
from typing import NamedTuple, TypeAlias

#: Left, top, right and bottom, as fractions of a picture.
Box: TypeAlias = tuple[float, float, float, float]
WHOLE: Box = (0, 0, 1, 1)


class Framing(NamedTuple):
    """The stored picture is turned `turns` times anticlockwise, then mirrored, and then cropped."""

    turns: int = 0
    mirror: bool = False
    crop: Box = WHOLE

    def size(self, stored_size: tuple[int, int]) -> tuple[int, int]:
        """The (width, height) that is shown."""
        (left, right, _), (top, bottom, _) = self._spans(stored_size)
        return right - left, bottom - top

    def window(self, stored_size: tuple[int, int]) -> tuple[int, int, int, int]:
        """The (left, top, right, bottom) of what is shown, in stored pixels."""
        spans = zip(self._spans(stored_size), self._reversed(), strict=True)
        across, down = ((side - stop, side - start) if back else (start, stop) for (start, stop, side), back in spans)
        (left, right), (top, bottom) = (down, across) if self.turns % 2 else (across, down)
        return left, top, right, bottom

    def keeping(self, stored: Box) -> "Framing":
        """The framing whose crop keeps this part of the stored picture."""
        spans = (stored[1::2], stored[::2]) if self.turns % 2 else (stored[::2], stored[1::2])
        pairs = zip(spans, self._reversed(), strict=True)
        (left, right), (top, bottom) = (
            (1 - stop, 1 - start) if back else (start, stop) for (start, stop), back in pairs
        )
        return self._replace(crop=(left, top, right, bottom))

    def part(self, stored_size: tuple[int, int], box: Box) -> tuple["Framing", Box]:
        """The framing that keeps the whole pixels around a box of what is shown, and the box that those fill."""
        crops, boxes = [], []
        for axis, (start, stop, side) in enumerate(self._spans(stored_size)):
            shown = stop - start
            first = min(math.floor(shown * box[axis]), shown - 1)
            last = max(math.ceil(shown * box[axis + 2]), first + 1)
            crops.append(((start + first) / side, (start + last) / side))
            boxes.append((first / shown, last / shown))
        crop, filled = ((left, top, right, bottom) for (left, right), (top, bottom) in (crops, boxes))
        return self._replace(crop=crop), filled

    def within(self, stored_size: tuple[int, int], box: tuple[int, int, int, int]) -> "Framing":
        """The framing that keeps these pixels of what is shown, as far as there are any."""
        (left, right, width), (top, bottom, height) = self._spans(stored_size)
        ends = min(left + box[2], right) / width, min(top + box[3], bottom) / height
        return self._replace(crop=((left + box[0]) / width, (top + box[1]) / height, *ends))

    def _reversed(self) -> tuple[bool, bool]:
        """Whether the shown columns, and the shown rows, run against the stored order."""
        return (self.turns >= 2) != self.mirror, self.turns in (1, 2)

    def _spans(self, stored_size: tuple[int, int]) -> list[tuple[int, int, int]]:
        """For each axis: the crop's first pixel, the pixel after its last, and the length of the whole side.

        A crop always keeps at least one pixel.
        """
        spans = []
        for axis, side in enumerate(stored_size[::-1] if self.turns % 2 else stored_size):
            start = min(round(self.crop[axis] * side), side - 1)
            spans.append((start, max(round(self.crop[axis + 2] * side), start + 1), side))
        return spans


AS_STORED = Framing()
