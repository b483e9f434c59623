"""The public colour functions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Array, Planes
from ..core.errors import PictureError
from ..core.options import ToneLike
from .convert import DTypeOption, planes_to_rgb
from .equations import linear_to_ycc, round_ycc
from .settings import render_settings
from .tones import automatic_tone


def encode_ycc(linear_rgb: ArrayLike) -> Array:
    """Scene-linear Rec. 709 (..., 3), white 1.0, to uint8 PhotoYCC by the equations of Kodak's bulletin.

    Negative and above-white values are encoded as far as the 8-bit codes reach.

    >>> encode_ycc([[0.2, 0.2, 0.2], [1.0, 1.0, 1.0]]).tolist()
    [[79, 156, 137], [182, 156, 137]]
    """
    return round_ycc(linear_to_ycc(_triples(linear_rgb, "linear_rgb")))[0]


def decode_ycc(
    ycc: ArrayLike,
    tone: ToneLike = "linear",
    dtype: DTypeOption = None,
    *,
    exposure: float = 0.0,
    balance: Sequence[float] | None = None,
) -> Array:
    """PhotoYCC codes (..., 3), 0-255, to RGB, exactly as `read` renders them. Codes may be fractional.

    >>> decode_ycc([182, 156, 137], tone="clip").tolist()
    [247, 247, 247]
    """
    transform = render_settings({"tone": tone, "exposure": exposure, "balance": balance}, dtype).transform(
        automatic_tone()
    )
    codes = _triples(ycc, "ycc")
    if not np.all((codes >= 0) & (codes <= 255)):
        raise PictureError(f"ycc runs from {codes.min()} to {codes.max()}; PhotoYCC codes are 0 to 255")
    if codes.dtype.kind == "f" or codes.size == 0:
        values = transform.evaluate(codes)
        return (values if transform.dtype.kind == "f" else values + 0.5).astype(transform.dtype)
    rows = np.ascontiguousarray(codes.reshape(-1, 3).T, np.uint8)[:, None, :]
    return planes_to_rgb(Planes(*rows), transform).reshape(codes.shape)


def _triples(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.shape[-1:] != (3,) or array.dtype.kind not in "iuf":
        raise PictureError(f"{name} is {array.dtype} of shape {array.shape}; expected numbers of shape (..., 3)")
    if not np.isfinite(array).all():
        raise PictureError(f"{name} holds NaN or infinite values")
    return array
