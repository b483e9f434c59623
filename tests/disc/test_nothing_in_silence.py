"""Files that may hold pictures are read, or named; and a sound archive is never called broken."""

import io
import json
import os
import shutil
import tarfile
import zlib

import numpy as np
import pytest
from discs import NAMES, holds, raw
from hypothesis import given, settings, strategies as st
from PIL import Image
from support import SECTOR, cli, linux_only, make_tree, patched, planes_of, run, same
from test_packed_forms import CUE, as_chd, rarred, seven_zipped, tarred

import photocd
from photocd.storage import programs

LARGE = 900_000


def noise(size=LARGE):
    return b"\x07\x01\x09\x03" + np.random.default_rng(size).bytes(size)


def parts_of(name, data, count):
    step = -(-len(data) // count)
    return {f"{name}.{number + 1:03}": data[number * step : (number + 1) * step] for number in range(count)}


def without_programs(monkeypatch, **installed):
    monkeypatch.setattr(shutil, "which", installed.get)


@pytest.mark.parametrize("packing", ["folder", "tar"])
def test_a_large_unknown_file_is_named_and_ordinary_files_are_not(small_pacs, tmp_path, packing):
    Image.fromarray(np.frombuffer(noise()[:LARGE], np.uint8).reshape(900, -1)).save(bitmap := io.BytesIO(), "BMP")
    ordinary = {"scan.dat": bitmap.getvalue(), "diary": b"It rained all day.\n" * 50_000, "small.xyz": noise(999)}
    files = {"IMG0001.PCD": small_pacs[0], "mystery.xyz": noise(), "disguised.jpg": noise(LARGE + 1), **ordinary}
    source = make_tree(tmp_path / "in", files if packing == "folder" else {"all.tar": tarred(files)})
    result = cli("convert", source, "-o", tmp_path / "out", "--record", tmp_path / "record")
    [named] = [json.loads(line)["unknown_files"] for line in (tmp_path / "record").read_text().splitlines()]
    assert sorted(name.replace(":", "/").rpartition("/")[2] for name in named) == ["disguised.jpg", "mystery.xyz"]
    assert result.status == 0 and "mystery.xyz" in result.err and not any(name in result.err for name in ordinary)
    assert "mystery.xyz" in cli("verify", source).err


def test_many_unknown_files_are_shortened_with_each_suffix_shown(small_pacs, tmp_path):
    files = {f"a{number:02}.aaa": noise() for number in range(30)} | {"z.zzz": noise(), "IMG0001.PCD": small_pacs[0]}
    said = cli("verify", make_tree(tmp_path, files)).err
    assert "z.zzz" in said and "a29.aaa" not in said and "--passed-over" in said
    assert "a29.aaa" in cli("info", tmp_path, "--passed-over").out


@pytest.mark.parametrize(
    ("start", "advice"), [(b"EVF\t\r\n\xff\0", "ewfexport"), (b"IsZ!", "isz2iso"), (b"MSCF\0\0\0\0", "7z x")]
)
def test_a_container_that_cannot_be_opened_fails_with_the_way_to_open_it(small_pacs, tmp_path, start, advice):
    result = cli("verify", make_tree(tmp_path, {"IMG0001.PCD": small_pacs[0], "trip.x": start + bytes(999)}))
    assert result.status == 1 and "trip.x" in result.err and advice in result.err


@pytest.mark.parametrize(
    ("name", "whole", "status"),
    [
        ("zeroed-header.tar.xz", 2, 1),
        ("joined.tar.xz", 2, 0),
        ("split-zip", 2, 0),
        ("one-part.zip", 2, 0),
        ("split-7z", 2, 0),
        ("one-bad-byte.7z", 1, 1),
        ("bchunk-p.iso.xz", 2, 0),
    ],
)
def test_the_failing_samples(samples, name, whole, status):
    rights = [planes_of(path) for path in sorted(samples.glob("rips/right/*.PCD"))][:whole]
    found = [planes_of(entry) for entry in list(photocd.open_disc(samples / "packed" / name))[:whole]]
    assert all(any(same(right, planes) for planes in found) for right in rights)
    assert cli("verify", samples / "packed" / name).status == status


def test_joined_tars_a_hole_and_a_hard_link(small_pacs, tmp_path):
    first, second = (tarred(dict(zip(NAMES[part], small_pacs[part], strict=True))) for part in np.s_[:2, 2:])
    assert holds(first + second, small_pacs)
    holed = photocd.open_disc(patched(first + second, 512 + len(small_pacs[0]), bytes(512)))
    assert len(holed) == 4 and "hole" in holed.problems[0]
    with tarfile.open(tmp_path / "linked.tar", "w") as archive:
        make_tree(tmp_path, {"a.pcd": small_pacs[0]})
        os.link(tmp_path / "a.pcd", tmp_path / "b.pcd")
        for name in ("a.pcd", "b.pcd"):
            archive.add(tmp_path / name, name)
        assert archive.getmember("b.pcd").islnk()
    assert holds(tmp_path / "linked.tar", small_pacs[:1] * 2, ["a.pcd", "b.pcd"])


def test_plain_parts_are_joined_and_a_missing_part_is_named(iso, small_pacs, tmp_path):
    make_tree(tmp_path, parts_of("disc.iso", iso, 4))
    assert holds(tmp_path / "disc.iso.001", small_pacs) and holds(tmp_path / "disc.iso.003", small_pacs)
    assert holds(tmp_path, small_pacs, [f"disc/{name}" for name in NAMES])
    for missing in ("disc.iso.004", "disc.iso.002"):
        (tmp_path / missing).rename(tmp_path / "aside.txt")
        result = cli("verify", tmp_path / "disc.iso.001")
        assert result.status == 1 and missing in result.err
        (tmp_path / "aside.txt").rename(tmp_path / missing)


@pytest.mark.parametrize("kind", ["zip", "7z"])
def test_an_archive_in_parts_from_its_own_program(files, small_pacs, tmp_path, kind):
    (folder := tmp_path / "parts").mkdir()
    command = ("zip", "-qr", "-s", "500k") if kind == "zip" else ("7z", "a", "-mx1", "-v500k")
    run(*command, folder / f"trip.{kind}", ".", cwd=make_tree(tmp_path / "tree", files))
    assert holds(folder, small_pacs, [f"trip/{name}" for name in NAMES])
    (missing := sorted(folder.iterdir())[1]).unlink()
    result = cli("verify", folder)
    assert result.status == 1 and missing.name in result.err


def test_numbered_pictures_are_not_taken_for_parts(small_pacs, tmp_path):
    make_tree(tmp_path, {"roll.001": small_pacs[0], "roll.002": small_pacs[1]})
    assert holds(tmp_path, small_pacs[:2], ["roll.001", "roll.002"])


@settings(max_examples=12)
@given(before=st.integers(0, 60), after=st.integers(1, 340), header=st.integers(0, 3000))
def test_any_sector_size_and_offset_is_found_from_the_data(iso, small_pacs, before, after, header):
    sectors = (b"\1" * before + iso[at : at + SECTOR] + b"\2" * after for at in range(0, len(iso), SECTOR))
    assert holds(b"\3" * header + b"".join(sectors), small_pacs)


def test_what_bchunk_makes_with_p(iso, small_pacs, tmp_path):
    run("bchunk", "-p", "disc.bin", "disc.cue", "out", cwd=make_tree(tmp_path, {"disc.bin": raw(iso), "disc.cue": CUE}))
    assert holds(tmp_path / "out01.iso", small_pacs)


def test_an_image_from_mdf2iso_points_to_the_mdf(iso):
    whole = raw(iso)
    lossy = b"".join(whole[at + 16 : at + 16 + SECTOR] for at in range(0, len(whole), 2352))
    with pytest.raises(photocd.DiscError, match=r"8 bytes .* mdf2iso .* \.mdf"):
        photocd.open_disc(lossy)


def test_a_7z_with_a_method_that_is_lacking_is_not_called_broken(files, small_pacs, tmp_path, monkeypatch):
    archive = seven_zipped(tmp_path, files, "-mf=BCJ2")
    assert holds(archive, small_pacs)
    without_programs(monkeypatch)
    with pytest.raises(photocd.DiscError, match=r"py7zr .*BCJ2.*install 7zip") as refusal:
        photocd.open_disc(archive)
    assert "broken" not in str(refusal.value)


def test_7z_is_found_where_its_installer_puts_it(tmp_path, monkeypatch):
    without_programs(monkeypatch)
    monkeypatch.setenv("PROGRAMFILES" if os.name == "nt" else "ProgramFiles", str(tmp_path))
    make_tree(tmp_path, {"7-Zip/7z.exe": b""})
    assert programs.find_program("7z").endswith("7z.exe") and not programs.find_program("chdman")


def test_a_rar_with_a_comment_and_no_unpacker(files, monkeypatch):
    rarfile = pytest.importorskip("rarfile")
    fields = b"".join(value.to_bytes(size, "little") for value, size in ((4, 4), (9, 4), (0, 9), (29, 1), (0x33, 1)))
    head = b"\x7a\0\x80\x23\0" + fields + b"\3\0\0\0\0\0CMT"
    comment = (zlib.crc32(head) & 0xFFFF).to_bytes(2, "little") + head + b"pack"
    archive = rarred(files)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(rarfile, "CURRENT_SETUP", None)
    with pytest.raises(photocd.DiscError, match=r"for its comment.*apt install unar"):
        photocd.open_disc(archive[:20] + comment + archive[20:])


def test_unrar_free_is_not_taken_as_proof_of_damage_and_writes_nothing(files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("unrar-free", "--version")
    without_programs(monkeypatch, unrar=shutil.which("unrar-free"))
    with pytest.raises(photocd.DiscError, match=r"unrar-free cannot unpack it.*apt install unar") as refusal:
        photocd.open_disc(rarred(files, solid=True))
    assert "broken" not in str(refusal.value) and not list(tmp_path.iterdir())


@pytest.fixture
def chd(iso, tmp_path):
    return as_chd(tmp_path, iso)


def test_a_chd_with_a_codec_that_chdman_lacks(chd):
    with pytest.raises(photocd.DiscError, match=r"chdman cannot unpack it, and says .*'cdxx'") as refusal:
        photocd.open_disc(patched(chd, 16, b"cdxx"))
    assert "broken" not in str(refusal.value)


@linux_only
def test_a_chd_and_a_full_temporary_folder(chd, tmp_path, monkeypatch):
    (limited := tmp_path / "chdman").write_text(
        f'#!/bin/sh\ntrap "" XFSZ\nulimit -f 9\nexec {shutil.which("chdman")} "$@"\n'
    )
    limited.chmod(0o755)
    without_programs(monkeypatch, chdman=str(limited))
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage._replace(free=0))
    with pytest.raises(photocd.DiscError, match=r"needs room in the temporary folder.*TMPDIR"):
        photocd.open_disc(chd)


def test_imagemagicks_way_to_name_a_level_points_to_ours(small_pacs, tmp_path):
    make_tree(tmp_path, {"IMG0001.PCD": small_pacs[0]})
    assert "--level 16base" in cli("convert", tmp_path / "IMG0001.PCD[5]", "-o", tmp_path / "a.png").err
