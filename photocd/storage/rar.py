"""RAR archives, listed by rarfile and unpacked in one go by whichever program can."""

import itertools
from typing import Any

from ..core.errors import DiscError, PhotoCDError
from ..core.text import explain, printable
from .archives import Archive, Spend, broken_archive_error, not_installed_error, not_readable_error
from .byte_sources import ByteSource, Reader
from .programs import ExternalExtractor, extract_with_any, seven_zip
from .streams import ReaderFile
from .unpacking import Member

#: The best first. Only the makers' own reads every RAR, and a `7z` may be built to read no compressed one.
_PROGRAMS = (
    ExternalExtractor(("unrar", "p", "-ierr", "-idq", "-p-"), ".rar"),
    ExternalExtractor(("unar", "-q", "-o", "-", "-p", ""), ".rar"),
    ExternalExtractor(("bsdtar", "-x", "--to-stdout", "-f"), ".rar"),
    *seven_zip(".rar"),
)
_STORED = 0x30
_KIND = "a RAR archive"
_DAMAGED = 3  # the exit status of the makers' unrar
_HOW_TO_INSTALL = "apt install unar, brew install unar, or winget install 7zip"


def read_rar(reader: Reader, spend: Spend) -> Archive:
    entries, is_solid = _listed(reader)
    held = [entry for entry in entries if not entry.file_redir]  # the rest are copies of these
    spend(total := sum(entry.file_size for entry in held), len(entries))
    if is_solid or any(entry.compress_type != _STORED for entry in held):
        whole = _unpacked(reader.byte_source, total)
        starts = list(itertools.accumulate((entry.file_size for entry in held[:-1]), initial=0))
    else:
        whole, starts = reader.byte_source, [entry.data_offset for entry in held]
    if not held or starts[-1] + held[-1].file_size > whole.size:
        raise broken_archive_error(reader.name, _KIND, "it does not give all that it lists")
    archive, contents = Archive(), {}
    for entry, start in zip(held, starts, strict=True):
        contents[entry.filename] = Member(whole.part(start, entry.file_size), entry.file_size, None, entry.CRC)
        archive.add(entry.filename, contents[entry.filename].as_source(), reader.byte_source)
    for entry in entries:
        if entry.file_redir and (original := contents.get(entry.file_redir[2])):
            spend(original.size, 0)
            archive.add(entry.filename, original.as_source(), reader.byte_source)
    return archive


def _listed(reader: Reader) -> tuple[list[Any], bool]:
    """The archive's files, and whether it is solid, so that each file builds on the last."""
    try:
        import rarfile  # noqa: PLC0415 - an optional library
    except ImportError:
        raise not_installed_error(reader.name, _KIND, "the library rarfile", "pip install rarfile") from None
    flags: list[int] = []

    def note(entry: Any) -> None:
        flags.append(entry.flags if entry.type == rarfile.RAR_BLOCK_FILE else 0)

    try:
        listing = rarfile.RarFile(ReaderFile(reader), errors="strict", part_only=True, info_callback=note)
    except PhotoCDError:
        raise
    except rarfile.RarExecError as error:  # it unpacks the comment of a RAR 3 archive while it lists the files
        how = f"{_HOW_TO_INSTALL} (rarfile says: {printable(explain(error))})"
        raise not_installed_error(reader.name, _KIND, "unrar, unar or bsdtar for its comment", how) from None
    except Exception as error:  # on a broken file it raises errors of every kind
        raise broken_archive_error(reader.name, _KIND, error) from None
    if listing.needs_password():
        raise DiscError(f"{reader.name} is encrypted; unpack it first with unar, which asks for the password")
    if any(each & (rarfile.RAR_FILE_SPLIT_BEFORE | rarfile.RAR_FILE_SPLIT_AFTER) for each in flags):
        raise DiscError(f"{reader.name} is one part of several; unpack them first with unar")
    return [entry for entry in listing.infolist() if entry.is_file()], listing.is_solid()


def _unpacked(packed: ByteSource, size: int) -> ByteSource:
    complaints = extract_with_any(packed, size, _PROGRAMS)
    if isinstance(complaints, ByteSource):
        return complaints
    if not complaints:
        raise not_installed_error(packed.name, _KIND, "the program unrar, unar, bsdtar or 7z", _HOW_TO_INSTALL)
    if (first := complaints[0]).program == "unrar" and first.status == _DAMAGED:
        raise broken_archive_error(packed.name, _KIND, str(first))
    advice = f"try another unpacker ({_HOW_TO_INSTALL}), or RARLAB's unrar, which reads every sound RAR"
    raise not_readable_error(packed.name, _KIND, complaints, advice)
