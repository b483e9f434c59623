"""The hot loops, twice: `_plain` (numpy + bitarray) and `_speedups` (C). Call them as `kernels.active.NAME`."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING or os.environ.get("PHOTOCD_PURE", "0") not in ("", "0"):
    from . import _plain as active
else:
    try:
        from . import _speedups as active
    except ImportError:
        from . import _plain as active

__all__ = ["active", "name"]


def name() -> str:
    """Which set is in use."""
    return "C" if active.__name__.endswith("_speedups") else "numpy + bitarray"
