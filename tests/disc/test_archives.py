"""Zip archives, and the packed forms that are only named."""

import gzip
import io
import os
import pickle
import shutil
import struct
import subprocess
import tempfile
import tracemalloc
import zipfile
import zlib

import pytest
from discs import NAMES, holds, raw
from support import PHOTOCD, cli, findings_of, listing, make_tree, patched, planes_of, posix_only, run, same

import photocd

CUE = b'FILE "DISC.BIN" BINARY\nTRACK 01 MODE2/2352\nINDEX 01 00:00:00\n'


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("form", ["folder", "iso", "cue", "zip"])
def test_an_archive_of_any_form_named_or_in_a_folder(files, iso, small_pacs, tmp_path, method, form):
    members = {
        "folder": {f"disc/{name}": data for name, data in files.items()},
        "iso": {"disc.iso": iso},
        "cue": {"disc.bin": raw(iso), "disc.cue": CUE},
        "zip": {"disc.zip": zipped(files)},
    }[form]
    make_tree(tmp_path, {"a.zip": zipped(members | {"__MACOSX/._disc.iso": b"\0\5\x16\7"}, method)})
    assert holds(tmp_path / "a.zip", small_pacs, [f"disc/{name}" for name in NAMES])
    assert holds(tmp_path, small_pacs, [f"a/disc/{name}" for name in NAMES])
    entry = pickle.loads(pickle.dumps(photocd.open_disc(tmp_path / "a.zip")[2]))
    assert same(planes_of(entry), planes_of(small_pacs[2]))


@pytest.mark.parametrize("options", [[], ["-fz"], ["-fd"]])
def test_what_info_zip_writes_with_an_extension_and_accents(pro_disc, tmp_path, options):
    shutil.copytree(pro_disc[0], tmp_path / "Été")
    run("zip", "-qr1", *options, "a.zip", "Été", cwd=tmp_path)
    [entry] = photocd.open_disc(tmp_path / "a.zip")
    assert entry.path.startswith("Été/") and same(planes_of(entry), pro_disc[1])


@posix_only
def test_a_large_image_is_inflated_once_in_flat_memory_and_leaves_nothing(iso, tmp_path, monkeypatch):
    image = iso + bytes(80 << 20)
    make_tree(tmp_path, {"a.zip": zipped({"disc.iso": image}), "scratch/.keep": b""})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    started, begin = [], zlib.decompressobj
    monkeypatch.setattr(zlib, "decompressobj", lambda *bits: started.append(1) or begin(*bits))
    descriptors = len(os.listdir("/dev/fd"))
    tracemalloc.start()
    result = cli("convert", tmp_path / "a.zip", "-o", tmp_path / "out", "--jobs", 2, "--record", tmp_path / "record")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.status, len(listing(tmp_path / "out")), len(started)) == (0, 4, 1) and peak < 30e6
    assert listing(tmp_path / "scratch") == [".keep"] and len(os.listdir("/dev/fd")) == descriptors


@posix_only
def test_a_temporary_folder_without_room_is_named(iso, tmp_path):
    make_tree(tmp_path, {"a.zip": zipped({"disc.iso": iso + bytes(20 << 20)})})
    command = ["bash", "-c", 'ulimit -f 4000; "$@"', "-", *PHOTOCD, "info", tmp_path / "a.zip"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and "TMPDIR" in done.stderr and "Traceback" not in done.stderr


def test_no_members_name_becomes_a_path(small_pacs, tmp_path):
    names = ["../../up.pcd", "/root.pcd", "C:\\dos\\..\\x.pcd", "a\x1b[2J.pcd"]
    make_tree(tmp_path, {"a.zip": zipped(dict(zip(names, small_pacs, strict=True)))})
    result = cli("convert", tmp_path / "a.zip", "-o", tmp_path / "a/b/out")
    outputs = [name for name in listing(tmp_path) if name != "a.zip"]
    assert len(outputs) == 4 and all(name.startswith("a/b/out/") and name.isprintable() for name in outputs)
    assert result.status == 0 and "\x1b" not in result.out + result.err


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_two_members_of_one_name_are_both_pictures(small_pacs):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for data in small_pacs[:2]:
            archive.writestr("IMG0001.PCD", data)
    assert len({planes_of(entry).y.tobytes() for entry in photocd.open_disc(file)}) == 2


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_member_that_fails_its_checksum_is_never_sound(iso, small_pacs, tmp_path, method):
    for name, data in (("IMG0001.PCD", small_pacs[0]), ("disc.iso", iso)):
        archive = zipped({name: data}, method)
        make_tree(tmp_path, {"a.zip": archive.replace(struct.pack("<I", zlib.crc32(data)), b"1234")})
        result = cli("convert", tmp_path / "a.zip", "-o", tmp_path / name[:3])
        assert result.status == 1 and "checksum" in result.err and listing(tmp_path / name[:3])


def test_a_break_in_the_stream_costs_what_follows_it(small_pacs):
    archive = zipped({"IMG0001.PCD": small_pacs[0]})
    [entry] = photocd.open_disc(patched(archive, len(archive) * 3 // 4, b"\xff" * 5000))
    assert "archive" in {finding.kind for finding in findings_of(entry)}
    with pytest.warns(photocd.DamageWarning):
        assert (planes_of(entry, on_damage="conceal").y[:200] == planes_of(small_pacs[0]).y[:200]).all()


def test_what_cannot_be_unzipped_is_a_failure_with_advice(small_pacs, tmp_path):
    make_tree(tmp_path, {"IMG0001.PCD": small_pacs[0]})
    files = {"cut.zip": zipped({"IMG0001.PCD": small_pacs[0]})[:-200]}
    make_tree(tmp_path / "in", files | {"letter.docx": zipped({"word.xml": b"<a/>"})})
    run("zip", "-q", "-P", "secret", "in/locked.zip", "IMG0001.PCD", cwd=tmp_path)
    outcomes = {os.path.basename(o.source): o for o in photocd.convert(tmp_path / "in", tmp_path / "out")}
    assert {name: o.status for name, o in outcomes.items()} == dict.fromkeys([*files, "locked.zip"], "failed")
    assert "cut short" in outcomes["cut.zip"].message and "7z x" in outcomes["locked.zip"].message


def test_limits_are_refused_before_anything_is_inflated(monkeypatch):
    nested = b""
    for _ in range(4):
        nested = zipped({"a.zip": nested})
    with pytest.raises(photocd.LimitError, match="3 nested"):
        photocd.open_disc(nested)
    monkeypatch.delattr(zlib, "decompressobj")
    claims_much = zipped({"a.iso": bytes(12345)}).replace(struct.pack("<I", 12345), struct.pack("<I", 2 << 30))
    with pytest.raises(photocd.LimitError, match="100 times its size"):
        photocd.open_disc(claims_much)
    with pytest.raises(photocd.LimitError, match="16 MiB"):
        photocd.open_disc(zipped({f"{number}{'n' * 60_000}": b"" for number in range(300)}, zipfile.ZIP_STORED))


def test_each_form_that_is_not_read_is_named_with_its_command(iso, tmp_path):
    packed = {
        "a b.aaruf": (b"AARUFRMT" + bytes(999), "aaru image convert '"),
        "b.dmg": (zlib.compress(iso) + b"koly".ljust(512, b"\0"), "7z x"),
        "c.sit": (b"SIT!" + bytes(99), "unar"),
        "h.tar.zst": (b"\x28\xb5\x2f\xfd" + bytes(99), "tar xf"),
        "i.iso.zst": (b"\x28\xb5\x2f\xfd" + bytes(99), "zstd -d"),
        "j.iso": (b"nothing of the kind", "no readable directory"),
    }
    harmless = {"disc.iso": iso, "log.txt.gz": gzip.compress(b"log"), "thesis.toc": b"\\contentsline"}
    make_tree(tmp_path / "in", {name: data for name, (data, _) in packed.items()} | harmless)
    result = cli("convert", tmp_path / "in", "-o", tmp_path / "out")
    assert result.status == 1 and "4 pictures converted, 6 failed" in result.err and "2 other files" in result.err
    for name, (_, advice) in packed.items():
        assert any(name in line and advice in line for line in result.err.splitlines())
        alone = cli("verify", tmp_path / "in" / name)
        assert alone.status == 1 and (advice in alone.err or name == "j.iso")
