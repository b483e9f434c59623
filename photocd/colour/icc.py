"""Makes ICC profiles (ICC.1, version 2). LittleCMS is not used, since it puts in the time of day."""

import struct

import numpy as np

from ..core.arrays import Array
from .difference import D50, D65

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def adaptation(white: Array, new_white: Array) -> Array:
    """The matrix that takes XYZ seen under one white to that under another."""
    return np.asarray(np.linalg.inv(_BRADFORD) @ np.diag((_BRADFORD @ new_white) / (_BRADFORD @ white)) @ _BRADFORD)


D65_TO_D50 = adaptation(D65, D50)


def matrix_profile(name: str, to_xyz: Array, curve: Array | float) -> bytes:
    """A display profile for a D65 space. `curve` samples signal to light evenly, or is a gamma."""

    if isinstance(curve, np.ndarray):
        points = np.rint(curve * 65535)
    elif curve == 1:
        points = np.empty(0)  # a curve with no points is the identity
    else:
        points = np.rint([curve * 256])
    table = b"curv" + struct.pack(">II", 0, len(points)) + points.astype(">u2").tobytes()
    tags = {}
    for letter, colorant in zip((b"r", b"g", b"b"), (D65_TO_D50 @ to_xyz).T, strict=True):
        tags[letter + b"XYZ"] = b"XYZ " + bytes(4) + s15_fixed16(colorant)
        tags[letter + b"TRC"] = table
    return pack_profile(name, b"mntrRGB XYZ ", tags)


def s15_fixed16(numbers: Array) -> bytes:
    return np.asarray(np.rint(numbers * 65536), ">i4").tobytes()


def pack_profile(name: str, kind: bytes, own_tags: dict[bytes, bytes]) -> bytes:
    """A profile with these tags. `kind` has the signatures of its class, its colour space and its connection space."""
    text = name.encode("ascii") + b"\0"
    tags = {
        b"desc": b"desc" + struct.pack(">II", 0, len(text)) + text + bytes(78),
        b"cprt": b"text" + bytes(4) + b"No copyright\0",
        b"wtpt": b"XYZ " + bytes(4) + s15_fixed16(D50),
        **own_tags,
    }
    start = 132 + 12 * len(tags)
    offsets: dict[bytes, int] = {}
    body = b""
    for data in dict.fromkeys(tags.values()):
        offsets[data] = start + len(body)
        body += data + bytes(-len(data) % 4)
    # A fixed date, so that equal pictures give equal files.
    header = struct.pack(">I4xI12s6H4s", start + len(body), 0x02100000, kind, 2026, 1, 1, 0, 0, 0, b"acsp")
    index = b"".join(struct.pack(">4sII", tag, offsets[data], len(data)) for tag, data in tags.items())
    return (header.ljust(68, b"\0") + s15_fixed16(D50)).ljust(128, b"\0") + struct.pack(">I", len(tags)) + index + body
