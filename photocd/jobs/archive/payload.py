"""The work of a bag's tasks: it copies the files of the sources, and makes a master and a JPEG of each picture."""

import base64
import hashlib
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from ...core.errors import PhotoCDError
from ...core.levels import Level
from ...core.loss import loss_of
from ...core.text import explain
from ...kernels.threads import parallel_map
from ...pictures import jpeg
from ...pictures.formats import JPEG
from ...reader.decoder import open_picture
from ...storage.files import atomic_write
from ..convert.conversion import prepare_conversion
from ..convert.saving import PictureSpec, SavePolicy, save_conversion
from ..convert.specification import OutputSpec
from ..engine.task import Result, Task, classify_write_errors
from ..outcome import Reason
from ..provenance.checksums import file_sha256

_JPEG_DPI = 300
_THUMBNAIL_QUALITY = 80
_CHUNK = 1 << 20  # bytes
_POLICY = SavePolicy(overwrite=False, update=True, with_checksum=True)


def access_spec(master: OutputSpec, size: int) -> OutputSpec:
    """The specification of the JPEG that goes with a master."""
    return master.with_changes(JPEG, space="srgb", depth=8, compression=None, size=size, dpi=_JPEG_DPI)


def make_master_and_jpeg(wanted: PictureSpec, jpeg_path: str, jpeg_size: int, task: Task, threads: int) -> Result:
    """Makes both files from one decoding. The result's product has what the report needs of the picture."""
    jpeg_task = task.writing_to(Path(jpeg_path))
    with open_picture(task.ref) as pac:
        master = prepare_conversion(pac, wanted.resolve(pac), threads)
        access = master.with_spec(access_spec(master.spec, jpeg_size))
        # Side by side, so that the JPEG's wait for the disk falls within the master's.
        pairs = [(task, master), (jpeg_task, access)]
        of_master, of_jpeg = parallel_map(lambda pair: save_conversion(*pair, _POLICY), pairs, 2)
        canvas = access.screen_canvas(Level.BASE_16)
    if of_jpeg.output and not of_jpeg.output_sha256:
        with classify_write_errors():
            of_jpeg = replace(of_jpeg, output_sha256=file_sha256(jpeg_task.target))
    thumbnail = base64.b64encode(jpeg.encode(canvas.draw(0, canvas.height, 1), _THUMBNAIL_QUALITY)).decode()
    facts = {"thumbnail": thumbnail, "caption": master.spec.caption._asdict(), "options": of_master.options}
    return Result(of_master, facts | loss_of(master.findings)._asdict(), (of_jpeg,))


def copy_source_file(task: Task, threads: int) -> Result:
    if task.target.is_file():  # planning the deposits has seen that it is of this source
        return Result(task.outcome("skipped", Reason.UP_TO_DATE, output=task.output))
    path, digest = str(task.source), hashlib.sha256()
    time = os.path.getmtime(path)
    with (
        open(path, "rb") as source,
        classify_write_errors(),
        atomic_write(task.target, only_if_new=True, time=time) as copy,
    ):
        for chunk in _read_chunks(source, task.name):
            digest.update(chunk)
            copy.write(chunk)
    checksums = dict.fromkeys(("sha256", "output_sha256"), digest.hexdigest())
    return Result(task.outcome("converted", Reason.DONE, output=task.output, written=True, **checksums))


def _read_chunks(source: IO[bytes], name: str) -> Iterator[bytes]:
    """An error of the source is raised as a PhotoCDError, so that it is not taken for one of the output."""
    try:
        while chunk := source.read(_CHUNK):
            yield chunk
    except OSError as error:
        raise PhotoCDError(explain(error, name)) from None
