"""The forms that rippers leave, directories that mislead, and discs that are reached twice."""

import lzma
import struct

import numpy as np
import pytest
from discs import INFO, NAMES, genisoimage, holds, raw, record_at
from support import SECTOR, cli, findings_of, listing, make_tree, patched, planes_of, raw_image, run, same, zeroed

import photocd

IN_DISC = [f"disc/{name}" for name in NAMES]


def cue(*files, mode="MODE2/2352"):
    lines = (f'FILE "{name}" BINARY\nTRACK 0{n} {mode}\nINDEX 01 00:00:00\n' for n, name in enumerate(files, 1))
    return "".join(lines).encode()


def sectors(data):
    return [data[at : at + SECTOR] for at in range(0, len(data), SECTOR)]


def cdxa(data):
    return (b"RIFF\0\0\0\0CDXAfmt \x10".ljust(36, b"\0") + b"data").ljust(44, b"\0") + raw(
        data + bytes(-len(data) % SECTOR)
    )


def nero(data):
    return data + b"END!\0\0\0\0NER5" + len(data).to_bytes(8)


FORMS = {
    "ccd": lambda iso: {"disc.ccd": b"[CloneCD]\r\nVersion=3\r\n", "DISC.IMG": raw(iso), "disc.sub": bytes(960)},
    "mds": lambda iso: {"disc.mds": b"MEDIA DESCRIPTOR\1\3", "disc.mdf": raw(iso)},
    "toc": lambda iso: {
        "disc.toc": b'CD_ROM_XA\r\n// Track 1\r\nTRACK MODE2_FORM_MIX\r\nDATAFILE "a b.dat" #7 // all\r\n',
        "a b.dat": bytes(7) + raw(iso, "MODE2/2336"),
    },
    "unknown mode": lambda iso: {"disc.cue": cue("disc.bin", mode="MODE2/2324"), "disc.bin": raw(iso)},
    "2056": lambda iso: {"disc.toast": b"".join(b"\0\0\x08\0" * 2 + sector for sector in sectors(iso))},
    "nrg": lambda iso: {"disc.nrg": nero(bytes(150 * SECTOR) + iso)},
    "raw nrg": lambda iso: {"disc.xyz": nero(bytes(150 * 2336) + raw(iso, "MODE2/2336"))},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_named_or_in_a_folder(iso, small_pacs, tmp_path, form):
    make_tree(tmp_path, rip := FORMS[form](iso))
    assert holds(tmp_path / next(iter(rip)), small_pacs) and holds(tmp_path, small_pacs, IN_DISC)


def test_a_toc_of_several_tracks_and_the_cue_sheet_that_cdrdao_makes_of_it(sessions, small_pacs, tmp_path, random):
    tracks, lines, offset = [raw(data, address=address) for address, data in sessions], ["CD_ROM_XA"], 0
    tracks.insert(1, random.bytes(2352 * 400))
    for number, track in enumerate(tracks):
        length = "{:02}:{:02}:{:02}".format(0, *divmod(len(track) // 2352, 75))
        kind, place = (
            ("AUDIO", f'FILE "a.bin" #{offset} 0') if number == 1 else ("MODE2_RAW", f'DATAFILE "a.bin" #{offset}')
        )
        lines, offset = [*lines, f"TRACK {kind}", "NO COPY", f"{place} {length}"], offset + len(track)
    make_tree(tmp_path, {"a.bin": b"".join(tracks), "disc.toc": "\n".join([*lines, ""]).encode()})
    run("toc2cue", "disc.toc", "disc.cue", cwd=tmp_path)
    assert holds(tmp_path / "disc.toc", small_pacs) and holds(tmp_path / "disc.cue", small_pacs)
    assert holds(tmp_path, small_pacs, IN_DISC)


@pytest.mark.parametrize("name", ["disc.ccd", "disc.mds", "disc.toc"])
def test_a_descriptor_without_its_data_is_a_failure(iso, tmp_path, name):
    make_tree(tmp_path, {name: FORMS[name[-3:]](iso)[name], "other.iso": iso})
    [problem] = photocd.open_disc(tmp_path).problems
    assert name in problem and "not in its folder" in problem


def test_riff_cdxa_files_with_their_extension(pro_disc, tmp_path):
    make_tree(tmp_path, {name: cdxa((pro_disc[0] / name).read_bytes()) for name in listing(pro_disc[0])})
    disc = photocd.open_disc(tmp_path)
    assert same(planes_of(disc[0]), pro_disc[1]) and not disc.problems and findings_of(disc[0]) == []


@pytest.mark.parametrize("shift", [1, 152, 385, -1, -75])
@pytest.mark.parametrize("before", [0, 2])
def test_names_are_kept_where_one_shift_explains_them(small_pacs, tmp_path, shift, before):
    tree = {
        f"D{n}/{name}": data
        for n, pac in enumerate(small_pacs)
        for name, data in (("A.DAT", b"1" * 10**6), ("B.PCD", pac))
    }
    image = genisoimage(make_tree(tmp_path, tree))
    at = image.index(small_pacs[before]) - 450 * SECTOR
    disc = photocd.open_disc(image[:at] + bytes(max(0, -shift) * SECTOR) + image[at + max(0, shift) * SECTOR :])
    [problem] = disc.problems
    assert f"{abs(shift)} sector" in problem and [entry.path for entry in disc] == [f"D{n}/B.PCD" for n in range(4)]
    assert all(same(planes_of(entry), planes_of(data)) for entry, data in zip(disc, small_pacs, strict=True))


def test_a_shift_as_long_as_a_picture_does_not_swap_names(small_pacs, tmp_path):
    image = genisoimage(make_tree(tmp_path, {"A.DAT": b"1" * 10**6} | dict(zip(NAMES, small_pacs, strict=True))))
    at = image.index(small_pacs[0])
    disc = photocd.open_disc(image[: at - len(small_pacs[0])] + image[at:])
    assert all(same(planes_of(entry), planes_of(data)) for entry, data in zip(disc, small_pacs, strict=True))


def test_where_no_one_shift_does_no_name_is_guessed(small_pacs, tmp_path):
    image = genisoimage(make_tree(tmp_path, dict(zip(NAMES, small_pacs, strict=True))))
    for data in small_pacs:
        image = image.replace(data, bytes(5 * SECTOR) + data)
    disc = photocd.open_disc(image)
    assert disc.problems and all(same(planes_of(disc[n]), planes_of(data)) for n, data in enumerate(small_pacs))
    assert [entry.name for entry in disc[:4]] == [f"FOUND000{n}.PCD" for n in range(1, 5)]


@pytest.mark.parametrize("clash", [False, True])
def test_pictures_that_only_an_earlier_session_lists(small_pacs, tmp_path, clash):
    first = genisoimage(make_tree(tmp_path / "1", dict(zip(NAMES[:2], small_pacs, strict=False))))
    address = len(first) // SECTOR + 11_400
    tree = make_tree(tmp_path / "2", dict(zip(NAMES[:2] if clash else NAMES[2:], small_pacs[2:], strict=True)))
    second = genisoimage(tree, "-C", f"0,{address}")
    names = [*NAMES[:2], *(f"session 1/{name}" for name in NAMES[:2])] if clash else NAMES
    for gap in (b"", bytes(11_400 * SECTOR)):
        assert holds(first + gap + second, [*small_pacs[2:], *small_pacs[:2]] if clash else small_pacs, names)


def record(model, address, size, flags=0, unit=0, gap=0):
    both = struct.pack("<I", address) + struct.pack(">I", address) + struct.pack("<I", size) + struct.pack(">I", size)
    return patched(patched(model, 2, both), 25, bytes([flags, unit, gap]))


@pytest.mark.parametrize("layout", ["extents", "interleaved 1", "interleaved 7"])
def test_files_in_pieces(small_pacs, tmp_path, layout):
    image = genisoimage(make_tree(tmp_path, {NAMES[0]: (data := small_pacs[0])})).replace(data, bytes(len(data)))
    at, end = record_at(image, b"IMG0001.PCD;1"), len(image) // SECTOR
    model = image[at : at + image[at]]
    if layout == "extents":
        cut = 100 * SECTOR
        records = record(model, end + (len(data) - cut) // SECTOR, cut, 128) + record(model, end, len(data) - cut)
        body = data[cut:] + data[:cut]
    else:
        unit = int(layout[-1])
        records = record(model, end, len(data), 0, unit, 2)
        body = b"".join(data[n : n + unit * SECTOR] + b"U" * 2 * SECTOR for n in range(0, len(data), unit * SECTOR))
    assert holds(patched(image, at, records) + body, [data], NAMES[:1])


def test_spare_directory_sectors_are_no_damage_but_lost_ones_are(small_pacs, tmp_path):
    crowd = {f"PHOTO_CD/IMAGES/A{n:04}.TXT": b"" for n in range(40)}
    image = genisoimage(make_tree(tmp_path, crowd | dict(zip(NAMES, small_pacs, strict=True))))
    last = record_at(image, b"IMG0004.PCD;1") // SECTOR
    lost = photocd.open_disc(zeroed(image, last))
    assert len(lost) == 4 and "found by signature" in lost.problems[0]
    # The folder is moved to the end, with two more sectors.
    at, end = record_at(image, b"IMAGES"), len(image) // SECTOR
    folder = image[(last - 1) * SECTOR : (last + 1) * SECTOR]
    folder = patched(folder, 0, record(folder[: folder[0]], end, 4 * SECTOR, 2)) + bytes(2 * SECTOR)
    assert holds(patched(image, at, record(image[at : at + image[at]], end, 4 * SECTOR, 2)) + folder, small_pacs)


@pytest.mark.parametrize("form", ["cooked", "padded", "raw"])
def test_one_image_for_each_session_is_one_disc(sessions, small_pacs, iso, tmp_path, form):
    for name, (address, data) in zip(("disc", "b", "a"), sessions, strict=True):
        padding = bytes(address * SECTOR if form == "padded" else 0)
        make_tree(tmp_path / "in", {f"{name}.iso": raw(data, address=address) if form == "raw" else padding + data})
    assert holds(tmp_path / "in", small_pacs, IN_DISC)
    result = cli("convert", *(tmp_path / "in").iterdir(), "-o", tmp_path / "out", "--record", tmp_path / "record")
    assert result.status == 0 and len(listing(tmp_path / "out")) == 4
    assert cli("verify", "--record", tmp_path / "record").status == 0
    alone = cli("verify", tmp_path / "in/a.iso")
    assert alone.status == 1 and (form == "padded" or "earlier recording session" in alone.err)
    make_tree(tmp_path / "in", {"other.iso": iso})
    assert holds(tmp_path / "in", small_pacs * 2, [*IN_DISC, *(f"other/{name}" for name in NAMES)])


@pytest.mark.parametrize("witness", ["PHOTO_CD/INFO.PCD", "PHOTO_CD/OVERVIEW.PCD"])
def test_a_count_above_the_pictures_found_is_a_problem(files, tmp_path, witness):
    make_tree(tmp_path / "in/short", {name: files[name] for name in (*NAMES[:3], witness)})
    make_tree(tmp_path / "in/whole", files)
    (tmp_path / "short.iso").write_bytes(genisoimage(tmp_path / "in/short"))
    for source in ("in", "short.iso"):
        result = cli("convert", tmp_path / source, "-o", tmp_path / f"out/{source}/", "--level", "base/16")
        assert result.status == 1 and f"{witness} counts 4 pictures, but 3 were found" in result.err
        assert result.err.count(" counts ") == 1


def test_info_shows_what_the_description_holds(tmp_path):
    data = patched(INFO, 26, (800_000_000).to_bytes(4)) + b"\0\3".ljust(68, b"\0") + b"\0\1".ljust(68, b"\0")
    (tmp_path / "INFO.PCD").write_bytes(data)
    result = cli("info", tmp_path / "INFO.PCD")
    assert result.status == 0 and all(word in result.out for word in ("123456789012", "1995-05-09", "3, 1"))
    assert cli("info", tmp_path / "INFO.PCD", "--json").records[0]["session_pictures"] == [3, 1]
    assert cli("convert", tmp_path / "INFO.PCD", "-o", tmp_path / "out").status == 1


def converted(tmp_path, *sources):
    outcomes = photocd.convert([tmp_path / "in" / source for source in sources], tmp_path / "out", overwrite=True)
    assert all(outcome.output for outcome in outcomes)
    return len(outcomes)


def test_a_disc_that_is_reached_twice_is_converted_once(iso, files, tmp_path):
    image, cut = raw(iso), 2352 * 500
    make_tree(tmp_path / "in/one", {"disc.bin": image, "disc.cue": cue("disc.bin")})
    assert (
        converted(tmp_path, "one/disc.bin", "one/disc.cue") == converted(tmp_path, "one/disc.cue", "one/disc.bin") == 4
    )
    assert converted(tmp_path, "one", "one/disc.bin") == 4
    tracks = {"x (Track 1).bin": image[:cut], "x (Track 2).bin": image[cut:]}
    make_tree(tmp_path / "in/two", tracks)
    assert converted(tmp_path, "two") == 4
    make_tree(
        tmp_path / "in/two", {"x.cue": cue(*tracks), "x.img": image, "x.ccd": b"[CloneCD]", "x_img.cue": cue("x.img")}
    )
    make_tree(tmp_path / "in/two", {"joined.bin": image, "x.iso": iso})
    assert converted(tmp_path, "two") == 4
    make_tree(tmp_path / "in/three", files)
    assert converted(tmp_path, "three", "three/PHOTO_CD", f"three/{NAMES[0]}") == 4


def test_rips_that_differ_or_have_names_of_their_own_are_both_converted(iso, small_pacs, tmp_path):
    damaged = zeroed(iso, iso.index(small_pacs[3]) // SECTOR + 200)
    make_tree(tmp_path / "in", {"a/disc.iso": iso, "a/disc.bin": raw(damaged), "b/1.iso": iso, "b/10.iso": iso})
    assert converted(tmp_path, "a") == converted(tmp_path, "b") == 8


def test_image_colon_path_picks_one_picture(iso, small_pacs, tmp_path):
    (image := tmp_path / "a:b.iso").write_bytes(iso)
    for inner in (NAMES[2], f"/{NAMES[2].lower()}", "IMG0003.PCD"):
        assert np.array_equal(photocd.read(f"{image}:{inner}"), photocd.read(small_pacs[2]))
    assert np.array_equal(photocd.read(photocd.open_disc(image)[2]), photocd.read(small_pacs[2]))
    assert cli("convert", f"{image}:{NAMES[1]}", "-o", tmp_path / "one.png").status == 0
    assert cli("compare", f"{image}:{NAMES[1]}", tmp_path / "one.png", "--json").records[0]["identical"]
    assert cli("convert", f"{image}:{NAMES[1]}", f"{image}:{NAMES[2]}", "-o", tmp_path / "out").status == 0
    assert listing(tmp_path / "out") == ["IMG0002.tif", "IMG0003.tif"]
    missing = cli("info", f"{image}:IMG0009.PCD")
    assert missing.status == 1 and "IMG0009.PCD" in missing.err and "4 pictures" in missing.err


def test_check_codes_still_count_in_joined_tracks_and_archives(small_pacs, tmp_path):
    image = raw_image(tmp_path, {NAMES[0]: small_pacs[0]})
    at = image.index(small_pacs[0][200 * SECTOR :][:SECTOR])
    (tmp_path / "disc.bin").write_bytes(patched(image, at, b"wrong"))
    run("zip", "-q", "a.zip", "disc.bin", "disc.cue", cwd=tmp_path)
    [finding] = findings_of(photocd.open_disc(tmp_path / "a.zip")[0])
    assert (finding.kind, finding.harmless, finding.sectors) == ("check-code", True, (200,))


SAMPLES = {"folder.zip": 2, "bin-cue.zip": 2, "sectors-2056.toast": 2, "riff-cdxa.pcd": 1, "in-a-folder": 2}


@pytest.mark.parametrize(
    ("name", "count"),
    [*SAMPLES.items(), ("gap-dropped.iso", 2), ("unlinked-session.iso.xz", 2), ("two-extents.iso", 1)],
)
def test_the_sample_rips(samples, name, count):
    path = samples / "rips" / name
    disc = photocd.open_disc(lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path)
    assert len(disc) == count and bool(disc.problems) == name.startswith("gap")
    for number, entry in enumerate(disc, 1):
        assert same(planes_of(entry), planes_of(samples / f"rips/right/IMG000{number}.PCD")) and not findings_of(entry)
