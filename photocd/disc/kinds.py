"""Every kind of file that a search can meet: how it is recognised, and how it is opened.

The first entry whose sign fits is taken. `tools/source_kinds.py` copies the table to the manual and to napari.
"""

import enum
import importlib
import os
import re
import shlex
import sys
from typing import Any, NamedTuple

from ..core.errors import NotImagePacError
from ..core.sectors import is_blank, read_sectors
from ..imagepac.disc_files import INFO_SIGNATURE, OVERVIEW_SIGNATURE
from ..storage.byte_sources import ByteSource, Reader
from ..storage.names import folded
from ..storage.tracks import inside_cdxa
from . import signs
from .signs import Sample, Sniffer, magic, suffix, text


class Role(enum.Enum):
    """What a search does with a file. An opener's signature follows from it."""

    PICTURE = enum.auto()
    OVERVIEW = enum.auto()
    INFO = enum.auto()
    IMAGE = enum.auto()  # an opener, if there is one, gives its plain sectors
    DESCRIPTOR = enum.auto()  # the opener gives the files and tracks that it lists
    PACKED_DISC = enum.auto()  # the opener gives a cue sheet and its file
    ARCHIVE = enum.auto()  # the opener gives its files
    STREAM = enum.auto()  # the opener unpacks the one file that it is
    UNREAD = enum.auto()  # it may hold a disc, so it is a failure, with advice
    OTHER = enum.auto()
    UNLABELLED = enum.auto()  # its name decides whether it is searched


class FileKind(NamedTuple):
    """A kind of file. `name` completes "the file is ...", and `noun` is what it is counted as when passed over.

    `opener` is `module:function` within the package, and is imported when it is needed, which docs/speed.md
    explains. `advice` is a command that makes something readable of it.
    `manual` is its row in the manual, if it is a source.
    """

    name: str
    sign: Sniffer
    role: Role = Role.OTHER
    suffixes: tuple[str, ...] = ()
    opener: str | None = None
    advice: str | None = None
    noun: str = "other file"
    manual: str | None = None

    def open(self) -> Any:
        module, _, function = str(self.opener).partition(":")
        return getattr(importlib.import_module(f"..{module}", __package__), function)


HOUSEKEEPING, COMPANION = "disc housekeeping file", "Mac companion file"
_MEDIA = (b"%PDF", b"ID3", b"OggS", b"fLaC", b"RIFF", b"\x1aE\xdf\xa3", b"\0\0\1\xba")
_ZIP_STARTS = (b"PK\3\4", b"PK\5\6", b"PK\7\x08", b"PK00PK")
#: Containers that are not read here: what each is, how it starts, and the command that opens it.
_UNREAD = (
    ("an image of Aaru's", magic(b"AARUFRMT", b"DICMFRMT"), "aaru image convert {file} {cue}"),
    ("a disc image packed by ECM", magic(b"ECM\0"), "ecm2bin {file}"),
    ("a forensic image (E01)", magic(b"EVF\t\r\n\xff\0", b"EVF2\r\n", b"LVF\t\r\n"), "ewfexport -f raw {file}"),
    ("a forensic image (AFF)", magic(b"AFF10\r\n"), "affconvert -r {file}"),
    ("a disc image packed by UltraISO", magic(b"IsZ!"), "isz2iso {file}"),
    ("a disc image packed by PowerISO", magic(b"DAA\0\0\0", b"GBI\0\0\0"), "daa2iso {file} {iso}"),
    ("a packed disc image (CSO)", magic(b"CISO", b"ZISO"), "maxcso --decompress {file}"),
    ("a StuffIt archive", magic(b"SIT!", b"StuffIt (c)", b"StuffIt!"), "unar {file}"),
    ("a BinHex file", magic(b"(This file must be converted with BinHex"), "unar {file}"),
    ("an ACE archive", magic(b"**ACE**", at=7), "unar {file}"),
    ("an LHA archive", magic(*(b"-lh%d-" % method for method in range(8)), at=2), "unar {file}"),
    ("an ARJ archive", signs.arj, "7z x {file}"),
    ("a cabinet archive", magic(b"MSCF\0\0\0\0"), "7z x {file}"),
    ("a cpio archive", magic(b"070701", b"070702", b"070707"), "7z x {file}"),
    ("a xar archive", magic(b"xar!\0"), "7z x {file}"),
    ("a Windows image (WIM)", magic(b"MSWIM\0\0\0"), "7z x {file}"),
    ("a SquashFS image", magic(b"hsqs"), "7z x {file}"),
    ("a virtual disk", magic(b"conectix", b"vhdxfile", b"KDMV", b"QFI\xfb", b"<<< Oracle VM"), "7z x {file}"),
)

ZIP = FileKind(
    "a zip archive",
    lambda sample: sample.start.startswith(_ZIP_STARTS) or signs.ends_a_split_zip(sample),
    Role.ARCHIVE,
    (".zip",),
    "storage.zips:read_zip",
    advice="7z x {file}",
    manual="Members that are stored, or packed by deflate, bzip2 or LZMA. It may be in parts, from `.z01` on.",
)
CUE_SHEET = FileKind(
    "a cue sheet",
    text(r"^[ \t]*+FILE\s++.++(?:REM.*+|\s)*+TRACK\s+\d"),
    Role.DESCRIPTOR,
    (".cue",),
    "disc.cue:parse_cue",
    manual="One file or many, with audio tracks, in any text encoding. Data that it calls `AUDIO` is found too, "
    "and so is `disc.bin.gz` for `disc.bin`.",
)
JPEG = FileKind("a JPEG picture", magic(b"\xff\xd8\xff"))
END_TO_END = FileKind("several Image Pacs end to end", signs.image_pacs_end_to_end, Role.IMAGE)
SKELETON = FileKind("redumper's skeleton, whose files are blank; the rip lies beside it", suffix(".SKELETON"))
KINDS = (
    FileKind("empty", lambda sample: not sample.start, Role.UNLABELLED),
    SKELETON,
    FileKind(
        "a tar archive",
        signs.tar,
        Role.ARCHIVE,
        (".tar",),
        "storage.tars:read_tar",
        manual="Read in place, and also inside gzip, bzip2 or xz. It may have holes, or be several tars joined.",
    ),
    END_TO_END,
    FileKind(
        "an Image Pac", signs.image_pac, Role.PICTURE, (".pcd", ".pcd;1"), manual="One picture, also as RIFF CDXA."
    ),
    FileKind(
        "a disc's overview",
        magic(OVERVIEW_SIGNATURE),
        Role.OVERVIEW,
        (".pcd",),
        manual="The thumbnails of OVERVIEW.PCD, when it is named itself or its source has no other pictures.",
    ),
    FileKind(
        "a disc's description (INFO.PCD), which holds no picture; the pictures are in the IMAGES folder",
        magic(INFO_SIGNATURE),
        Role.INFO,
        noun=HOUSEKEEPING,
    ),
    FileKind(
        "a Mac companion file (AppleDouble); the picture is the file without ._ in its name",
        magic(b"\0\5\x16\7"),
        noun=COMPANION,
    ),
    JPEG,
    FileKind("a PNG picture", magic(b"\x89PNG")),
    FileKind("a TIFF picture", magic(b"II*\0", b"MM\0*")),
    FileKind("a GIF picture", magic(b"GIF8")),
    FileKind(
        "a BMP picture", lambda s: s.start[:2] == b"BM" and int.from_bytes(s.start[2:6], "little") == s.reader.size
    ),
    FileKind("a film, a sound or a document", lambda s: s.start.startswith(_MEDIA) or s.start[4:8] == b"ftyp"),
    ZIP,
    FileKind(
        "a 7z archive",
        magic(b"7z\xbc\xaf\x27\x1c"),
        Role.ARCHIVE,
        (".7z",),
        "storage.seven_zip:read_7z",
        manual="It needs the library py7zr, and is quicker with the program `7z`.",
    ),
    FileKind(
        "a RAR archive",
        magic(b"Rar!\x1a\7"),
        Role.ARCHIVE,
        (".rar",),
        "storage.rar:read_rar",
        manual="In one part. It needs the library rarfile, and `unrar`, `unar`, `7z` or `bsdtar`.",
    ),
    FileKind(
        "a CHD disc image",
        magic(b"MComprHD"),
        Role.PACKED_DISC,
        (".chd",),
        "storage.chd:read_chd",
        manual="It needs MAME's `chdman`, which Debian has in `mame-tools`.",
    ),
    FileKind(
        "a media descriptor",
        magic(b"MEDIA DESCRIPTOR"),
        Role.DESCRIPTOR,
        (".mds",),
        "disc.descriptors:parse_mds",
        manual="The `.mdf` of the same name.",
    ),
    *(FileKind(name, sign, Role.UNREAD, advice=command) for name, sign, command in _UNREAD),
    FileKind("a point cloud (Point Cloud Library files are named .pcd too)", signs.point_cloud, noun="point cloud"),
    FileKind("a MacBinary file", signs.macbinary, Role.PICTURE, (".bin",), manual="The Image Pac inside."),
    FileKind(
        "a Mac PICT file", signs.pict_with_image_pac, Role.PICTURE, (".pct", ".pict"), manual="The Image Pac inside."
    ),
    FileKind(f"a Mac PICT file with no Image Pac in its first {signs.WRAPPER_SEARCH >> 20} MiB", signs.pict),
    # It may start with a compressed block.
    FileKind(
        "a Mac disk image (DMG)", lambda sample: sample.end.startswith(b"koly"), Role.UNREAD, advice="7z x {file}"
    ),
    *(
        FileKind(
            f"compressed with {name}",
            magic(*first_bytes),
            Role.STREAM,
            suffixes,
            f"storage.streams:unpack_{name}",
            manual="Any other kind of source.",
        )
        for name, first_bytes, suffixes in (
            ("gzip", [b"\x1f\x8b\x08"], (".gz", ".tgz")),
            ("bzip2", [b"BZh%d1AY&SY" % size for size in range(1, 10)], (".bz2", ".tbz", ".tbz2")),
            ("xz", [b"\xfd7zXZ\0"], (".xz", ".txz")),
        )
    ),
    *(
        FileKind(f"compressed with {name}", magic(first_bytes), Role.STREAM, advice=f"{name} -d {{file}}")
        for name, first_bytes in (
            ("zstd", b"\x28\xb5\x2f\xfd"),
            ("lz4", b"\x04\x22\x4d\x18"),
            ("lzip", b"LZIP\1"),
            ("lzop", b"\x89LZO\0"),
            ("lzma", b"\x5d\0\0\x80\0"),
            ("compress", b"\x1f\x9d\x90"),
        )
    ),
    FileKind(
        "a disc image",
        signs.disc_image,
        Role.IMAGE,
        (".iso", ".bin", ".img", ".mdf", ".nrg", ".toast", ".cdr"),
        manual="Sectors of any size and offset, and several sessions with or without their gaps. ISO 9660 with long "
        "names and interleaved files; HFS and High Sierra by signature.",
    ),
    FileKind(
        "a scrambled disc image",
        signs.scrambled,
        Role.IMAGE,
        (".scm", ".scram"),
        "storage.scrambling:descrambled",
        manual="As DiscImageCreator and redumper leave it, at any drive offset.",
    ),
    FileKind("a disc image with no directory", signs.later_image_pac, Role.IMAGE),
    FileKind("an Image Pac", signs.image_pac_without_its_start, Role.PICTURE),
    FileKind(
        "a CloneCD descriptor",
        text(r"\A\s*\[CloneCD\]"),
        Role.DESCRIPTOR,
        (".ccd",),
        "disc.descriptors:parse_ccd",
        manual="The `.img` of the same name.",
    ),
    CUE_SHEET,
    FileKind(
        "cdrdao's table of contents",
        text(r"^[ \t]*+TRACK[ \t]++MODE[12]|\ACD_ROM(?:_XA)?\s"),
        Role.DESCRIPTOR,
        (".toc",),
        "disc.toc:parse_toc",
        manual="The files that it names.",
    ),
    FileKind("blank at its start (only zeros)", lambda sample: is_blank(sample.start), Role.UNLABELLED),
    FileKind("of an unknown kind (PCD_IPI was expected at byte 2048)", lambda sample: True, Role.UNLABELLED),
)
#: What the names of sources end in, in capitals.
SOURCE_SUFFIXES = tuple(dict.fromkeys(ending.upper() for kind in KINDS for ending in kind.suffixes))
_OPENED = (Role.OVERVIEW, Role.IMAGE, Role.DESCRIPTOR, Role.PACKED_DISC, Role.ARCHIVE, Role.STREAM)


def identify(reader: Reader) -> tuple[FileKind, ByteSource]:
    """The kind of file, and its bytes; for a wrapped Image Pac, the bytes of the Image Pac."""
    sample = Sample(reader, read_sectors(reader, 0, 2))
    if inner := inside_cdxa(reader.byte_source, sample.start):
        with Reader(inner) as unwrapped:
            return identify(unwrapped)
    kind, found = next((kind, found) for kind in KINDS if (found := kind.sign(sample)))
    return kind, found if isinstance(found, ByteSource) else reader.byte_source


def not_an_image_pac(name: str, kind: FileKind, *, is_packed: bool = False) -> NotImagePacError:
    if kind.advice and not kind.opener:
        is_tar = kind.role is Role.STREAM and ".TAR." in folded(name)
        advice = unpacking_advice(name, "tar xf {file}" if is_tar else kind.advice, is_packed=is_packed)
        return NotImagePacError(f"{name} is {kind.name}, which is not read here; {advice}")
    hint = "; open_disc and the convert command read it" if kind.role in _OPENED else ""
    return NotImagePacError(f"{name} is not an Image Pac: it is {kind.name}{hint}")


def unpacking_advice(name: str, command: str, *, is_packed: bool = False) -> str:
    """The command for this file. One that `is_packed` lies in an archive or image itself."""
    name = re.split("[:/]", name)[-1] if is_packed else name
    name = f"./{name}" if name.startswith("-") else name
    quote = '"{}"'.format if sys.platform == "win32" else shlex.quote
    renamed = {suffix: quote(f"{os.path.splitext(name)[0]}.{suffix}") for suffix in ("cue", "iso")}
    command = command.format(file=quote(name), **renamed)
    return f"{'take it out, and ' if is_packed else ''}unpack it first: {command}"
