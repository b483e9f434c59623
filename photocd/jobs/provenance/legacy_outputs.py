"""Judges an output that has no digests of its own: one of an earlier release, or in a format without tags.

The record can tell, and so can rendering the picture again. Where neither does, the file's state is unknown.
"""

import contextlib
import hashlib
import io
import struct
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from ...core.errors import PhotoCDError
from ...core.findings import Finding
from ...pictures import gain_map
from ...pictures.layout import FileBytes, digests, layout, read_tags
from ...pictures.tag_numbers import Tag
from .record import RecordedOutput
from .stamp import Stamp, State, find_mark, parse_stamp

_LARGEST_OUTPUT = 512 << 20
#: The default tone has changed once, and `clip` is what other programs give.
_USUAL_TONES = ("print", "shoulder", "clip")
#: Another version of these encoders may give other pixels, so a difference proves nothing.
_UNSTEADY_FORMATS = ("webp", "avif")
_OWN_PARTS = (b"JFIF", b"ICC_PROFILE", b"iCCP", b"pHYs", b"ICCP", b"VP8X")
_GAIN_MAP_PARTS = (b"MPF", b"urn:iso", b'http://ns.adobe.com/xap/1.0/\0<?xpacket begin="')
_ASCII = 2


class Renderable(Protocol):
    """The conversion that is about to be made."""

    @property
    def stamp(self) -> Stamp: ...
    @property
    def mark(self) -> str: ...
    @property
    def film_note(self) -> str: ...
    @property
    def findings(self) -> Sequence[Finding]: ...
    @property
    def takes_largest_level(self) -> bool: ...
    def source_sha256(self) -> str | None: ...
    def rerender(self, options: dict[str, Any]) -> tuple[Stamp, bytes]:
        """The stamp and the file that these options of a stamp give. Raises if they cannot be followed."""


def judge_legacy_output(
    file: FileBytes, old: Stamp | None, new: Renderable, recorded: RecordedOutput | None
) -> tuple[Stamp | None, State]:
    """The file's stamp, or one that stands in for it, and its state."""
    if len(file) > _LARGEST_OUTPUT:
        return old, State.UNKNOWN
    if old is None and recorded:
        old = _recorded_stamp(recorded, new)
    has_changed = recorded is not None and hashlib.sha256(file[:]).hexdigest() != recorded.output_sha256
    if old and recorded and not has_changed:
        return old, State.UNCHANGED
    is_comparable = False
    for options in [old.options] if old else _guesses(file, new.stamp):
        with contextlib.suppress(PhotoCDError):
            stamp, data = new.rerender(options)
            is_comparable = old is not None and old.planes == stamp.planes
            if (is_comparable or not old) and _have_the_same_picture(file, fresh := FileBytes(io.BytesIO(data))):
                is_edited = has_changed or _is_edited(file, fresh, new.film_note)
                return old or stamp, State.TAGS_EDITED if is_edited else State.UNCHANGED
    is_proven = is_comparable and (has_changed or new.stamp.options["format"] not in _UNSTEADY_FORMATS)
    return old, State.PICTURE_CHANGED if is_proven else State.UNKNOWN


def _recorded_stamp(recorded: RecordedOutput, new: Renderable) -> Stamp | None:
    if recorded.stamp:
        return parse_stamp(recorded.stamp)
    if recorded.options and recorded.sha256 == new.source_sha256():
        return new.stamp._replace(options=recorded.options, level=recorded.options.get("level", new.stamp.level))
    return None


def _guesses(file: FileBytes, stamp: Stamp) -> Iterator[dict[str, Any]]:
    """Today's options, and the same in another usual tone. An output with a mark but no stamp has no date either."""
    options = stamp.options | ({"date": None, "hdr": gain_map.is_announced(file[: 1 << 16])} if find_mark(file) else {})
    yield options
    yield from (options | {"tone": tone} for tone in _USUAL_TONES if tone != options["tone"])


def _have_the_same_picture(file: FileBytes, fresh: FileBytes) -> bool:
    ours, theirs = digests(fresh), digests(file)
    if (ours and theirs and ours[0] == theirs[0]) or file[:] == fresh[:]:
        return True
    is_alike = bool(theirs) if ours else len(file) == len(fresh)
    try:
        from ...pictures.loading import have_the_same_pixels  # noqa: PLC0415 - not in photocd.html
    except ImportError:
        return False
    return is_alike and have_the_same_pixels(file[:], fresh[:])


def _is_edited(file: FileBytes, fresh: FileBytes, film_note: str) -> bool:
    """Whether the file has a tag or a part that photocd would not have given it. Releases differ in the rest."""
    ours, theirs = layout(fresh), layout(file)
    if not (ours and theirs):
        return False  # it has no tags
    allowed = _OWN_PARTS + (_GAIN_MAP_PARTS if gain_map.is_announced(fresh[: 1 << 16]) else ())
    if ours.exif is None or theirs.exif is None or not all(part.startswith(allowed) for part in theirs.others):
        return True
    try:
        expected, tags = read_tags(fresh, ours.exif), read_tags(file, theirs.exif)
        is_turned = Tag.Orientation in tags and tags[Tag.Orientation].numbers != (1,)
    except (struct.error, LookupError):
        return True
    if Tag.ImageDescription in tags and tags[Tag.ImageDescription].content.rstrip(b"\0") == film_note.encode():
        del tags[Tag.ImageDescription]  # releases up to 0.7.0 put that there
    texts = (tag for tag, field in tags.items() if field.kind == _ASCII and tag != Tag.Software)
    is_foreign = not tags.keys() <= expected.keys() - {Tag.XMLPacket} or not find_mark(file)
    return is_turned or is_foreign or any(tags[tag].content != expected[tag].content for tag in texts)
