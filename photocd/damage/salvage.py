"""The careful way from bytes to planes, for a file that the straight way cannot be trusted with."""

from ..container.sectors import blank_sectors
from ..container.stored import Stored
from ..core.arrays import Array, Planes
from ..core.findings import Finding
from ..core.levels import Level, levels_under
from .plain_levels import salvage_plain
from .residual_levels import isolated_blanks, salvage_residuals


def looks_sound(stored: Stored, top: Level) -> bool:
    """Zeros are valid samples and valid codes, so a file may decode and still have lost sectors."""
    plain, *streams = levels = levels_under(top)
    if any(len(stored.samples(level)) < stored.size(level) for level in levels):
        return False
    return not (blank_sectors(stored.samples(plain)) or any(isolated_blanks(stored.samples(s)) for s in streams))


def salvage(stored: Stored, top: Level, threads: int) -> tuple[Planes, dict[Level, Array], list[Finding]]:
    """The best planes there are, the sync marks of each stream's sound rows, and what was wrong."""
    plain, *streams = levels_under(top)
    planes, findings = salvage_plain(stored, plain)
    marks = {}
    for level in streams:
        planes, found, marks[level] = salvage_residuals(stored, level, planes, threads)
        findings += found
    return planes, marks, findings
