"""The files that we write: exact, within a size, and readable by other programs."""

import dataclasses
import io
import os

import numpy as np
import pytest
from kodak_method import code_like_kodak, read_tables
from peers import full_frame
from PIL import Image
from support import (
    FIXTURE,
    METADATA,
    SECTOR,
    cli,
    exiftool,
    ffmpeg_verdict,
    findings_of,
    flat_planes,
    listing,
    planes_of,
    python,
    run,
    s4_of,
    same,
    textured_planes,
    written,
)

import photocd
from photocd import Level, Planes
from photocd.conformance.chart import chart_planes
from photocd.conformance.pictures import Rendering, judge_picture, learn_tone
from photocd.imagepac import residuals as levels
from photocd.imagepac.pyramid import doubled_planes, plane_error
from photocd.imagepac.stream import find_marks

#: The least RGB round trip; the size and PSNR that Kodak's method gives; the least PSNR of ours at that size.
PHOTOGRAPHS = {
    "alfred": (48.3, 4.00, 57.1, np.inf),
    "james": (45.2, 5.34, 54.2, 55.3),
    "seondol": (47.7, 5.42, 50.2, 54),
}


def graphicsmagick_verdict(path, planes, turns):
    """GraphicsMagick's 16Base picture against the planes, in the tone that it gives to greys."""

    def decoded(name, **options):
        return np.asarray(Image.open(io.BytesIO(run("gm", "convert", name, "ppm:-", **options))))

    greys = flat_planes("base")._replace(y=np.tile(np.arange(768) // 3, (512, 1)).astype(np.uint8))
    tone = learn_tone(decoded("pcd:-[3]", input=written(greys)), greys)
    return judge_picture(decoded(f"{path}[5]"), planes, turns, Rendering(tone, doubles_chroma=True)).verdict


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_photographs_meet_their_figures_and_other_programs_read_them(samples, tmp_path, name):
    round_trip, megabytes, kodak_psnr, least = PHOTOGRAPHS[name]
    rgb, path = full_frame(next(samples.glob(f"photos/{name}*"))), tmp_path / "a.pcd"
    assert photocd.write(path, rgb, chroma="filtered").exact
    exact = planes_of(path)
    assert plane_error([photocd.read(path)], [rgb])[0] >= round_trip
    assert ffmpeg_verdict(path, exact) == "exact"
    assert graphicsmagick_verdict(path, exact, 0) == "right, own tone"

    size, decoded = code_like_kodak(exact, read_tables(samples / "kodak/IMG0023.PCD"))
    assert (round(size / 1e6, 2), round(plane_error(decoded, exact)[0], 1)) == (megabytes, kodak_psnr)
    report = photocd.write(path, exact, max_bytes=size)
    assert report.size == path.stat().st_size <= size
    assert report.psnr == plane_error(planes_of(path), exact)[0] >= least
    assert ffmpeg_verdict(path, planes_of(path)) == "exact"


def noise(level, low=0, high=256, chroma=True):
    random, flat = np.random.default_rng(3), flat_planes(level)
    return Planes(*(random.integers(low, high, p.shape, np.uint8) if chroma or p is flat.y else p for p in flat))


def specks(level):
    """Isolated extreme pixels, on black and on white, at every phase and at the edges."""
    planes = flat_planes(level, (0, 0, 0))
    for plane in planes:
        plane[len(plane) // 2 :] = 255
        plane[::37, ::41] ^= 255
        plane[-1, -1] = 0
    return planes


HARD = {
    "black": lambda level: flat_planes(level, (0, 156, 137)),
    "white": lambda level: flat_planes(level, (255, 255, 255)),
    "specks": specks,
    "grain": lambda level: noise(level, 100, 160),
    "grey noise": lambda level: noise(level, chroma=False),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_pictures_are_exact_and_ffmpeg_agrees(tmp_path, name):
    planes, path = HARD[name]("16base"), tmp_path / "a.pcd"
    report = photocd.write(path, planes)
    assert (report.exact, report.notes, findings_of(path)) == (True, (), [])
    assert same(planes_of(path), planes) and ffmpeg_verdict(path, planes) == "exact"


def test_colour_noise_stays_exact_and_says_who_cannot_read_it():
    report = photocd.write(file := io.BytesIO(), noise("16base"))
    assert same(planes_of(file), noise("16base")) and "FFmpeg" in report.notes[0]


def test_64base_is_exact_for_isolated_extreme_pixels(tmp_path):
    report = photocd.write(tmp_path / "PHOTO_CD/IMAGES/IMG0007.PCD", specks("64base"))
    assert same(planes_of(report.path), specks("64base")) and findings_of(report.path) == []
    assert report.extension == tmp_path / "PHOTO_CD/IPE/IMG0007/64BASE"
    assert report.size == sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())


def test_a_crowded_4base_table_is_cut_down_when_16base_can_make_up_for_it(tmp_path):
    planes = doubled_planes(noise("4base", chroma=False))
    report = photocd.write(tmp_path / "a.pcd", planes)
    assert (tmp_path / "a.pcd").read_bytes()[388 * SECTOR] + 1 == 253 and report.exact
    assert ffmpeg_verdict(tmp_path / "a.pcd", planes) == "exact"


def test_4base_keeps_luma_exact_and_owns_up_to_chroma():
    report = photocd.write(file := io.BytesIO(), noise("4base"))
    assert np.array_equal(planes_of(file).y, noise("4base").y)
    assert not report.exact and "chroma" in report.notes[0] and "253" in report.notes[1]
    assert same(planes_of(written(textured_planes("4base"))), textured_planes("4base"))


def end_mark_bit(data):
    """Where in its sector the 4Base end mark starts."""
    return find_marks(np.frombuffer(data[389 * SECTOR : s4_of(data) * SECTOR], np.uint8), 2000)[0][-1] % (8 * SECTOR)


@pytest.mark.parametrize("byte", [2039, 2043, 2047])
def test_a_4base_stream_that_would_end_in_a_sectors_last_nine_bytes(tmp_path, monkeypatch, byte):
    def with_dots(count):
        """Dots one code high on the 4Base grid: each makes one code a bit longer, and none reaches Base."""
        planes = flat_planes("4base")
        planes.y[1:-1:4, 1::4].flat[:count] += 1
        return doubled_planes(planes)

    with monkeypatch.context() as unguarded:
        unguarded.setattr(levels, "lengthened", lambda table, *_: table)
        count = 1000 + (8 * byte + 3 - end_mark_bit(written(with_dots(1000)))) % (8 * SECTOR)
        for _ in range(9):
            if (natural := end_mark_bit(written(with_dots(count)))) // 8 == byte:
                break
            count += (8 * byte + 3 - natural + 4 * SECTOR) % (8 * SECTOR) - 4 * SECTOR
    assert natural // 8 == byte
    photocd.write(path := tmp_path / "a.pcd", with_dots(count))
    assert end_mark_bit(path.read_bytes()) // 8 < SECTOR - 9
    assert ffmpeg_verdict(path, with_dots(count)) == "exact"


def test_pillows_own_reader_and_graphicsmagick_read_our_files(tmp_path):
    photocd.write(path := tmp_path / "a.pcd", chart_planes(Level.X16_BASE), metadata={"quarter_turns": 1})
    python("import sys, PIL.Image; PIL.Image.open(sys.argv[1]).save(sys.argv[2])", path, tmp_path / "a.ppm")
    pillows = np.asarray(Image.open(tmp_path / "a.ppm"))
    assert judge_picture(pillows, planes_of(path, "base"), 1, Rendering()).verdict == "right"
    assert graphicsmagick_verdict(path, planes_of(path), 1) == "right, own tone"


def test_both_kernel_sets_write_the_same_bytes(either_kernels, planes, pac_bytes):
    assert written(planes) == pac_bytes


def test_planes_may_come_unpacked_and_with_their_tone():
    y, c1, c2 = textured_planes("base")
    assert written((y, c1, c2)) == written(Planes(y, c1, c2))
    assert photocd.open(written(Planes(y, c1, c2), tone="full")).metadata.workstation_maker == "photocd full"


def test_the_smallest_size_is_given_and_can_be_reached(planes, tmp_path):
    with pytest.raises(photocd.SizeError, match=r"a\.pcd.*smallest") as caught:
        photocd.write(tmp_path / "a.pcd", planes, max_bytes=1_000_000)
    smallest = caught.value.smallest
    assert str(smallest) in str(caught.value) and listing(tmp_path) == []
    assert len(written(planes, max_bytes=smallest)) == smallest
    with pytest.raises(photocd.SizeError):
        written(planes, max_bytes=smallest - 1)


def test_more_bytes_give_a_better_picture():
    planes = textured_planes("4base")
    sizes = (1_050_000, 1_150_000, 1_250_000, 2_000_000)
    reports = [photocd.write(io.BytesIO(), planes, max_bytes=size) for size in sizes]
    assert all(report.size <= size for report, size in zip(reports, sizes, strict=True))
    assert reports[0].psnr < reports[1].psnr < reports[2].psnr < reports[3].psnr == np.inf
    assert reports[0].quantisers and not reports[3].quantisers and list(reports[0].level_bytes) == list(Level)[:4]


def test_a_size_covers_the_extension_too(pro_disc, tmp_path):
    [report] = photocd.write_disc(tmp_path, [pro_disc[1]], max_bytes=11_000_000)
    files = [report.path, *report.extension.iterdir()]
    assert 10_700_000 < sum(file.stat().st_size for file in files) == report.size <= 11_000_000
    assert report.psnr == plane_error(planes_of(report.path), pro_disc[1])[0]


def test_exiftool_reads_our_metadata(tmp_path):
    photocd.write(tmp_path / "a.pcd", flat_planes("base"), metadata=METADATA)
    wanted = {
        "CreateDate": "1994:05:06 07:08:09+00:00",
        "ImageMedium": "Color reversal",
        "ScannerVendorID": "Vendor",
        "ScannerPixelSize": "11.48 micrometers",
        "PhotoFinisherName": "Photo Lab",
        "SceneBalanceAlgorithmFilmID": "Kodak Gold 100 Gen 2",
        "CopyrightStatus": "Restrictions apply",
        "CopyrightFileName": "RIGHTS.USE",
        "Orientation": "Rotate 90 CW",
    }
    found = exiftool(tmp_path / "a.pcd")
    assert {tag: found.get(tag) for tag in wanted} == wanted
    defaults = {"specification_version": (0, 6), "magnification": 1.0, "character_set": 3}
    assert photocd.open(tmp_path / "a.pcd").metadata == dataclasses.replace(METADATA, **defaults)


def test_opaque_bytes_are_carried_over(random):
    raw = b"PCD_IPI" + random.bytes(1529)
    donor = photocd.open(FIXTURE.read_bytes()[:SECTOR] + raw + FIXTURE.read_bytes()[SECTOR + 1536 :]).metadata
    assert written(flat_planes("base"), metadata=donor)[SECTOR:][:1536] == raw
    block = written(np.zeros((4, 6), np.uint8), "base", metadata=donor)[SECTOR:][:1536]
    assert block == raw[:112] + b"photocd clip".ljust(20) + raw[132:]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"metadata": {"photofinisher": "x" * 61}}, "photofinisher"),
        ({"metadata": {"scanner_vendor": "\u65e5\u672c"}}, "Latin-1"),
        ({"metadata": {"colour": 1}}, "no field"),
        ({"metadata": {"quarter_turns": 4}}, "quarter_turns"),
        ({"fit": "squeeze"}, "fit"),
        ({"max_bytes": "big"}, "max_bytes"),
        ({"level": "base/4"}, "Base at least"),
        ({"level": "16base"}, "expected uint8"),
        ({"level": "64base"}, "PHOTO_CD/IPE"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(tmp_path, options, cause):
    with pytest.raises(photocd.PhotoCDError, match=cause):
        photocd.write(tmp_path / "a.pcd", flat_planes("base"), **options)
    assert os.listdir(tmp_path) == []


def test_replacing_a_picture_takes_its_extension_along(tmp_path, planes):
    path = tmp_path / "PHOTO_CD/IMAGES/IMG0001.PCD"
    photocd.write(path, flat_planes("64base"))
    photocd.write(path, planes)
    assert same(planes_of(path), planes) and listing(tmp_path) == ["PHOTO_CD/IMAGES/IMG0001.PCD"]


def test_an_input_is_never_replaced(tmp_path, small_pacs):
    photocd.write_disc(tmp_path, small_pacs[:2])
    first, second = sorted(tmp_path.glob("PHOTO_CD/IMAGES/*"))
    with pytest.raises(photocd.OptionError, match="input"):
        photocd.write(first, first)
    assert cli("encode", second, first, "-o", tmp_path, "--overwrite").status == 2
    assert [first.read_bytes(), second.read_bytes()] == small_pacs[:2]
