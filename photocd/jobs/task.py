"""Converts one picture. A task and its outcome are plain records, so that any executor can carry them."""

import io
import re
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..colour.recipe import Recipe
from ..container.layout import PLAIN_SECTORS
from ..container.sectors import read_sectors
from ..core.errors import PhotoCDError
from ..core.findings import Finding, finding_record, summary
from ..core.levels import Level
from ..core.text import explain, printable
from ..disc.found import Found
from ..pictures import gain_map
from ..pictures.formats import Format
from ..reader.decoder import open_found
from ..reader.rendering import Rendering
from ..storage.files import replacing
from ..storage.places import Place, Reader
from .request import Request
from .tagging import SOFTWARE, tags_for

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


class Task(NamedTuple):
    """`output` is as the user would name it; `target` is absolute, for workers in another folder."""

    found: Found
    output: Path
    target: Path
    format: Format
    recipe: Recipe
    request: Request

    @property
    def place(self) -> Place:
        return self.found.place


def perform(task: Task, threads: int = 1) -> Outcome:
    """Never raises: one bad file must not stop the rest."""
    outcome = Outcome(task.place.name, "failed")
    try:
        if task.request.hashed:
            outcome = replace(outcome, sha256=_sha256(task.place.wrapper or task.place))
        return _convert(task, outcome, threads)
    except (PhotoCDError, OSError) as error:
        message = explain(error, task.place.name)
        return replace(outcome, message=message if task.place.name in message else f"{task.place.name}: {message}")
    except Exception as error:
        return replace(outcome, message=f"{task.place.name}: {type(error).__name__}: {printable(explain(error))}")


def _convert(task: Task, outcome: Outcome, threads: int) -> Outcome:
    with open_found(task.found) as pac:
        # The output remembers its picture, so that another disc's IMG0001 is not taken for work already done.
        mark = f"{zlib.crc32(read_sectors(pac.source, 0, PLAIN_SECTORS[Level.BASE_16].stop)):08x}"
        if task.target.is_file() and not task.request.overwrite:
            if _mark_of(task.target) not in (None, mark):
                advice = "choose another folder, or overwrite it"
                return replace(outcome, message=f"{pac.name}: {task.output} already holds another picture; {advice}")
            return replace(outcome, status="skipped", output=task.output)
        level, planes, findings = pac.decode(task.request.level, threads, thorough=True)
        rendering = Rendering(task.recipe, pac)
    pixels = rendering.apply(planes, threads, task.format.channels)
    gains = rendering.gain_map(planes, threads) if task.request.hdr else None
    del planes
    tags = tags_for(pac.metadata, rendering, level, f"{SOFTWARE} (picture {mark})")
    with replacing(task.target) as file:
        if gains:
            task.format.save(primary := io.BytesIO(), pixels, tags, task.request.quality)
            gain_map.save(file, primary.getvalue(), *gains)
        else:
            task.format.save(file, pixels, tags, task.request.quality)
    outcome = replace(outcome, status="converted", output=task.output, level=level, tone=rendering.look.tone.name)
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
        for offset in range(0, place.size, 1 << 20):
            digest.update(reader.read(offset, 1 << 20))
    return digest.hexdigest() if place.size else None
