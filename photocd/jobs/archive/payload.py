"""The work of a bag's tasks: it copies the files of the sources, and makes a master and a JPEG of each picture."""

import base64
import contextlib
import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

from ...core.errors import PhotoCDError
from ...core.levels import Level
from ...core.loss import Loss, loss_of
from ...core.options import Options
from ...core.text import explain
from ...disc.pictures import PictureRef
from ...kernels.threads import parallel_map
from ...pictures import jpeg
from ...reader.decoder import Decoded, Decoder, open_picture
from ...storage.files import atomic_write
from ..convert.conversion import prepare_conversion
from ..convert.saving import PictureSpec, SavePolicy, save_conversion
from ..convert.specification import OutputSpec
from ..engine.task import Result, Task, classify_write_errors
from ..metadata.caption import Caption
from ..outcome import Reason
from ..provenance.checksums import file_sha256
from .holdings import origin_of

_THUMBNAIL_QUALITY = 80
_CHUNK = 1 << 20  # bytes
_POLICY = SavePolicy(overwrite=False, update=True, with_checksum=True)


class DiscRecipe(NamedTuple):
    """How the masters of a disc are made, and in what their JPEGs differ."""

    master: OutputSpec
    estimate: Options | None
    jpeg_changes: dict[str, Any]


class PictureRecipe(NamedTuple):
    """How one picture's files are made. `other_copies` are those besides the task's own."""

    disc: DiscRecipe
    caption: Caption
    edit: dict[str, Any] | None
    other_copies: Sequence[PictureRef]
    jpeg_path: str


class Made(NamedTuple):
    """What the ledger notes of a picture whose files have been made. The thumbnail is a JPEG in base 64."""

    loss: Loss
    options: dict[str, Any]
    thumbnail: str


def make_master_and_jpeg(recipe: PictureRecipe, task: Task, threads: int) -> Result:
    """Makes both files from one decoding of the best copy. The product is None if the files there are better still."""
    with contextlib.ExitStack() as stack:
        pac, decoded = _best_copy([*recipe.other_copies, task.ref], threads, stack)
        task = task._replace(source=pac.ref)
        jpeg_task = task.writing_to(Path(recipe.jpeg_path))
        wanted = PictureSpec(replace(recipe.disc.master, caption=recipe.caption), None, recipe.disc.estimate)
        master = prepare_conversion(pac, wanted.with_edit(recipe.edit or {}, pac.ref), threads, decoded)
        access = master.with_spec(master.spec.with_changes(**recipe.disc.jpeg_changes))
        # Side by side, so that the JPEG's wait for the disk falls within the master's.
        pairs = [(task, master), (jpeg_task, access)]
        of_master, of_jpeg = parallel_map(lambda pair: save_conversion(*pair, _POLICY), pairs, 2)
        canvas = access.screen_canvas(Level.BASE_16)
    if of_jpeg.output and not of_jpeg.output_sha256:
        with classify_write_errors():
            of_jpeg = replace(of_jpeg, output_sha256=file_sha256(jpeg_task.target))
    thumbnail = base64.b64encode(jpeg.encode(canvas.draw(0, canvas.height, 1), _THUMBNAIL_QUALITY)).decode()
    made = Made(loss_of(master.findings), of_master.options or {}, thumbnail)
    return Result(of_master, None if of_master.reason is Reason.BETTER_COPY else made, (of_jpeg,), source=pac.ref)


def _best_copy(refs: Sequence[PictureRef], threads: int, stack: contextlib.ExitStack) -> tuple[Decoder, Decoded]:
    """The copy with the largest level and the least damage, or else the first of those. Raises if none can be read."""

    def rank(copy: tuple[Decoder, Decoded]) -> tuple[Level, int, int]:
        level, _, findings = copy[1]
        return level, -sum(len(each.sectors) or 1 for each in findings if not each.harmless), -len(findings)

    best = None
    for ref in refs:
        try:
            pac = stack.enter_context(open_picture(ref))
            copy = pac, pac.decode(None, threads, thorough=True)
            best = max(best or copy, copy, key=rank)
        except (PhotoCDError, OSError):
            if best is None and ref is refs[-1]:
                raise
    assert best
    return best


def report_damage(task: Task, threads: int) -> Result:
    """Tells again what is wrong with a picture whose files are up to date."""
    with open_picture(task.ref) as pac:
        findings = tuple(pac.decode(None, threads, thorough=True).findings)
    status: Any = "damaged" if findings else "skipped"
    return Result(task.outcome(status, Reason.UP_TO_DATE, findings=findings, output=task.output))


def copy_source_file(task: Task, threads: int) -> Result:
    """Copies a file. The product is its origin, as it was before it was read."""
    path, digest = str(task.source), hashlib.sha256()
    origin, time = origin_of(path), os.path.getmtime(path)
    with open(path, "rb") as source, classify_write_errors(), atomic_write(task.target, time=time) as copy:
        for chunk in _read_chunks(source, task.name):
            digest.update(chunk)
            copy.write(chunk)
    checksums = dict.fromkeys(("sha256", "output_sha256"), digest.hexdigest())
    return Result(task.outcome("converted", Reason.DONE, output=task.output, written=True, **checksums), origin)


def _read_chunks(source: IO[bytes], name: str) -> Iterator[bytes]:
    """An error of the source is raised as a PhotoCDError, so that it is not taken for one of the output."""
    try:
        while chunk := source.read(_CHUNK):
            yield chunk
    except OSError as error:
        raise PhotoCDError(explain(error, name)) from None
