"""Disc images made by genisoimage and xorriso, in every form that people have them."""

import contextlib
import io
import os
import struct
import tracemalloc

import numpy as np
import pytest
from discs import FORMS, NAMES, genisoimage, holds, raw, record_at
from PIL import Image
from support import SECTOR, cli, listing, make_tree, patched, pict, planes_of, posix_only, run, same, zeroed

import photocd


@pytest.mark.parametrize("form", [None, *FORMS])
def test_every_sector_format_is_known_by_content(iso, small_pacs, tmp_path, form):
    (tmp_path / "no-suffix").write_bytes(data := raw(iso, form) if form else iso)
    assert holds(tmp_path / "no-suffix", small_pacs) and holds(io.BytesIO(data), small_pacs)


@posix_only
def test_a_copied_folder_in_any_spelling_with_clutter(files, small_pacs, tmp_path):
    clutter = {"photo_cd/images/._img0001.pcd": b"\0\5\x16\7", "scan.pcd": b"# .PCD v0.7\n", "notes.txt": b"hello"}
    copied = {f"{name.lower()};1": data for name, data in files.items()}
    copied["photo_cd/images/img0004"] = pict(copied.pop("photo_cd/images/img0004.pcd;1"), 777)
    make_tree(tmp_path / "disc", copied | clutter)
    (tmp_path / "disc/photo_cd/loop").symlink_to(tmp_path / "disc")
    assert holds(tmp_path / "disc", small_pacs, [*(name.lower() for name in NAMES[:3]), "photo_cd/images/img0004"])
    result = cli("convert", tmp_path / "disc", "-o", tmp_path / "out", "--level", "base/16")
    assert result.status == 0 and listing(tmp_path / "out") == [f"photo_cd/images/img000{n}.tif" for n in range(1, 5)]
    assert all(count in result.err for count in ("1 point cloud", "1 Mac companion file", "3 disc housekeeping files"))


@pytest.mark.parametrize("gaps", [True, False])
@pytest.mark.parametrize("form", [None, "MODE2/2352", "MODE2/2336"])
def test_several_sessions_with_or_without_their_gaps(sessions, small_pacs, gaps, form):
    image, end = b"", 0
    for address, data in sessions:
        gap = bytes((address - end) * SECTOR if gaps else 0)
        image += raw(gap + data, form, address - len(gap) // SECTOR) if form else gap + data
        end = address + len(data) // SECTOR
    assert holds(image, small_pacs)


def test_an_image_that_xorriso_has_grown_in_place(small_pacs, tmp_path):
    for number, (name, data) in enumerate(zip(NAMES, small_pacs, strict=True)):
        tree = make_tree(tmp_path / str(number), {name: data})
        run("xorriso", "-dev", tmp_path / "disc.iso", "-map", tree, "/", "-commit")
    assert holds(tmp_path / "disc.iso", small_pacs)


@pytest.mark.parametrize("lost", [0, 1, 2])
@pytest.mark.parametrize("form", [None, "MODE2/2352"])
def test_no_picture_is_lost_with_one_sessions_directory(sessions, small_pacs, lost, form):
    parts = list(sessions)
    address, data = parts[lost]
    parts[lost] = address, data[data.index(b"PCD_IPI") - SECTOR :].rjust(len(data), b"\0")
    disc = photocd.open_disc(b"".join(raw(data, form, at) if form else data for at, data in parts))
    found = []
    for entry in disc:
        with contextlib.suppress(photocd.PhotoCDError), entry.open() as pac:
            found.append((entry.name, pac.planes().y.tobytes()))
    wanted = {f"IMG000{number}.PCD": planes_of(data).y.tobytes() for number, data in enumerate(small_pacs, 1)}
    assert sorted(luma for _, luma in found) == sorted(wanted.values())
    assert all(wanted.get(name, luma) == luma for name, luma in found)
    assert [name for name, _ in found] == list(wanted) or (disc.problems and lost == 2)


@pytest.mark.parametrize("cue", [True, False])
def test_a_rip_that_starts_with_the_pregap(iso, small_pacs, tmp_path, cue):
    (tmp_path / "disc.bin").write_bytes(raw(bytes(150 * SECTOR) + iso, address=-150))
    (tmp_path / "disc.cue").write_text(
        'FILE "disc.bin" BINARY\nTRACK 01 MODE2/2352\nINDEX 00 00:00:00\nINDEX 01 00:02:00'
    )
    assert holds(tmp_path / ("disc.cue" if cue else "disc.bin"), small_pacs)


def test_a_missing_bin_file_is_named_and_the_other_sessions_are_read(sessions, small_pacs, tmp_path):
    for number, (address, data) in enumerate(sessions):
        (tmp_path / f"{number}.bin").write_bytes(raw(data, address=address))
    (tmp_path / "1.bin").unlink()
    (tmp_path / "disc.cue").write_text("".join(f"FILE {n}.bin BINARY\nTRACK 0{n + 1} MODE2/2352\n" for n in range(3)))
    result = cli("convert", tmp_path / "disc.cue", "-o", tmp_path / "out")
    assert result.status == 1 and "1.bin" in result.err and "IMG0003.PCD" in result.err
    assert listing(tmp_path / "out") == [NAMES[index].replace(".PCD", ".tif") for index in (0, 1, 3)]


def test_a_cue_sheet_with_a_file_for_each_session_and_audio(sessions, small_pacs, tmp_path):
    lines = []
    for number, (address, data) in enumerate(sessions, 1):
        (tmp_path / f"Disc (Track {number}).bin").write_bytes(raw(data, address=address))
        lines += [f"REM SESSION 0{number}", f'FILE "DISC (TRACK {number}).BIN" BINARY', f"  TRACK 0{number} MODE2/2352"]
        lines += ["    INDEX 01 00:00:00"]
    (tmp_path / "song.wav").write_bytes(b"RIFF" + bytes(90_000))
    (tmp_path / "disc.cue").write_text("\n".join([*lines, "FILE song.wav WAVE", "TRACK 04 AUDIO", "INDEX 01 00:00:00"]))
    assert holds(tmp_path / "disc.cue", small_pacs)
    assert holds(tmp_path, small_pacs, [f"disc/{name}" for name in NAMES])


def test_audio_between_sessions_in_one_file(sessions, small_pacs, tmp_path, random):
    tracks = [raw(data, address=address) for address, data in sessions]
    tracks.insert(1, random.bytes(2352 * 200))
    starts = np.cumsum([0, *map(len, tracks)]) // 2352
    (tmp_path / "disc.bin").write_bytes(b"".join(tracks))
    lines = [
        f"TRACK 0{n + 1} {'AUDIO' if n == 1 else 'MODE2/2352'}\nINDEX 01 {s // 4500:02}:{s // 75 % 60:02}:{s % 75:02}\n"
        for n, s in enumerate(starts[:-1])
    ]
    (tmp_path / "disc.cue").write_text('FILE "disc.bin" BINARY\n' + "".join(lines))
    assert holds(tmp_path / "disc.cue", small_pacs)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850"])
@pytest.mark.parametrize("written_as", ['"\xc9t\xe9 94.BIN"', "\xe9t\xe9 94.bin", '"C:\\rips\\\xe9t\xe9 94.bin"'])
def test_cue_sheets_as_people_have_them(iso, small_pacs, tmp_path, encoding, written_as):
    (tmp_path / "\xe9t\xe9 94.bin").write_bytes(raw(iso))
    text = f"REM caf\xe9\r\nfile {written_as} binary\r\n\ttrack 1 mode1/2352\r\n\t\tindex 1 0:0:0"
    (tmp_path / "sheet.txt").write_bytes(text.encode(encoding))
    assert holds(tmp_path / "sheet.txt", small_pacs)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('FILE "gone.bin" BINARY\nTRACK 01 MODE2/2352', "gone.bin"),
        ('FILE "../outside.bin" BINARY\nTRACK 01 MODE1/2048', "not in its folder"),
        ('FILE "a.wav" WAVE\nTRACK 01 AUDIO', "no data track"),
        ('FILE "a.bin" BINARY\nTRACK 01 MODE9', "line 2"),
        ('FILE "a.bin" BINARY\nTRACK 01 MODE1/2048\nINDEX 01 soon', "line 3"),
        ('FILE "a.bin" BINARY\n' + "TRACK 01 MODE1/2048\n" * 100, "more than 99"),
        ('FILE "a.bin" BINARY\nTRACK 01 MODE1/2048\n' + "REM\n" * 300_000, "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_cue_sheets_are_named_with_their_cause(iso, tmp_path, text, cause):
    make_tree(tmp_path, {"outside.bin": iso, "in/disc.cue": text.encode()})
    with pytest.raises(photocd.DiscError, match=f"disc.cue.*{cause}"):
        photocd.open_disc(tmp_path / "in/disc.cue")


def test_64base_inside_a_raw_image_which_is_never_loaded_whole(pro_disc, tmp_path):
    (tmp_path / "pro.bin").write_bytes(raw(genisoimage(pro_disc[0])))
    os.truncate(tmp_path / "pro.bin", 2352 * 100_000)
    tracemalloc.start()
    [entry] = photocd.open_disc(tmp_path / "pro.bin")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    with entry.open() as pac:
        assert same(pac.planes(), pro_disc[1]) and peak < 20e6


def test_long_names_of_a_copy_are_kept(small_pacs, tmp_path):
    names = [f"Summer 1994/picture number {n}.pcd" for n in range(4)]
    tree = make_tree(tmp_path, dict(zip(names, small_pacs, strict=True)))
    assert holds(genisoimage(tree, "-J"), small_pacs, names)
    assert holds(run("xorriso", "-as", "mkisofs", "-quiet", "-R", tree), small_pacs, names)


@pytest.mark.parametrize("form", [None, *FORMS])
@pytest.mark.parametrize("lost", ["descriptors", "folder"])
def test_without_a_directory_pictures_are_found_by_signature(iso, small_pacs, tmp_path, form, lost):
    sectors = range(30) if lost == "descriptors" else [record_at(iso, b"IMG0001.PCD;1") // SECTOR]
    (tmp_path / "disc.img").write_bytes(raw(zeroed(iso, *sectors), form) if form else zeroed(iso, *sectors))
    result = cli("convert", tmp_path / "disc.img", "-o", tmp_path / "out")
    assert result.status == 1 and "found by signature" in result.err
    found = {np.asarray(Image.open(path)).tobytes() for path in (tmp_path / "out").glob("FOUND*.tif")}
    assert found == {photocd.read(data).tobytes() for data in small_pacs}


def test_a_partial_rip_names_what_is_beyond_its_end_and_converts_the_rest(iso, small_pacs, tmp_path):
    (tmp_path / "disc.iso").write_bytes(iso[: iso.index(small_pacs[2]) + 400_000])
    result = cli("convert", tmp_path / "disc.iso", "-o", tmp_path / "out")
    assert result.status == 1 and "partial rip" in result.err
    assert "IMG0003.PCD is damaged" in result.err and "IMG0004.PCD is listed, but lies beyond" in result.err
    assert listing(tmp_path / "out") == [name.replace(".PCD", ".tif") for name in NAMES[:3]]


def test_a_directory_that_loops_repeats_or_climbs_stays_inside_the_output(iso, small_pacs, tmp_path):
    second, third, fourth = (record_at(iso, f"IMG000{n}.PCD;1".encode()) for n in (2, 3, 4))
    root = iso[16 * SECTOR + 158 :][:16]
    iso = patched(iso, second + 33, b"../../../X.P\x1b")
    iso = patched(patched(iso, third + 2, root), third + 25, b"\2")
    iso = patched(iso, fourth, iso[record_at(iso, b"IMG0001.PCD;1") :][: iso[fourth]])
    (tmp_path / "disc.iso").write_bytes(iso)
    result = cli("convert", tmp_path / "disc.iso", "-o", tmp_path / "a/b/c/out")
    outputs = [name for name in listing(tmp_path) if name != "disc.iso"]
    assert all(name.startswith("a/b/c/out/") and name.isprintable() for name in outputs) and "\x1b" not in result.out
    assert sum("IMG0001" in name for name in outputs) == 1 and len(outputs) == 4 and result.status == 1


def test_limits_are_refused_quickly(tmp_path, iso):
    (tmp_path / "deep").joinpath(*"d" * 70).mkdir(parents=True)
    (tmp_path / "huge.iso").write_bytes(iso)
    os.truncate(tmp_path / "huge.iso", 10 << 30)
    crowded = iso[: 16 * SECTOR] + b"PCD_IPI".ljust(SECTOR, b"\0") * 10_001
    for source, limit in (
        (tmp_path / "deep", "64 folders"),
        (tmp_path / "huge.iso", "9 GiB"),
        (crowded, "9,999 pictures"),
    ):
        with pytest.raises(photocd.LimitError, match=limit):
            photocd.open_disc(source)


def test_the_overview_gives_its_thumbnails(files, small_pacs, tmp_path):
    make_tree(tmp_path, {"OVERVIEW.PCD": files["PHOTO_CD/OVERVIEW.PCD"]})
    assert cli("convert", tmp_path / "OVERVIEW.PCD", "-o", tmp_path / "out", "--format", "png").status == 0
    for number, data in enumerate(small_pacs, 1):
        assert np.array_equal(Image.open(tmp_path / f"out/IMG000{number}.png"), photocd.read(data, "base/16"))
    with pytest.raises(photocd.DamageError, match="65535 pictures"):
        photocd.open_disc(b"PCD_OPA\0\0\0" + struct.pack(">H", 65535))


def test_info_lists_a_discs_pictures_and_details(iso, tmp_path):
    (tmp_path / "disc.iso").write_bytes(iso)
    disc, *pictures = cli("info", tmp_path / "disc.iso", "--json").records
    assert (disc["label"], disc["serial_number"], disc["sessions"], disc["pictures"]) == (
        "PCD1234",
        "123456789012",
        2,
        4,
    )
    assert [(p["name"], p["width"]) for p in pictures[:2]] == [("IMG0001.PCD", 768), ("IMG0002.PCD", 512)]
    assert all(word in cli("info", tmp_path / "disc.iso").out for word in (*NAMES, "123456789012", "1992-03-07"))


def test_the_sheet_is_upright_and_shows_what_is_left_of_a_damaged_picture(small_pacs, tmp_path):
    make_tree(
        tmp_path / "disc",
        {name: data[: 22 * SECTOR].ljust(len(data), b"\0") for name, data in zip(NAMES, small_pacs, strict=True)},
    )
    assert cli("sheet", tmp_path / "disc", "-o", tmp_path / "sheet.png").status == 1
    sheet = np.asarray(Image.open(tmp_path / "sheet.png"))
    for number, data in enumerate(small_pacs):
        wanted = photocd.read(data, "base/16")
        left = 12 + 204 * number + (192 - wanted.shape[1]) // 2
        assert np.array_equal(sheet[236 - len(wanted) : 236, left : left + wanted.shape[1]], wanted)
    captions = {sheet[238:256, 12 + 204 * number :][:, :192].tobytes() for number in range(4)}
    assert len(captions) == 4
    (tmp_path / "disc/IMG0005.PCD").write_bytes(b"junk")
    assert cli("sheet", tmp_path / "disc", "-o", tmp_path / "sheet.png", "--overwrite").status == 1
