"""The public colour functions, and the `tone` argument that many functions share."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._arrays import Array, Planes
from ._errors import CurveError, PictureError
from ._text import decode_text, explain
from .colour.convert import make_look, planes_to_rgb
from .colour.equations import NEUTRAL, linear_to_ycc, round_ycc
from .colour.tones import TONES, Tone, array_tone, named_tone

ToneLike: TypeAlias = str | os.PathLike[str] | ArrayLike

LARGEST_CUBE = 8 << 20
_SIGNATURE = "photocd"


def resolve_tone(tone: ToneLike | None) -> Tone | None:
    """The tone that an argument names; None for `auto`."""
    if tone is None or (isinstance(tone, str) and tone.lower() == "auto"):
        return None
    if isinstance(tone, str) and (tone.lower() in TONES or not ("." in tone or os.path.isfile(tone))):
        return named_tone(tone)
    if isinstance(tone, str | os.PathLike):
        return _read_cube(Path(tone))
    return array_tone(tone)


def _read_cube(path: Path) -> Tone:
    from .colour.cube import parse_cube

    try:
        if path.stat().st_size > LARGEST_CUBE or not path.is_file():
            raise CurveError(f"{path} is not a .cube file of at most {LARGEST_CUBE >> 20} MiB")
        return parse_cube(decode_text(path.read_bytes()), str(path))
    except OSError as error:
        raise CurveError(explain(error)) from None


def workstation_note(tone: Tone | None) -> str:
    """What the writer puts in the workstation-maker field."""
    return f"{_SIGNATURE} {tone.name}" if tone else _SIGNATURE


def automatic_tone(workstation_maker: str | None) -> Tone:
    """The tone that `auto` means for a file with this workstation-maker field."""
    maker, _, name = (workstation_maker or "").partition(" ")
    return TONES[name if maker == _SIGNATURE and name in TONES and name != "linear" else "shoulder"]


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
    dtype: DTypeLike | None = None,
    *,
    exposure: float = 0.0,
    balance: Sequence[float] | None = None,
) -> Array:
    """PhotoYCC codes (..., 3), 0-255, to RGB, exactly as `read` renders them. Codes may be fractional.

    >>> decode_ycc([182, 156, 137], tone="clip").tolist()
    [247, 247, 247]
    """
    look = make_look(resolve_tone(tone) or automatic_tone(None), dtype, exposure, balance)
    codes = _triples(ycc, "ycc")
    if not np.all((codes >= 0) & (codes <= 255)):
        raise PictureError(f"ycc runs from {codes.min()} to {codes.max()}; PhotoYCC codes are 0 to 255")
    if codes.dtype.kind == "f" or codes.size == 0:
        values = look.apply((codes - NEUTRAL) @ look.tone.matrix.T)
        return (values if look.dtype.kind == "f" else values + 0.5).astype(look.dtype)
    rows = np.ascontiguousarray(codes.reshape(-1, 3).T, np.uint8)[:, None, :]
    return planes_to_rgb(Planes(*rows), look).reshape(codes.shape)


def _triples(values: ArrayLike, name: str) -> Array:
    array = np.asarray(values)
    if array.shape[-1:] != (3,) or array.dtype.kind not in "iuf":
        raise PictureError(f"{name} is {array.dtype} of shape {array.shape}; expected numbers of shape (..., 3)")
    if not np.isfinite(array).all():
        raise PictureError(f"{name} holds NaN or infinite values")
    return array
