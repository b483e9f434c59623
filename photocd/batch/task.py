"""Converts one picture. A task and its outcome are plain records, so that any executor can carry them."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from .._errors import OptionError, PhotoCDError
from .._files import replacing
from .._findings import Finding, finding_record, summary
from .._levels import Level
from .._text import explain, printable
from .._ycc import ToneLike, automatic_tone, resolve_tone
from ..colour.convert import make_look, planes_to_rgb
from ..colour.tones import TONES, Tone
from ..container.layout import PLAIN_SECTORS
from ..container.sectors import read_sectors
from ..disc.places import Place, Reader
from ..pictures.formats import LOSSY, Format
from ..pictures.saving import save_picture, wanted_channels
from ..pictures.tags import SOFTWARE
from ..reader.disc import Entry

_DTYPES = {8: "uint8", 16: "uint16", 32: "float32"}
_MARK = re.compile(rb"photocd \S+ \(picture ([0-9a-f]{8})\)")
_MARK_SEARCH = 1 << 16


@dataclass(frozen=True)
class Outcome:
    """What became of one picture, or of a source that has trouble as a whole.

    status: "converted"; "damaged", but converted as far as it goes; "skipped", since the output exists; or "failed".
    sha256: that of the source file, if a record is kept.
    message: a line for a person, unless all went well.
    """

    source: str
    status: Literal["converted", "damaged", "skipped", "failed"]
    output: Path | None = None
    level: Level | None = None
    tone: str | None = None
    findings: tuple[Finding, ...] = ()
    sha256: str | None = None
    message: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """As JSON values: one line of the record."""
        return vars(self) | {
            "output": self.output and str(self.output),
            "level": self.level and self.level.value,
            "findings": [finding_record(finding) for finding in self.findings],
        }


@dataclass(frozen=True)
class Settings:
    """Checked when made, so that a bad option is one error and not one for each picture."""

    format: Format
    level: Level | None = None
    tone: ToneLike = "auto"
    depth: int | None = None
    quality: int | None = None
    exposure: float = 0.0
    balance: Sequence[float] | None = None
    overwrite: bool = False
    hashed: bool = False

    def __post_init__(self) -> None:
        tone = resolve_tone(self.tone) or TONES["shoulder"]
        make_look(tone, None, self.exposure, self.balance)
        depth = self.depth or (32 if tone.floating else 8)
        if depth not in self.format.depths:
            asked = f"{depth} bits" if self.depth else f"the 32-bit floats of the {tone.name} tone"
            depths = " or ".join(map(str, self.format.depths))
            raise OptionError(
                f"{self.format.name} cannot hold {asked}: its depth is {depths}. TIFF holds 8, 16 and 32."
            )
        if self.quality is not None and self.quality not in range(1, 101):
            raise OptionError(f"quality is {self.quality!r}; expected 1 to 100")
        if self.quality is not None and self.format.name not in LOSSY:
            raise OptionError(f"{self.format.name} has no quality setting; JPEG, WebP and AVIF have")

    def tone_for(self, workstation_maker: str | None) -> Tone:
        return resolve_tone(self.tone) or (TONES["linear"] if self.depth == 32 else automatic_tone(workstation_maker))


@dataclass(frozen=True)
class Task:
    """`output` is as the user would name it; `target` is absolute, for workers in another folder."""

    entry: Entry
    output: Path
    target: Path
    settings: Settings

    @property
    def place(self) -> Place:
        return self.entry._found.place


def perform(task: Task, threads: int = 1) -> Outcome:
    """Never raises: one bad file must not stop the rest."""
    outcome = Outcome(task.place.name, "failed")
    try:
        if task.settings.hashed:
            outcome = replace(outcome, sha256=_sha256(task.place.wrapper or task.place))
        return _convert(task, outcome, threads)
    except (PhotoCDError, OSError) as error:
        message = explain(error, task.place.name)
        return replace(outcome, message=message if task.place.name in message else f"{task.place.name}: {message}")
    except Exception as error:
        return replace(outcome, message=f"{task.place.name}: {type(error).__name__}: {printable(explain(error))}")


def _convert(task: Task, outcome: Outcome, threads: int) -> Outcome:
    settings = task.settings
    with task.entry.open() as pac:
        # The output remembers its picture, so that another disc's IMG0001 is not taken for work already done.
        mark = f"{zlib.crc32(read_sectors(pac._source, 0, PLAIN_SECTORS[Level.BASE_16].stop)):08x}"
        if task.target.is_file() and not settings.overwrite:
            if _mark_of(task.target) not in (None, mark):
                advice = "choose another folder, or overwrite it"
                return replace(outcome, message=f"{pac.name}: {task.output} already holds another picture; {advice}")
            return replace(outcome, status="skipped", output=task.output)
        level, planes, findings = pac._decode(settings.level, threads, thorough=True)
    tone = settings.tone_for(pac.metadata.workstation_maker)
    depth = settings.depth or (32 if tone.floating and 32 in settings.format.depths else 8)
    look = make_look(tone, _DTYPES[depth], settings.exposure, settings.balance)
    pixels = planes_to_rgb(planes, look, pac.metadata.quarter_turns, threads, wanted_channels(settings.format, depth))
    del planes
    task.target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(task.target) as file:
        software = f"{SOFTWARE} (picture {mark})"
        save_picture(file, pixels, settings.format, tone.name, pac.metadata, software, settings.quality)
    outcome = replace(outcome, status="converted", output=task.output, level=level, tone=tone.name)
    if not findings:
        return outcome
    effect = "no pixel is lost" if all(finding.harmless for finding in findings) else f"concealed in {task.output}"
    message = f"{pac.name} is damaged ({effect}): {summary(findings)}"
    return replace(outcome, status="damaged", findings=tuple(findings), message=message)


def _mark_of(path: Path) -> str | None:
    """Formats keep their tags at one end of the file or the other."""
    with path.open("rb") as file:
        head = file.read(_MARK_SEARCH)
        file.seek(max(0, path.stat().st_size - _MARK_SEARCH))
        found = _MARK.search(head + file.read(_MARK_SEARCH))
    return found[1].decode() if found else None


def _sha256(place: Place) -> str | None:
    import hashlib

    digest = hashlib.sha256()
    with Reader(place) as reader:
        for chunk in reader.chunks():
            digest.update(chunk)
    return digest.hexdigest() if place.size else None
