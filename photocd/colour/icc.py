"""Matrix ICC profiles (ICC.1, version 2). ImageCms cannot make a linear one, nor apply one beyond 8 bits."""

import struct
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array
from .difference import D50, D65, REC709_TO_XYZ

_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
D65_TO_D50 = np.linalg.inv(_BRADFORD) @ np.diag((_BRADFORD @ D50) / (_BRADFORD @ D65)) @ _BRADFORD
_REC709_COLORANTS = D65_TO_D50 @ REC709_TO_XYZ


def matrix_profile(name: str, to_xyz: Array, curve: Array | float) -> bytes:
    """A display profile for a D65 space. `curve` samples signal to light evenly, or is a gamma."""

    def fixed(xyz: Array) -> bytes:
        return np.asarray(np.rint(xyz * 65536), ">i4").tobytes()

    text = name.encode("ascii") + b"\0"
    points = np.rint(curve * 65535 if isinstance(curve, np.ndarray) else [curve * 256] * (curve != 1))
    table = b"curv" + struct.pack(">II", 0, len(points)) + points.astype(">u2").tobytes()
    tags = {
        b"desc": b"desc" + struct.pack(">II", 0, len(text)) + text + bytes(78),
        b"cprt": b"text" + bytes(4) + b"No copyright\0",
        b"wtpt": b"XYZ " + bytes(4) + fixed(D50),
    }
    for letter, colorant in zip((b"r", b"g", b"b"), (D65_TO_D50 @ to_xyz).T, strict=True):
        tags[letter + b"XYZ"] = b"XYZ " + bytes(4) + fixed(colorant)
        tags[letter + b"TRC"] = table
    start = 132 + 12 * len(tags)
    offsets: dict[bytes, int] = {}
    body = b""
    for data in dict.fromkeys(tags.values()):
        offsets[data] = start + len(body)
        body += data + bytes(-len(data) % 4)
    # A fixed date, so that equal pictures give equal files.
    header = struct.pack(">I4xI12s6H4s", start + len(body), 0x02100000, b"mntrRGB XYZ ", 2026, 1, 1, 0, 0, 0, b"acsp")
    index = b"".join(struct.pack(">4sII", tag, offsets[data], len(data)) for tag, data in tags.items())
    return (header.ljust(68, b"\0") + fixed(D50)).ljust(128, b"\0") + struct.pack(">I", len(tags)) + index + body


@dataclass(frozen=True)
class MatrixSpace:
    """`curves` (3, 65536) take a 16-bit signal to light, and `to_rec709` takes that to our primaries."""

    curves: Array
    to_rec709: Array

    def is_rec709_with(self, curve: Array) -> bool:
        same_primaries = np.allclose(self.to_rec709, np.eye(3), atol=2e-3)
        return bool(same_primaries and np.allclose(self.curves, curve, atol=2e-4, rtol=2e-3))


def read_matrix_profile(profile: bytes) -> MatrixSpace | None:
    """The curves and primaries of an RGB or grey profile; None for any other kind, or a broken one."""
    try:
        count = min(int.from_bytes(profile[128:132]), 100)
        entries = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
        tags = {tag: memoryview(profile)[offset : offset + size] for tag, offset, size in entries}
        if b"A2B0" in tags or profile[20:24] != b"XYZ ":
            return None
        if profile[16:20] == b"GRAY":
            return MatrixSpace(np.stack([_curve(tags[b"kTRC"])] * 3), np.eye(3))
        colorants = np.stack([np.frombuffer(tags[t], ">i4", 3, 8) for t in (b"rXYZ", b"gXYZ", b"bXYZ")], axis=1)
        curves = np.stack([_curve(tags[tag]) for tag in (b"rTRC", b"gTRC", b"bTRC")])
        return MatrixSpace(curves, np.linalg.solve(_REC709_COLORANTS, colorants / 65536))
    except (LookupError, ValueError, ArithmeticError, struct.error):
        return None


@np.errstate(all="raise", under="ignore")
def _curve(tag: memoryview) -> Array:
    signal = np.linspace(0, 1, 65536)
    if bytes(tag[:4]) == b"curv":
        table = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12]), 12)
        if len(table) < 2:
            return np.asarray(signal ** (table[0] / 256 if len(table) else 1.0))
        return np.asarray(np.interp(signal, np.linspace(0, 1, len(table)), table / 65535))
    if bytes(tag[:4]) != b"para":
        raise ValueError("unknown curve type")
    kind = int.from_bytes(tag[8:10])
    given = (np.frombuffer(tag, ">i4", (1, 3, 4, 5, 7)[kind], 12) / 65536).tolist()
    gamma, a, b, c, d, e, f = given + [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0][len(given) :]
    power = np.maximum(a * signal + b, 0) ** gamma
    return np.asarray(np.clip(power + c if kind < 3 else np.where(signal >= d, power + e, c * signal + f), 0, 1))
