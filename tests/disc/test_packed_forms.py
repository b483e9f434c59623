"""Archives other than zip, compressed files, and CHD."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import shutil
import struct
import sys
import tarfile
import zipfile
import zlib

import pytest
from discs import NAMES, holds, raw
from source_kinds import current_texts
from support import cli, findings_of, listing, make_tree, planes_of, run, same

import photocd
from photocd.disc import allowance
from photocd.storage import unpacking

CUE = b'FILE "disc.bin" BINARY\nTRACK 01 MODE2/2352\nINDEX 01 00:00:00\n'
COMPRESSORS = {
    "gz": lambda data: gzip.compress(data, 1),
    "bz2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=0),
}


def tarred(files):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            (entry := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue()


def rarred(files, *, solid=False, flags=0):
    """RAR 4 with stored members, since no free program writes RAR. A solid one goes through the unpacker."""

    def block(kind, flags, body):
        head = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(head) & 0xFFFF) + head

    parts = [b"Rar!\x1a\7\0", block(0x73, 8 * solid, bytes(6))]
    for name, data in files.items():
        fields = struct.pack(
            "<IIBIIBBHI", len(data), len(data), 2, zlib.crc32(data), 1 << 21 | 1 << 16, 20, 0x30, len(name), 32
        )
        parts += [block(0x74, 0x8000 | flags, fields + name.replace("/", "\\").encode()), data]
    return b"".join(parts) + block(0x7B, 0, b"")


def seven_zipped(folder, files, *options):
    run("7z", "a", "-mx1", *options, folder / "made.7z", ".", cwd=make_tree(folder / "tree", files))
    return (folder / "made.7z").read_bytes()


def as_chd(folder, iso):
    make_tree(folder, {"disc.bin": raw(iso), "disc.cue": CUE})
    run("chdman", "createcd", "-c", "cdzl", "-i", folder / "disc.cue", "-o", folder / "made.chd")
    return (folder / "made.chd").read_bytes()


@pytest.fixture
def forms(files, iso, tmp_path):
    def zipped(method):
        with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
            for name, data in files.items():
                archive.writestr(name, data)
        return file.getvalue()

    return {
        "a.tar": lambda: tarred(files),
        "a.tgz": lambda: COMPRESSORS["gz"](tarred(files)),
        **{f"a.tar.{suffix}": lambda pack=pack: pack(tarred(files)) for suffix, pack in COMPRESSORS.items()},
        "a.iso.gz": lambda: COMPRESSORS["gz"](iso[:99_999]) + COMPRESSORS["gz"](iso[99_999:]),
        "a.oddname.gz": lambda: COMPRESSORS["gz"](iso),
        "a.bzip2-zip": lambda: zipped(zipfile.ZIP_BZIP2),
        "a.lzma-zip": lambda: zipped(zipfile.ZIP_LZMA),
        "a.7z": lambda: seven_zipped(tmp_path, files),
        "a.rar": lambda: rarred(files),
        "a.solid-rar": lambda: rarred(files, solid=True),
        "a.chd": lambda: as_chd(tmp_path, iso),
    }


FORMS = "tar tgz tar.gz tar.bz2 tar.xz iso.gz oddname.gz bzip2-zip lzma-zip 7z rar solid-rar chd".split()  # noqa: SIM905


@pytest.mark.parametrize("form", FORMS)
def test_each_form_named_or_in_a_folder_is_unpacked_once(forms, small_pacs, tmp_path, monkeypatch, form):
    path = make_tree(tmp_path / "in", {f"a.{form}": forms[f"a.{form}"]()}) / f"a.{form}"
    assert holds(path, small_pacs) and holds(path.parent, small_pacs, [f"a/{name}" for name in NAMES])
    assert same(planes_of(pickle.loads(pickle.dumps(photocd.open_disc(path)[2]))), planes_of(small_pacs[2]))
    started, start = [], vars(unpacking)["_Spool"].__init__
    monkeypatch.setattr(vars(unpacking)["_Spool"], "__init__", lambda *a, **k: started.append(1) or start(*a, **k))
    result = cli("convert", path, "-o", tmp_path / "out", "--jobs", 2, "--record", tmp_path / "record")
    assert (result.status, len(listing(tmp_path / "out"))) == (0, 4) and (len(started) <= 1 or "zip" in form)
    assert cli("verify", "--record", tmp_path / "record").status == 0


@pytest.mark.parametrize("form", [form for form in FORMS if "zip" not in form])
def test_a_form_that_is_cut_short_is_never_passed_in_silence(forms, tmp_path, form):
    data = forms[f"a.{form}"]()
    for length in (40, 600, len(data) // 2):
        make_tree(tmp_path / "in", {f"a.{form}": data[:length]})
        result = cli("verify", tmp_path / "in" / f"a.{form}")
        assert result.status == 1 and f"a.{form}" in result.err


def test_one_compressed_picture_keeps_its_name(small_pacs, tmp_path):
    make_tree(tmp_path, {"IMG0007.PCD.gz": gzip.compress(small_pacs[0], 1)})
    [outcome] = photocd.convert(tmp_path / "IMG0007.PCD.gz", tmp_path / "out", record=tmp_path / "record")
    assert outcome.output.name == "IMG0007.tif" and cli("verify", "--record", tmp_path / "record").status == 0


@pytest.mark.parametrize("pack", [tarred, rarred, lambda files: rarred(files, solid=True), "7z"])
def test_no_name_becomes_a_path_or_an_option(small_pacs, tmp_path, pack):
    files = dict(zip(["../../up.pcd", "/root.pcd", "-o.pcd", "a\x1b[2J.pcd"], small_pacs, strict=True))
    if pack == "7z":
        py7zr = pytest.importorskip("py7zr")
        with py7zr.SevenZipFile(file := io.BytesIO(), "w", filters=[{"id": py7zr.FILTER_COPY}]) as archive:
            for number, data in enumerate(files.values()):
                archive.writestr(data, str(number))
            for entry, name in zip(archive.header.files_info.files, files, strict=True):
                entry["filename"] = name
    make_tree(tmp_path, {"-a": file.getvalue() if pack == "7z" else pack(files)})
    result = cli("convert", tmp_path / "-a", "-o", tmp_path / "a/b/out")
    outputs = [name for name in listing(tmp_path) if name != "-a"]
    assert (
        result.status == 0 and len(outputs) == 4 and all(n.startswith("a/b/out/") and n.isprintable() for n in outputs)
    )


def test_a_member_of_a_rar_that_fails_its_checksum_is_never_sound(small_pacs):
    archive = bytearray(rarred({"IMG0001.PCD": small_pacs[0]}))
    archive[2048 + 300] ^= 1
    assert "archive" in {finding.kind for finding in findings_of(photocd.open_disc(bytes(archive))[0])}


def test_a_7z_without_the_program_and_one_that_fails_its_checksum(files, small_pacs, tmp_path, monkeypatch):
    archive = seven_zipped(tmp_path, files, "-m0=Copy")
    spoilt = archive.replace(small_pacs[0], small_pacs[0][:2400] + b"?" + small_pacs[0][2401:])
    assert "archive" in {finding.kind for finding in findings_of(photocd.open_disc(spoilt)[0])}
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert holds(archive, small_pacs)
    damaged = [entry.path for entry in photocd.open_disc(spoilt) if findings_of(entry)]
    assert damaged == NAMES[:1]


def test_encrypted_and_oversized_archives_are_refused(files, iso, tmp_path, monkeypatch):
    for options in (["-psecret"], ["-psecret", "-mhe"]):
        with pytest.raises(photocd.DiscError, match="is encrypted"):
            photocd.open_disc(seven_zipped(tmp_path / str(len(options)), {"a.pcd": b"x" * 99}, *options))
    with pytest.raises(photocd.DiscError, match="is encrypted"):
        photocd.open_disc(rarred(files, flags=4))
    monkeypatch.setattr(allowance, "ALWAYS_ALLOWED", 1 << 20)
    zeros = {"a.iso": bytes(30 << 20)}
    for packed in (gzip.compress(zeros["a.iso"]), seven_zipped(tmp_path / "large", zeros)):
        with pytest.raises(photocd.LimitError, match="unpacks to"):
            photocd.open_disc(packed)


def test_what_is_missing_is_named_with_how_to_install_it(forms, monkeypatch):
    packed = {name: forms[name]() for name in ("a.7z", "a.rar", "a.chd")}
    monkeypatch.setitem(sys.modules, "py7zr", None)
    monkeypatch.setitem(sys.modules, "rarfile", None)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    for name, advice in (("a.7z", "pip install py7zr"), ("a.rar", "pip install rarfile"), ("a.chd", "mame-tools")):
        with pytest.raises(photocd.DiscError, match=advice):
            photocd.open_disc(packed[name])


@pytest.mark.parametrize("program", ["unar", "bsdtar"])
def test_a_solid_rar_through_each_free_unpacker_after_one_that_fails(files, small_pacs, monkeypatch, program):
    run(program, "--version" if program == "bsdtar" else "-v")
    installed = {"unrar": sys.executable, program: shutil.which(program)}
    monkeypatch.setattr(shutil, "which", installed.get)
    assert holds(rarred(files, solid=True), small_pacs)
    del installed[program]
    with pytest.raises(photocd.DiscError, match="unrar cannot unpack it"):
        photocd.open_disc(rarred(files, solid=True))
    installed.clear()
    with pytest.raises(photocd.DiscError, match="apt install unar"):
        photocd.open_disc(rarred(files, solid=True))


@pytest.mark.parametrize("flags", [1, 2, 3])
def test_any_part_of_a_rar_in_several_says_so(files, flags):
    with pytest.raises(photocd.DiscError, match="one part of several"):
        photocd.open_disc(rarred(files, flags=flags))


@pytest.mark.parametrize("named", [".", "disc.cue"])
@pytest.mark.parametrize("suffix", COMPRESSORS)
def test_a_cue_sheet_finds_its_compressed_file(iso, tmp_path, monkeypatch, suffix, named):
    folder = make_tree(tmp_path / "in", {"disc.cue": CUE, f"disc.bin.{suffix}": COMPRESSORS[suffix](raw(iso))})
    started, start = [], vars(unpacking)["_Spool"].__init__
    monkeypatch.setattr(vars(unpacking)["_Spool"], "__init__", lambda *a, **k: started.append(1) or start(*a, **k))
    outcomes = photocd.convert(folder / named, tmp_path / "out", record=tmp_path / "record")
    assert [outcome.status for outcome in outcomes] == ["converted"] * 4 and len(started) == 1
    assert cli("verify", "--record", tmp_path / "record").status == 0


def test_a_sparse_member_of_a_tar(iso, small_pacs, tmp_path):
    with open(tmp_path / "disc.iso", "wb") as file:
        file.seek(32768)
        file.write(iso[32768:])
    os.truncate(tmp_path / "disc.iso", len(iso) + (9 << 20))
    run("tar", "cSf", "a.tar", "disc.iso", cwd=tmp_path)
    assert holds(tmp_path / "a.tar", small_pacs, [f"disc/{name}" for name in NAMES])


@pytest.mark.parametrize(
    "name",
    [
        "disc.chd",
        "folder.7z",
        "folder.tar.gz",
        "disc.iso.xz",
        "scrambled.scm.xz",
        "unsplit.scram.xz",
        "mac-hfs.zip",
        "no-directory.zip",
        "labelled-audio.zip",
        "with-skeleton.zip",
        "portfolio.zip",
    ],
)
def test_the_failing_samples(samples, name):
    disc = photocd.open_disc(samples / "rips-more" / name)
    for entry, right in zip(disc, sorted(samples.glob("rips/right/*.PCD")), strict=True):
        assert same(planes_of(entry), planes_of(right))
    assert cli("verify", samples / "rips-more" / name).status == (name == "no-directory.zip") == bool(disc.problems)


def test_the_manual_and_napari_follow_from_the_table():
    assert [path.name for path, text in current_texts().items() if path.read_text() != text] == []
