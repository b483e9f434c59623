"""CMYK to XYZ under D50 by the Neugebauer equations, and back as Ylakoski and Ronngren do it."""

from collections.abc import Mapping, Sequence

import numpy as np

from photocd.colour.difference import D50
from photocd.core.arrays import Array

from .inverses import lab_to_xyz

#: Coated offset paper, in CIELAB under D50.
COATED = {
    "paper": (95, 0, -2), "C": (55, -37, -50), "M": (48, 74, -3), "Y": (89, -5, 93),
    "MY": (47, 68, 48), "CY": (50, -65, 27), "CM": (24, 22, -46), "CMY": (23, 0, 0),
}  # fmt: skip
BLACK = 0.01  # X, Y and Z of black ink, as in the paper
_CORNERS = ("paper", "Y", "M", "MY", "C", "CY", "CM", "CMY")


class Press:
    """`dot_gain` is how much a 50% dot grows. Ink amounts run from 0 to 1."""

    def __init__(self, inks: Mapping[str, Sequence[float]] = COATED, dot_gain: float = 0.15) -> None:
        self._corners = lab_to_xyz([inks[name] for name in _CORNERS], D50).reshape(2, 2, 2, 3)
        self.paper: Array = self._corners[0, 0, 0]
        self._nominal = np.linspace(0, 1, 1025)
        self._printed = self._nominal + 4 * dot_gain * self._nominal * (1 - self._nominal)

    def _mix(self, cmy: Array) -> tuple[Array, Array]:
        """XYZ (N, 3) for covered areas (N, 3), and its derivative (N, ink, 3)."""
        c, m, y = cmy.T
        by_c = self._corners[1] - self._corners[0]
        faces = self._corners[0] + c[:, None, None, None] * by_c
        by_m = faces[:, 1] - faces[:, 0]
        edges = faces[:, 0] + m[:, None, None] * by_m
        by_c_edges = by_c[0] + m[:, None, None] * (by_c[1] - by_c[0])

        def along_y(pairs: Array) -> Array:
            return np.asarray(pairs[:, 0] + y[:, None] * (pairs[:, 1] - pairs[:, 0]))

        return along_y(edges), np.stack([along_y(by_c_edges), along_y(by_m), edges[:, 1] - edges[:, 0]], axis=1)

    def to_xyz(self, cmyk: Array) -> Array:
        areas = np.interp(cmyk, self._nominal, self._printed).reshape(-1, 4)
        k = areas[:, 3:]
        return np.asarray((1 - k) * self._mix(areas[:, :3])[0] + k * BLACK).reshape(*cmyk.shape[:-1], 3)

    def black(self, xyz: Array) -> Array:
        """The paper's steps 1 to 4: much black in dark neutrals, and little in colours."""
        relative = np.maximum(xyz / self.paper, 1e-12)
        neutrality = relative.min(axis=-1) / relative.max(axis=-1)
        return np.asarray(np.clip(neutrality**3 * (1 - relative.max(axis=-1)), 0, 0.999))

    def to_cmyk(self, xyz: Array) -> Array:
        """A colour that the inks cannot make gets the nearest in XYZ."""
        flat = xyz.reshape(-1, 3)
        k = self.black(flat)[:, None]
        wanted = (flat - k * BLACK) / (1 - k)
        cmy = np.concatenate([self._solve(part) for part in np.array_split(wanted, -(-len(wanted) // 8192))])
        return np.asarray(np.interp(np.hstack([cmy, k]), self._printed, self._nominal)).reshape(*xyz.shape[:-1], 4)

    def _solve(self, wanted: Array) -> Array:
        """Gauss-Newton steps, holding an ink that presses against 0 or 1."""
        cmy = np.full(wanted.shape, 0.5)
        moving = np.arange(len(wanted))
        for _ in range(30):
            now = cmy[moving]
            xyz, slopes = self._mix(now)
            pull = np.einsum("nij,nj->ni", slopes, wanted[moving] - xyz)
            free = ~(((now <= 0) & (pull < 0)) | ((now >= 1) & (pull > 0)))
            slopes *= free[..., None]
            normal = slopes @ slopes.transpose(0, 2, 1) + 1e-7 * np.eye(3)
            step = np.linalg.solve(normal, (pull * free)[..., None])[..., 0]
            cmy[moving] = np.clip(now + step, 0, 1)
            moving = moving[np.abs(cmy[moving] - now).max(axis=1) > 1e-4]
            if not len(moving):
                break
        return cmy
