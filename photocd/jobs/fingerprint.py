"""Knows a picture again under any name, and through damage: a checksum for each sound band of the plain levels."""

import zlib
from collections.abc import Iterable

from ..container.layout import PLAIN_SECTORS
from ..container.sectors import SECTOR
from ..core.findings import Finding
from ..core.levels import Level
from ..reader.decoder import Decoder

UNKNOWN = "----"
_BANDS = {Level.BASE_16: 6, Level.BASE_4: 6, Level.BASE: 12}
BAND_COUNT = sum(_BANDS.values())
_MOST_UNEXPLAINED = 2  # bands; a change to the picture itself shows in all three levels


def fingerprint(pac: Decoder, findings: Iterable[Finding]) -> str:
    """`findings` are those of a thorough decode."""
    # Mending a check code leaves the sector right, and the fingerprint as a sound copy's.
    doubted = {sector for f in findings if not (f.harmless and f.kind == "check-code") for sector in f.sectors}
    bands = []
    for level, count in _BANDS.items():
        sectors, samples = PLAIN_SECTORS[level], pac.plain_samples(level)
        step = len(sectors) // count
        for first in range(0, len(sectors), step):
            band = samples[first * SECTOR : (first + step) * SECTOR]
            is_known = len(band) == step * SECTOR and doubted.isdisjoint(sectors[first : first + step])
            bands.append(f"{zlib.crc32(band) & 0xFFFF:04x}" if is_known else UNKNOWN)
    return " ".join(bands)


def likeness(first: str, second: str) -> int:
    """How many bands agree, or 0 if the fingerprints are not of one picture."""
    pairs = zip(first.split(), second.split(), strict=False)
    agreeing = [ours == theirs for ours, theirs in pairs if UNKNOWN not in (ours, theirs)]
    differing = agreeing.count(False)
    return sum(agreeing) if differing <= _MOST_UNEXPLAINED and sum(agreeing) > 2 * differing else 0
