"""A look as tables that other programs can apply: the public `lut` and `tone_curve`, and the files of `photocd lut`."""

from __future__ import annotations

import json
import struct
from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, Unpack

import numpy as np

from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.options import OPTIONS, Options, ToneLike, checked_options, takes_options
from .cube import PHOTO_YCC_TITLE
from .difference import D50, xyz_to_lab
from .equations import CODES_PER_VOLT, DISPLAY_TOP, NEUTRAL, srgb_decode
from .film_profile import node_codes
from .icc import D65_TO_D50, pack_profile, s15_fixed16
from .settings import render_settings
from .tones import automatic_tone, to_light
from .transform import LOWEST_CODE, ColourTransform

DEFAULT_SIZE = 65
LARGEST_SIZE = 129
_CURVE_STEP = 0.25  # display codes between two points of a curve in JSON
_CURVE_SPAN = 1024  # display codes, which cover every PhotoYCC triple


@takes_options
def lut(size: int = DEFAULT_SIZE, **options: Unpack[Options]) -> Array:
    """A look as a 3D table: float32 RGB (size, size, size, 3), indexed [Y, C1, C2] at even steps from 0 to 255.

    The values are those that `read` gives as float32. The tone `auto` is `print`. A table cannot turn, mirror or crop.
    """
    return _sample(transform_for(options), [np.linspace(0, 255, _check_size(size))] * 3).astype(np.float32)


def tone_curve(
    tone: ToneLike = "auto",
    *,
    exposure: float = 0.0,
    balance: Sequence[float] | None = None,
    black: float | Sequence[float] = 0.0,
    contrast: float | Sequence[float] = 1.0,
) -> Array:
    """A tone's output, from 0 to 1, for each display code from 0 to 346, in the form that `tone=` takes.

    The shape is (347,), or (347, 3) if the channels differ. A curve lacks the matrix that `print` applies before it.

    >>> round(255 * float(tone_curve("shoulder")[247]))
    222
    """
    transform = transform_for(Options(tone=tone, exposure=exposure, balance=balance, black=black, contrast=contrast))
    if transform.tone.nodes is not None:
        raise OptionError(f"{tone!s} holds a 3D table, which is no curve; use `lut`")
    curves = np.clip(transform.shape(_as_three_channels(np.arange(DISPLAY_TOP + 1.0))), 0, 1)
    return np.ascontiguousarray(curves[:, 0] if (curves == curves[:, :1]).all() else curves)


def transform_for(options: Options) -> ColourTransform:
    """The colour transform that the options ask for. Raises for an option that moves pixels."""
    for name, value in checked_options(options).items():
        if OPTIONS[name].group == "frame" and value != OPTIONS[name].default:
            raise OptionError(f"a table holds only colours, so it cannot {name} a picture")
    return render_settings(options, "float32").transform(automatic_tone())


def _check_size(size: Any) -> int:
    if not isinstance(size, Integral) or not 2 <= int(size) <= LARGEST_SIZE:
        raise OptionError(f"size is {size!r:.80}; expected 2 to {LARGEST_SIZE} nodes to a side")
    return int(size)


def _as_three_channels(codes: Array) -> Array:
    return codes[:, None].repeat(3, axis=1)


def _sample(transform: ColourTransform, axes: Sequence[Array]) -> Array:
    """The output at every combination of the codes of Y, C1 and C2."""
    return transform.evaluate(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))


def pack_cube(transform: ColourTransform, size: int) -> bytes:
    """A .cube file whose inputs R, G and B are Y, C1 and C2."""
    table = _sample(transform, [np.linspace(0, 255, _check_size(size))] * 3)
    head = [
        f'TITLE "{PHOTO_YCC_TITLE}"',
        "# The three inputs are the stored bytes Y, C1 and C2 of a Photo CD picture, each divided by 255.",
        f"LUT_3D_SIZE {size}",
    ]
    rows = table.transpose(2, 1, 0, 3).reshape(-1, 3).tolist()  # in a .cube file, the first input changes fastest
    return "\n".join([*head, *(f"{red:.6f} {green:.6f} {blue:.6f}" for red, green, blue in rows), ""]).encode()


def pack_icc(transform: ColourTransform, size: int) -> bytes:
    """An ICC input profile whose three channels are Y, C1 and C2, as a 16-bit table to CIELAB.

    Its header calls the channels RGB, since Pillow and imagecodecs refuse the other names for three channels.
    """
    axes = [node_codes(int(neutral), _check_size(size)) for neutral in NEUTRAL]
    light = _as_light(transform, np.clip(_sample(transform, axes), 0, 1))
    lab = xyz_to_lab(light @ (D65_TO_D50 @ transform.space.to_xyz).T, D50)
    nodes = (lab + np.array([0, 128, 128])) * np.array([0xFF00 / 100, 256, 256])  # the encoding of version 2
    input_curves = [np.interp(np.arange(256), axis, np.linspace(0, 0xFFFF, size)) for axis in axes]
    output_curves = [np.array([0, 0xFFFF])] * 3
    numbers = np.concatenate([*input_curves, nodes.ravel(), *output_curves])
    table = (
        struct.pack(">4s4x3Bx", b"mft2", 3, 3, size)
        + s15_fixed16(np.eye(3))
        + struct.pack(">HH", len(input_curves[0]), len(output_curves[0]))
        + np.rint(np.clip(numbers, 0, 0xFFFF)).astype(">u2").tobytes()
    )
    return pack_profile(f"PhotoYCC in the tone {transform.tone.name}", b"scnrRGB Lab ", {b"A2B0": table})


def _as_light(transform: ColourTransform, values: Array) -> Array:
    """The light that output values stand for, as the profile of a converted picture states it."""
    if transform.tone.name == "linear":
        return values
    if transform.tone.name == "video":
        return np.minimum(to_light(values * CODES_PER_VOLT), 1)
    return transform.space.decode(values)


def pack_json(transform: ColourTransform, size: int) -> bytes:
    """The matrices and curves of a look, which need no `size`. docs/display-tables.md says how they are applied."""
    tone, mixing, encoding = transform.tone, None, None
    if transform.mono:
        matrix, first, step = np.array([[1.0, 0, 0]] * 3), 0, 1.0
        curves = _sample(transform, [np.arange(256.0), *NEUTRAL[1:, None]]).reshape(256, 3)
    elif tone.nodes is not None:
        raise OptionError("a look with a 3D table or a profile is not a matrix and curves; write a .cube or .icc file")
    else:
        matrix, first, step = tone.matrix, LOWEST_CODE, _CURVE_STEP
        curves = transform.shape(_as_three_channels(np.arange(first, first + _CURVE_SPAN + step, step)))
        if not transform.mixes_channels:
            curves = transform.scaled(curves)
        elif tone.floating:
            mixing = transform.mixing().tolist()
        else:
            curves, mixing = srgb_decode(curves), transform.mixing().tolist()
            encoding = transform.space.gamma or "srgb"
    look = {
        "format": "photocd look",
        "version": 1,
        "neutral": NEUTRAL.tolist(),
        "matrix": matrix.tolist(),
        "first_code": first,
        "code_step": step,
        "curves": curves.T.round(7).tolist(),
        "mixing": mixing,
        "encoding": encoding,
    }
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in look.items())
    return f"{{\n{lines}\n}}\n".encode()


#: What makes the bytes of a file, by its suffix.
PACKERS: dict[str, Callable[[ColourTransform, int], bytes]] = {
    ".cube": pack_cube,
    ".icc": pack_icc,
    ".icm": pack_icc,
    ".json": pack_json,
}
