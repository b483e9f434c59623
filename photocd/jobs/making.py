"""One picture on its way from planes to a file."""

import io
from datetime import datetime
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..colour.settings import RenderSettings
from ..disc.pictures import PictureRef
from ..pictures import gain_map
from ..pictures.formats import Format
from ..reader.decoder import Decoder
from ..reader.renderer import Renderer
from ..storage.windows import long_path
from .request import Request
from .stamp import make_stamp, picture_mark
from .tagging import SOFTWARE, tags_for


class Task(NamedTuple):
    """A plain record, so that any executor can carry it.

    `named` is the output as the user would name it; `absolute` is for workers in another folder. Both are text, which
    takes a fraction of the memory of a Path.
    `described` has the options as the stamp and the record show them.
    """

    ref: PictureRef
    named: str
    absolute: str
    format: Format
    settings: RenderSettings
    request: Request
    described: dict[str, Any]
    taken: datetime | None = None

    @property
    def output(self) -> Path:
        return Path(self.named)

    @property
    def target(self) -> Path:
        return long_path(Path(self.absolute))

    def edited(self, pac: Decoder) -> "Task":
        """With the picture's own edit, which can only be looked up once the picture is open."""
        if not self.request.edits:
            return self
        from .edits import identify

        if not (edit := self.request.edits.of(identify(pac))):
            return self
        request = self.request.edited(edit, self.format)
        settings = request.settings(self.format)
        return self._replace(request=request, settings=settings, described=request.describe(self.format, settings))


class Making:
    """Decodes when made. The picture must stay open for as long as this is used."""

    def __init__(self, task: Task, pac: Decoder, threads: int) -> None:
        self.task, self.name, self._pac, self._threads = task, pac.name, pac, threads
        self.level, self._planes, self.findings = decoded = pac.decode(task.request.level, threads, thorough=True)
        self._renderer = Renderer(task.settings, pac)
        filled_in = {
            "tone": task.described["tone"] or self._renderer.transform.tone.name,
            "level": self.level.value,
            "date": task.taken and task.taken.isoformat(),
        }
        self.stamp, self.mark = make_stamp(pac, decoded, task.described | filled_in), picture_mark(pac)

    def write(self, file: IO[bytes]) -> None:
        self._write(file, self._renderer)

    def as_bytes(self, settings: RenderSettings) -> bytes:
        self._write(file := io.BytesIO(), Renderer(settings, self._pac))
        return file.getvalue()

    def _write(self, file: IO[bytes], renderer: Renderer) -> None:
        task, canvas = self.task, renderer.canvas(self._planes)
        software = f"{SOFTWARE} (picture {self.mark}){self.stamp.text()}"
        tags = tags_for(self._pac.metadata, renderer, self.level, software)._replace(taken=task.taken)
        if task.request.hdr:
            task.format.save(primary := io.BytesIO(), canvas, tags, task.request.quality, self._threads)
            gain_map.save(file, primary.getvalue(), *renderer.gain_map(self._planes, self._threads))
        else:
            task.format.save(file, canvas, tags, task.request.quality, self._threads)
