"""What the fuzzer and the property tests feed arbitrary bytes to. A target may raise only PhotoCDError."""

import bz2
import contextlib
import functools
import gzip
import io
import json
import lzma
import re
import struct
import tarfile
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pycdlib
from harm import KINDS
from make_fixtures import FIXTURE

import photocd
from photocd.colour.convert import greys
from photocd.colour.cube import parse_cube
from photocd.colour.spaces import output_profile
from photocd.colour.transform import ColourTransform
from photocd.core.arrays import Array
from photocd.core.sectors import SECTOR, sectors_for
from photocd.damage.extension_level import salvage_extension
from photocd.damage.header import trusted_header
from photocd.damage.quick_checks import looks_sound
from photocd.damage.redundancy import check_copies, check_pointers
from photocd.damage.stream_scan import StreamScan
from photocd.disc.catalogue import find_image_pac
from photocd.disc.extension import open_extension
from photocd.imagepac.decode import decode
from photocd.imagepac.disc_files import ListedPicture, pack_disc_info
from photocd.imagepac.extension import CodedExtension, NewLayer, build_extension
from photocd.imagepac.huffman import optimal_table
from photocd.imagepac.pyramid import doubled_planes
from photocd.imagepac.stored import Stored
from photocd.imagepac.tables import CodeTable
from photocd.inspection.extension import describe_extension
from photocd.jobs.provenance.record import read_record
from photocd.jobs.provenance.stamp import find_stamp
from photocd.kernels import _plain
from photocd.pictures.layout import FileBytes, digests
from photocd.pictures.picture import Picture
from photocd.pictures.profiles import for_tone
from photocd.reader.decoder import open_picture
from photocd.storage import check_codes
from photocd.storage.byte_sources import Reader, as_byte_source
from photocd.storage.scrambling import sequence

CUE = b'REM a disc\r\nFILE "disc.bin" BINARY\r\n TRACK 01 MODE1/2048\r\n  INDEX 01 00:00:00\r\n TRACK 02 AUDIO\r\n  PREGAP 00:02:00\r\n  INDEX 01 00:01:10\r\n'  # noqa: E501
TOC = b'TRACK MODE1 RW\nZERO 0:2:0\nDATAFILE "disc.bin" #0 0:1:0 // a\nTRACK AUDIO\nFILE "disc.bin" SWAP #9 0 588\n'
LINE = b'{"source":"a","status":"skipped","output":"b","sha256":null,"written":false}\n'
STAMP = b'{"bands":"0000 ----","planes":"0","header":"0","level":"base","concealed":0,"options":{}}'
CUBE = b'TITLE "a"\nLUT_1D_SIZE 2\nDOMAIN_MIN 0 0 0\nDOMAIN_MAX 1 1 1\n0 0 0\n1 0.9 1\n'
_KERNELS = (
    *("double", "reduce", "subsample", "subtract", "find_marks", "decode_rows", "encode_rows"),
    *("to_rgb", "from_rgb", "fit_luma", "transpose", "filter_rows", "check_codes"),
)
_EDIT = struct.Struct(">BBHI")


def edited(seed: bytes, script: bytes, places: Sequence[int]) -> bytes:
    """Each eight bytes of the script make one edit near one of the places, where the structure lies."""
    data = bytearray(seed)
    for action, place, near, value in _EDIT.iter_unpack(script[: len(script) // 8 * 8][:160]):
        at = places[place % len(places)] + near % (256 if action & 16 else 4096)
        if action % 16 == 15:
            del data[at:]
        elif action % 16 == 14:
            first = at // SECTOR * SECTOR
            data[first : first + SECTOR * (value % 4 + 1)] = bytes(len(data[first : first + SECTOR * (value % 4 + 1)]))
        elif action % 16 == 12:
            harm = list(KINDS.values())[value % len(KINDS)]
            with contextlib.suppress(IndexError):  # beyond the end
                data[:] = harm(bytes(data), at // SECTOR + (value >> 8) % 8, np.random.default_rng(value))
        elif action % 16 == 13:
            data[at : at + value % 5000] = data[at : at + value % 5000] * (2 if value >> 31 else 0)
        else:
            data[at : at + action % 4 + 1] = value.to_bytes(4)[: action % 4 + 1]
    return bytes(data)


def _conceal(pac: photocd.ImagePac, level: str | None) -> None:
    with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
        assert pac.planes(level, threads=1, on_damage="conceal").y.shape[::-1] in [each.size for each in pac.levels]


def _exercise(pac: photocd.ImagePac) -> None:
    findings = pac.verify()
    assert all(str(finding) for finding in findings)
    assert pac.metadata.as_dict()
    _conceal(pac, None)
    with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
        assert pac.render("base/16", on_damage="conceal").shape[1::-1] == pac.size("base/16")
    if not findings:
        pac.planes()


@functools.cache
def _image_pac(level: str) -> tuple[bytes, list[int]]:
    """The fixture's picture at a level, and where the file's parts start."""
    data, sectors = FIXTURE.read_bytes(), [0, 1, 3, 4, 22, 40, 96, 200, 384]
    if level != "4base":
        planes = photocd.open(data).planes("base" if level == "base" else None)
        photocd.write(file := io.BytesIO(), planes if level == "base" else doubled_planes(planes))
        data = file.getvalue()
    s4 = trusted_header(Reader(as_byte_source(data))).attributes.s4
    sectors += [385, 387, 388, 389, 400, 450, 500] if level != "base" else []
    sectors += [s4 + offset for offset in (-1, 0, 1, 10, 12, 14, 300)] if level == "16base" else []
    return data, [0xE00, 0xE00, len(data) - SECTOR, *(SECTOR * sector for sector in sectors)]


def _edited_pac(script: bytes) -> tuple[bytes, bytes]:
    """The first byte picks the file, mostly a small one. Returns it whole, and edited."""
    seed, places = _image_pac("16base" if script[:1] >= b"\xf8" else "base" if script[:1] < b"\x40" else "4base")
    return seed, edited(seed, script[1:], places)


def image_pac(script: bytes) -> None:
    """Every parser over a whole file. Weighing the levels against each other is slow, and has targets of its own."""
    with open_picture(find_image_pac(_edited_pac(script)[1])) as pac:
        assert pac.metadata.as_dict() and all(pac.notes())
        source, attributes, top = pac.header.source, pac.header.attributes, pac.choose(None)
        stored, marks = Stored(source, attributes), {}
        with contextlib.suppress(photocd.DamageError):
            marks = decode(stored, top, 1)[1] if looks_sound(stored, top, thorough=True) else {}
        findings = [finding for level in (None, *pac.levels) for finding in check_copies(source, attributes, level)]
        for level in pac.levels[3:]:
            scan = StreamScan.of(stored, level)
            findings += [*scan.findings, *check_pointers(source, level, scan.layout, scan.starts)]
            # The careful way must accept what the straight way does.
            assert level not in marks or np.array_equal(scan.starts, marks[level][: len(scan.starts)])
        assert all(map(str, findings))


def structure(script: bytes) -> None:
    """Any file is parsed and packed to the same bytes, and can be described. A sound one can be rewritten."""
    data = _edited_pac(script)[1]
    inspection = photocd.inspect(data)
    facts = inspection.as_dict(rows=True)
    json.dumps(facts, allow_nan=False)
    if not find_image_pac(data).byte_source.wrapper:
        assert inspection.to_bytes() == data
    assert sum(part["sectors"] for part in facts["parts"]) == sectors_for(len(inspection.to_bytes()))
    if facts["sound"]:
        photocd.rewrite(data, rewritten := io.BytesIO(), turn=90, optimise=True)
        with photocd.open(data) as before, photocd.open(rewritten) as after:
            assert after.verify() == [] and all(map(np.array_equal, before.planes(), after.planes()))


def reading(script: bytes) -> None:
    """A plain read, with all its noticing and realigning."""
    with photocd.open(_edited_pac(script)[1]) as pac:
        assert pac.metadata.as_dict()
        with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
            level = pac.levels[0] if pac.levels and script[:1] and script[0] % 2 else None
            assert pac.planes(level, threads=1).y.shape[::-1] in [each.size for each in pac.levels]


def rescue(script: bytes) -> None:
    """Verifying and healing."""
    with photocd.open(_edited_pac(script)[1]) as pac:
        _exercise(pac)


def repair(script: bytes) -> None:
    """Two copies, each with half of the edits. What comes out as whole must verify."""
    with tempfile.TemporaryDirectory() as folder:
        middle = 1 + (len(script) - 1) // 16 * 8
        for name, edits in (("a.pcd", script[1:middle]), ("b.pcd", script[middle:])):
            Path(folder, name).write_bytes(_edited_pac(script[:1] + edits)[1] if script else b"")
        for outcome in photocd.repair([Path(folder, "a.pcd"), Path(folder, "b.pcd")], Path(folder, "out")):
            if outcome.status == "converted" and outcome.output:
                with photocd.open(outcome.output) as pac:
                    assert pac.verify() == []


def raw_sectors(script: bytes) -> None:
    """Blank sectors have true codes, so edits to them are errors to correct."""
    data_at, stride = ((24, 2352), (16, 2352), (8, 2336), (24, 2448))[sum(script[:1]) % 4]
    sectors = np.frombuffer(edited(bytes(4 * stride), script[1:], [0, stride, 2 * stride]).ljust(4 * stride), np.uint8)
    sectors = sectors[: 4 * stride].reshape(4, stride)
    failed = sectors[check_codes.failing_rows(sectors, data_at)]
    corrected = check_codes.correct(failed, data_at)
    assert check_codes.has_right_code(failed, data_at)[corrected].all()


@functools.cache
def _disc_image() -> bytes:
    """Small, with a picture that ends after Base/16."""
    disc = pycdlib.PyCdlib()
    disc.new(joliet=3, xa=True)
    for folder in ("/PHOTO_CD", "/PHOTO_CD/IMAGES"):
        disc.add_directory(folder, joliet_path=folder)
    files = {"IMAGES/IMG0001.PCD": FIXTURE.read_bytes()[: 23 * SECTOR], "INFO.PCD": b"PHOTO_CD"}
    for name, data in (files | {"OVERVIEW.PCD": b"PCD_OPA\0\0\0\0\1".ljust(6 * SECTOR, b"\1")}).items():
        disc.add_fp(io.BytesIO(data), len(data), f"/PHOTO_CD/{name};1", joliet_path=f"/PHOTO_CD/{name}")
    disc.write_fp(file := io.BytesIO())
    return file.getvalue()


def _list_disc(source: Any) -> photocd.Disc:
    disc = photocd.open_disc(source)
    for entry in disc:
        assert not {"", ".", ".."} & set(entry.path.split("/")) and entry.path.isprintable(), entry.path
        with contextlib.suppress(photocd.PhotoCDError):
            entry.open().close()
    return disc


def _exercise_disc(source: Any) -> None:
    for entry in _list_disc(source):
        with contextlib.suppress(photocd.PhotoCDError), entry.open() as pac:
            _exercise(pac)


def disc_image(script: bytes) -> None:
    image = edited(_disc_image(), script[1:], [SECTOR * sector for sector in (0, *range(16, 42))])
    if script[:1] and script[0] % 4 == 3:
        sectors = np.frombuffer(image[: len(image) // SECTOR * SECTOR], np.uint8).reshape(-1, SECTOR)
        header = b"\0" + b"\xff" * 10 + b"\0\0" + bytes([script[0] >> 2]) + b"\0\2" + bytes(8)
        image = b"".join(header + sector.tobytes() + bytes(280) for sector in sectors)
    _exercise_disc(image)


def cue_sheet(text: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "disc.bin").write_bytes(_disc_image())
        Path(folder, "disc.cue").write_bytes(text)
        _exercise_disc(Path(folder, "disc.cue"))


def toc_file(text: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "disc.bin").write_bytes(_disc_image())
        Path(folder, "disc.toc").write_bytes(b"CD_ROM_XA\n" + text)
        _list_disc(Path(folder, "disc.toc"))


@functools.cache
def _archive() -> tuple[bytes, list[int]]:
    """Every kind of member, and where the archive's records start."""
    picture = FIXTURE.read_bytes()[: 5 * SECTOR]
    with zipfile.ZipFile(inner := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.pcd"), b"RIFF\0\0\0\0CDXA".ljust(68, b"\0") + picture)
    files = {"D/IMAGES/IMG0001.PCD": picture, "D/INFO.PCD": b"PHOTO_CD", "disc.cue": CUE, "disc.bin": _disc_image()}
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in (files | {"disc.ccd": b"[CloneCD]", "in.zip": inner.getvalue()}).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_STORED if "zip" in name else zipfile.ZIP_DEFLATED)
    return file.getvalue(), [match.start() for match in re.finditer(rb"PK[\1\3\5]|RIFF", file.getvalue())]


def zip_archive(script: bytes) -> None:
    _list_disc(edited(_archive()[0], script, _archive()[1]))


@functools.cache
def _packed_forms() -> list[bytes]:
    """Each other form of archive or image, holding the small disc image."""
    import py7zr

    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w") as archive:
        (entry := tarfile.TarInfo("a" * 120 + "/disc.iso")).size = len(image := _disc_image())
        archive.addfile(entry, io.BytesIO(image))
    with py7zr.SevenZipFile(seven := io.BytesIO(), "w") as other:
        other.writestr(image, "disc.iso")
    zips = []
    for method in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with zipfile.ZipFile(file := io.BytesIO(), "w", method) as zipped:
            zipped.writestr("disc.iso", image)
        zips.append(file.getvalue())
    padded = np.frombuffer(image.ljust(400 * SECTOR, b"\0"), np.uint8).reshape(-1, SECTOR)
    scrambled = (check_codes.form_1_sectors(padded, 0, np.full(len(padded), 8, np.uint8)) ^ sequence()).tobytes()
    rar = b"Rar!\x1a\7\0" + bytes.fromhex("cf907300000d00000000000000")
    listed = pack_disc_info(photocd.DiscInfo(), datetime.now(UTC), [ListedPicture(2, photocd.Level.BASE, 0)] * 2)
    lost = (listed + bytes(SECTOR) + FIXTURE.read_bytes()[: 24 * SECTOR] * 2).rjust(400 * SECTOR, b"\0")
    hfs = bytes(1024) + b"BD".ljust(512, b"\0") + FIXTURE.read_bytes()[: 24 * SECTOR]
    streams = [pack(tar.getvalue()) for pack in (gzip.compress, bz2.compress, lzma.compress)]
    return [tar.getvalue(), seven.getvalue(), *zips, *streams, scrambled, rar, lost, hfs]


def packed_forms(script: bytes) -> None:
    """The first byte picks the form."""
    seed = _packed_forms()[sum(script[:1]) % len(_packed_forms())]
    places = [0, 512, 1024, max(0, len(seed) - 200), len(seed) // 2, max(0, seed.find(b"PHOTO_CD"))]
    _list_disc(edited(seed, script[1:], places))


def sessions(script: bytes) -> None:
    """Listing alone, which is quick: two images end to end, or beside each other."""
    places = [SECTOR * sector for sector in range(16, 36)]
    middle = len(script) // 16 * 8
    images = [edited(_disc_image(), edits, places) for edits in (script[:middle], script[middle:])]
    _list_disc(b"".join(images))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, image in zip(("a.iso", "a 2.iso"), images, strict=True):
            archive.writestr(name, image)
    _list_disc(file)


def record(text: bytes) -> None:
    """A record, and the stamp of an output. The paths in a record are only read, and here not even that."""
    stamp = find_stamp(FileBytes(io.BytesIO(b" stamp 1 " + text)))
    for start in (b"\xff\xd8", b"\x89PNG\r\n\x1a\n", b"II*\0\x08\0\0\0", b"RIFF", b"\0\0\0\x08ftyp"):
        digests(FileBytes(io.BytesIO(start + text)))
    assert stamp is None or stamp.is_of_the_same_picture(stamp)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "record").write_bytes(text)
        assert all(isinstance(line.source, str) for line in read_record(Path(folder, "record"))[0])


def any_file(data: bytes) -> None:
    _exercise_disc(data)


def table_for(residuals: Array) -> CodeTable:
    return optimal_table(np.bincount(residuals.ravel().astype(int) + 128, minlength=256))


@functools.cache
def _extension() -> tuple[bytes, bytes, photocd.Planes]:
    residuals = np.random.default_rng(1).integers(-3, 4, (8, 64), dtype=np.int8)
    files = build_extension([NewLayer(table_for(residuals), residuals)]).files
    below = photocd.Planes(np.zeros((2048, 3072), np.uint8), *np.zeros((2, 1024, 1536), np.uint8))
    return files["INFO.IC"], files["Y0001.ICR"], below


def extension(script: bytes) -> None:
    index, data, below = _extension()
    both = edited(index + data, script, (0, 44, 60, 84, 100, 280, len(index)))
    files = {"INFO.IC": as_byte_source(both[: len(index)]), "Y0001.ICR": as_byte_source(both[len(index) :])}
    coded = CodedExtension({"INFO.IC": both[: len(index)], "Y0001.ICR": both[len(index) :]})
    json.dumps(describe_extension(coded, None, with_rows=True), allow_nan=False)
    assert salvage_extension(*open_extension(files), below, 1)[0].y.shape == (4096, 6144)


def cube(text: bytes) -> None:
    transform = ColourTransform(parse_cube(text, "curve.cube"), np.dtype("float32"))
    assert np.isfinite(greys(transform)).all()


def profile(data: bytes) -> None:
    picture, _ = for_tone(Picture("a picture", np.full((1, 1, 3), 9999, np.uint16), data), None)
    assert np.isfinite(picture.pixels).all()


def kernel_call(script: bytes) -> tuple[str, list[Any]]:
    """A kernel and its arguments. They mostly fit each other; the script decides which one does not."""
    head, body = script[:12].ljust(12, b"\0"), script[12:] or b"\0"
    random = np.random.default_rng(list(head))
    height, width = head[1] % 40 + 1, (head[2] % 150 + 1) * (3 if head[2] > 250 else 1)

    def filled(shape: tuple[int, ...] | int, dtype: Any = np.uint8) -> Array:
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        return np.frombuffer(bytearray((body * (size // len(body) + 1))[:size]), dtype).reshape(shape)

    def noise(shape: tuple[int, ...]) -> Array:
        return random.integers(0, 256, shape, np.uint8)

    first, last = sorted(random.integers(0, 2 * height + 1, 2).tolist())
    weights = (random.random(256) < head[3] / 255) * np.exp2(random.integers(0, head[4] % 24 + 1, 256)).astype(np.int64)
    table = optimal_table(weights + (np.arange(256) == 128))
    name = _KERNELS[head[0] % len(_KERNELS)]
    fine, coarse, rows = (2 * height, 2 * width), (height, width), np.zeros(height, np.int64)
    arguments: list[Any]
    if name == "double":
        arguments = [noise(coarse), filled(fine), first, last]
    elif name == "check_codes":
        arguments = [
            filled(fine),
            filled(2 * height, np.uint32),
            *sorted(random.integers(0, 2 * width + 1, 2).tolist()),
        ]
    elif name in ("reduce", "subsample"):
        arguments = [filled(fine) ^ noise(fine) * np.uint8(head[5] % 2), filled(coarse)]
    elif name == "subtract":
        arguments = [
            filled(coarse),
            noise(coarse),
            filled(511, np.int8),
            filled(coarse, np.int8),
            filled(511, np.int64),
        ]
    elif name == "find_marks":
        ones = np.where(random.random(len(body) + head[6]) < head[5] / 255, 255, filled(len(body) + head[6]))
        arguments = [ones.astype(np.uint8), rows, rows.copy()]
    elif name == "decode_rows":
        data = filled(len(body) + 8 * head[6]) & noise((len(body) + 8 * head[6],)) if head[5] % 2 else filled(len(body))
        starts = random.integers(0, 8 * len(data) + 1, height)
        arguments = [data, starts, table.for_decoding(), width, noise(coarse), np.arange(height) * width, rows]
    elif name == "encode_rows":
        coded = np.array([code.residual for code in table.codes], np.int8)
        residuals = coded[filled(coarse).astype(int) % len(coded)] if head[5] % 8 else filled(coarse, np.int8)
        out = filled(height * (2 * width + 8) + 8 + head[6] // 8)
        books = np.stack([table.for_encoding()] * (head[7] % 2 + 1))
        arguments = [residuals, books, filled(height, np.int64), head[8] % 25, head[8] > 127, out, head[6], rows]
    elif name == "to_rgb":
        dtype, channels = ((np.uint8, 3), (np.uint16, 3), (np.float32, 3), (np.uint8, 4))[head[5] % 7 // 2]
        curves = noise((3, 16385)) if dtype is np.uint8 else random.uniform(-999, 70000, (3, 16385)).astype(np.float32)
        chroma, turns = coarse if head[6] % 4 else fine, head[7] % 4
        # Half of the calls show the whole of the planes.
        (top, bottom), (left, right) = (
            np.sort(random.choice(n + 1, 2, False)) if head[7] & 8 else (0, n) for n in fine
        )
        part = (bottom - top, right - left)
        out = np.zeros((*(part[::-1] if turns % 2 else part), channels), dtype)
        side = (0, 0, 2, 5)[head[8] % 4]
        shapers = random.uniform(-1, side, (3, 16385)).round(head[8] // 4 % 4).astype(np.float32)  # rounded, for ties
        grid = [shapers, random.uniform(-0.2, 1.2, (side, side, side, 4)).astype(np.float32)]
        arguments = [noise(fine), noise(chroma), noise(chroma), filled((3, 4), np.uint32), *grid, curves, out]
        arguments += [turns, bool(head[7] & 4), int(top), int(left), *(int(min(row, part[0])) for row in (first, last))]
    elif name == "fit_luma":
        terms = filled((5, 256), np.int32) >> head[5] % 8
        arguments = [noise((*coarse, 3)), terms, noise(coarse), noise(coarse), filled(coarse)]
    elif name == "transpose":
        arguments = [noise(coarse), filled(coarse[::-1])]
    elif name == "filter_rows":
        taps = head[6] % (2 * height + 1)
        starts = random.integers(0, 2 * height - taps + 1, height)
        arguments = [
            noise((2 * height, width)),
            starts,
            filled((height, taps), np.int32) >> head[5] % 16,
            filled(coarse),
        ]
    else:
        arguments = [noise((*coarse, 3)), filled((3, 256, 3), np.int32) >> head[5] % 6, filled((3, *coarse))]
    if head[9] >= 160:
        index = head[10] % len(arguments)
        arguments[index] = _spoiled(arguments[index], head[11], filled)
    return name, arguments


def _spoiled(argument: Any, how: int, filled: Callable[..., Array]) -> Any:
    if not isinstance(argument, np.ndarray):
        return (-1, 0, argument + 1, 1 << 31, 1 << 62)[how % 5]
    read_only = argument.copy()
    read_only.flags.writeable = False
    wild = filled(argument.shape, argument.dtype) if argument.dtype.kind != "f" else argument
    shorter, narrower = argument[:-1].copy(), argument[..., :-1].copy()
    return (shorter, narrower, argument[:0], argument[None], argument.astype(np.complex128), read_only, wild)[how % 7]


def kernels(script: bytes) -> None:
    """Both sets give the same bytes, or the same error."""
    from photocd.kernels import _speedups

    results: list[object] = []
    for module in (_plain, _speedups):
        name, arguments = kernel_call(script)
        try:
            returned = getattr(module, name)(*arguments)
        except ValueError as error:
            results.append(str(error))
            continue
        if name == "encode_rows":
            arguments[5] = arguments[5][: -(-returned // 8)]
        results.append([returned, *(a.tobytes() for a in arguments if isinstance(a, np.ndarray))])
    assert results[0] == results[1], (name, [result for result in results if isinstance(result, str)])


#: Each target, with inputs to start from.
TARGETS: dict[str, tuple[Callable[[bytes], None], list[bytes]]] = {
    "kernels": (kernels, [bytes([number]) + bytes(range(60, 124)) for number in range(len(_KERNELS))]),
    "image_pac": (image_pac, [bytes(range(number, number + 17)) for number in range(0, 238, 7)]),
    "structure": (structure, [bytes(range(number, number + 17)) for number in range(0, 238, 7)]),
    "reading": (reading, [bytes(range(number, number + 17)) for number in range(0, 238, 7)]),
    "rescue": (rescue, [bytes(range(number, number + 17)) for number in range(0, 238, 7)]),
    "repair": (repair, [bytes(range(number, number + 33)) for number in range(0, 222, 13)]),
    "raw_sectors": (raw_sectors, [bytes(range(number, number + 17)) for number in range(8)]),
    "disc_image": (disc_image, [bytes(range(number, number + 17)) for number in range(32)]),
    "cue_sheet": (cue_sheet, [CUE]),
    "toc_file": (toc_file, [TOC]),
    "zip_archive": (zip_archive, [bytes(range(number, number + 16)) for number in range(32)]),
    "packed_forms": (packed_forms, [bytes([number]) + bytes(range(number, number + 16)) for number in range(22)]),
    "sessions": (sessions, [bytes(range(number, number + 32)) for number in range(32)]),
    "record": (record, [LINE * 2, STAMP]),
    "extension": (extension, [bytes(range(number, number + 8)) for number in range(32)]),
    "any_file": (any_file, [FIXTURE.read_bytes()[:4096], b"PCD_OPA\0\0\0\0\2\1\1", bytes(522) + b"\0\x11\2\xff\x0c\0"]),
    "cube": (cube, [CUBE, b"LUT_3D_SIZE 2\n" + b"0 0.5 1\n" * 8]),
    "profile": (profile, [output_profile("linear"), output_profile("srgb")]),
}


def feed(name: str, data: bytes) -> None:
    with contextlib.suppress(photocd.PhotoCDError):
        TARGETS[name][0](data)
