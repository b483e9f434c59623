"""A picture's fingerprint: a checksum for each sound band of its plain levels.

By this a picture is known again under any name, and through damage.
"""

import re
import zlib
from collections.abc import Iterable

from ...core.findings import Finding, FindingKind
from ...core.levels import Level
from ...core.sectors import SECTOR
from ...imagepac.layout import PLAIN_SECTORS
from ...reader.decoder import Decoder

UNKNOWN = "----"
_BANDS = {Level.BASE_16: 6, Level.BASE_4: 6, Level.BASE: 12}
BAND_COUNT = sum(_BANDS.values())
FEWEST_ALIKE = 3  # bands; two pictures may well share a black one at either end of a level
_MOST_UNEXPLAINED = 2  # bands; a change to the picture itself shows in all three levels
_FORM = " ".join([f"([0-9a-f]{{4}}|{UNKNOWN})"] * BAND_COUNT)


def is_fingerprint(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(_FORM, value))


def can_be_known_again(picture: str) -> bool:
    """Whether damage has left enough of a fingerprint for a picture to be recognised by it."""
    return BAND_COUNT - picture.count(UNKNOWN) >= FEWEST_ALIKE


def fingerprint(pac: Decoder, findings: Iterable[Finding] | None = None) -> str:
    """The picture's fingerprint. `findings` are those of a thorough decode, if one has been made."""
    if findings is None:
        findings = pac.decode(Level.BASE if Level.BASE in pac.levels else None, 1, thorough=True).findings
    # Mending a check code leaves the sector right, and the fingerprint as a sound copy's.
    faults = (f for f in findings if f.file is None and not (f.harmless and f.kind is FindingKind.CHECK_CODE))
    doubted, bands = {sector for finding in faults for sector in finding.sectors}, []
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


def is_same_picture(first: str, second: str) -> bool | None:
    """Whether two fingerprints are of one picture; None if damage has left too few bands to compare."""
    pairs = zip(first.split(), second.split(), strict=False)
    if sum(UNKNOWN not in pair for pair in pairs) < FEWEST_ALIKE:
        return None
    return likeness(first, second) > 0


class FingerprintIndex:
    """Finds a picture among many fingerprints, without comparing it with each."""

    def __init__(self) -> None:
        self._by_band: list[dict[str, list[str]]] = [{} for _ in range(BAND_COUNT)]

    def add(self, picture: str) -> None:
        for pictures, band in zip(self._by_band, picture.split(), strict=True):
            pictures.setdefault(band, []).append(picture)

    def candidates(self, picture: str) -> set[str]:
        """The fingerprints that may be of this picture.

        Of any three bands, a match agrees in one or lacks one. So it is enough to look up three, and the rarest
        three give the fewest candidates.
        """
        known = [(table, band) for table, band in zip(self._by_band, picture.split(), strict=True) if band != UNKNOWN]
        known.sort(key=lambda pair: len(pair[0].get(pair[1], ())))
        rarest = known[: _MOST_UNEXPLAINED + 1]
        return {other for table, band in rarest for key in (band, UNKNOWN) for other in table.get(key, ())}
