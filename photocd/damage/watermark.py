"""Tells a watermark from damage. A Pro disc may have a figure laid on one level alone, which breaks the exact rule.

Damage follows the bytes of the file: it is single samples, or it runs along whole rows. A figure does neither.
"""

import numpy as np

from ..core.arrays import Array, Planes
from ..imagepac.plain import interleave_plain
from .filters import enlarged, over_rows
from .plain_levels import as_planes

_STROKE = 3  # rows to each side: 7 in all, where one wrong sample changes 4 and one wrong sector 5
_FEWEST_CORE_SAMPLES = 16  # a few wrong samples that happen to line up give fewer
_WIDEST, _LARGEST = 0.9, 0.5  # of the picture's width, and of its area


def watermark(mismatches: list[Array]) -> list[Array]:
    """Masks of Base/16 and Base/4 around one compact figure that holds most of a pair's mismatches, if there is one."""
    top, left, bottom, right = next(filter(None, map(_figure, mismatches)), (0, 0, 0, 0))
    masks = []
    for height, width in ((128, 192), (256, 384)):
        rows, columns = np.arange(height)[:, None] / height, np.arange(width) / width
        inside = (top <= rows) & (rows < bottom) & (left <= columns) & (columns < right)
        masks.append(interleave_plain(Planes(inside, inside[::2, ::2], inside[::2, ::2])))
    return masks


def _figure(mismatch: Array) -> tuple[float, float, float, float] | None:
    """The figure's top, left, bottom and right, as fractions of the picture."""
    luma, *chroma = planes = as_planes(mismatch)
    luma_core, *chroma_core = (over_rows(np.minimum, plane, _STROKE) for plane in planes)
    rows, columns = np.nonzero(luma_core | enlarged(chroma_core[0] | chroma_core[1]))
    if len(rows) < _FEWEST_CORE_SAMPLES:
        return None
    # Thin strokes, and the filter's reach, lie around the solid core.
    (height, width), margin = luma.shape, len(luma) // 10
    top, left = (max(0, int(at.min()) - margin) for at in (rows, columns))
    bottom, right = min(height, int(rows.max()) + margin), min(width, int(columns.max()) + margin)
    anywhere = luma | enlarged(chroma[0] | chroma[1])
    is_compact = np.ptp(columns) < _WIDEST * width and np.ptp(rows) * np.ptp(columns) < _LARGEST * luma.size
    is_alone = anywhere[top:bottom, left:right].sum() > 0.9 * anywhere.sum()
    return (top / height, left / width, bottom / height, right / width) if is_compact and is_alone else None
