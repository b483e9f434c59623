"""Lists the members of a zip archive, which may have been written in several parts."""

import contextlib
import itertools
import struct
import zipfile

from ..core.errors import DiscError
from . import streams
from .archives import Archive, Spend, broken_archive_error, not_readable_error
from .byte_sources import ByteSource, Reader, read_all
from .unpacking import Member

_LOCAL_HEADER = struct.Struct("<4s22xHH")
_END, _END_RECORD, _LONGEST_COMMENT = b"PK\5\6", struct.Struct("<4xHH12xH"), 0xFFFF
_ZIP64_LOCATOR = struct.Struct("<4s12xI")
_ENCRYPTED, _UTF_8 = 0x1, 0x800
_ZIP_METHODS = {0: None, 8: streams.deflate, 12: streams.unpack_bzip2, 14: streams.unpack_zip_lzma}


def parts_before(last: ByteSource) -> int:
    """How many parts a zip has before this one, which has its end record. For any other file it is 0."""
    return _part_numbers(last)[0]


def _part_numbers(file: ByteSource) -> tuple[int, int, bool]:
    """The numbers of the last part and of the part in which the directory starts, and whether the zip is Zip64."""
    tail = read_all(file.part(max(0, file.size - _LONGEST_COMMENT - 2 * _END_RECORD.size), file.size))
    at = tail.rfind(_END)
    if not 0 <= at <= len(tail) - _END_RECORD.size:
        return 0, 0, False
    last, of_directory, _ = _END_RECORD.unpack_from(tail, at)
    if at >= _ZIP64_LOCATOR.size:
        signature, count = _ZIP64_LOCATOR.unpack_from(tail, at - _ZIP64_LOCATOR.size)
        if signature == b"PK\6\7":
            return max(count - 1, 0), of_directory, True
    return last, of_directory, False


def read_zip(reader: Reader, spend: Spend) -> Archive:
    """Lists the members of a zip archive, without unpacking them. A zip of several parts has an extent for each."""
    last, of_directory, is_zip64 = _part_numbers(reader.byte_source)
    starts = list(itertools.accumulate((extent.size for extent in reader.byte_source.extents), initial=0))
    if last and (is_zip64 or not of_directory <= last == len(starts) - 2):
        cause = "it is a Zip64 archive in several parts" if is_zip64 else f"it is the last of {last + 1} parts"
        raise not_readable_error(reader.name, "a zip archive", [cause], "join them with `zip -s 0`, or unpack with 7z")
    try:
        with zipfile.ZipFile(streams.ReaderFile(reader)) as listing:
            entries = listing.infolist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError, struct.error) as error:
        broken = broken_archive_error(reader.name, "a zip archive", error)
        raise DiscError(f"{broken}, or try `zip -FF`") from None
    archive = Archive()
    for entry in entries:
        if not (name := _zip_name(entry)) or name.endswith(("/", "\\")):
            continue
        if last and entry.volume <= last:  # zipfile counts every offset from the part in which the directory starts
            entry.header_offset += starts[entry.volume] - starts[of_directory]
        if entry.flag_bits & _ENCRYPTED or entry.compress_type not in _ZIP_METHODS:
            archive.unreadable.append(name)
        else:
            archive.add(name, _zip_member(reader, entry, name), reader.byte_source)
    spend(sum(content.size for _, content in archive.files), len(archive.files))
    return archive


def _zip_name(entry: zipfile.ZipInfo) -> str:
    if not entry.flag_bits & _UTF_8:
        with contextlib.suppress(UnicodeError):  # Macs and Linux write UTF-8 without saying so
            return entry.filename.encode("cp437").decode()
    return entry.filename


def _zip_member(reader: Reader, entry: zipfile.ZipInfo, name: str) -> ByteSource:
    at = entry.header_offset if 0 <= entry.header_offset < reader.size else reader.size
    signature, *lengths = _LOCAL_HEADER.unpack(reader.read(at, _LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0"))
    size = entry.compress_size if signature == b"PK\3\4" else 0
    packed = reader.byte_source.part(at + _LOCAL_HEADER.size + sum(lengths), size).named_within(name)
    method = _ZIP_METHODS[entry.compress_type]
    return Member(
        packed, entry.file_size if method else min(entry.file_size, packed.size), method, entry.CRC
    ).as_source()
