"""`--name` and `--date`, for a photo library, and the names on a sheet."""

import os
from datetime import UTC, date, datetime

import pytest
from discs import NAMES
from PIL import ExifTags, Image
from support import cli, exiftool, listing, make_tree, textured_planes, written

import photocd
from photocd.jobs.inventory import take_inventory
from photocd.pictures.index_print import IndexPrint
from photocd.pictures.lettering import lettering

SMALL = {"level": "base/16", "format": "jpeg"}


def test_many_discs_fit_one_folder_under_names_that_the_run_does_not_change(iso, files, tmp_path):
    make_tree(
        tmp_path / "in", {"Rome.iso": iso} | {f"{disc}/{n}": d for disc in ("Oslo", "cdrom") for n, d in files.items()}
    )
    make_tree(tmp_path / "in", {"1994/disc/IMG0007.PCD": files[NAMES[0]], "1994/disc/cat.pcd": files[NAMES[0]]})
    options = {"name": "{disc}-{number}", **SMALL}
    photocd.convert(tmp_path / "in", tmp_path / "out", **options)
    wanted = [f"{disc}-000{n}.jpg" for disc in ("123456789012", "Oslo", "Rome") for n in range(1, 5)]
    assert listing(tmp_path / "out") == sorted([*wanted, "1994-disc-0007.jpg", "1994-disc-cat.jpg"])
    for source in ("Rome.iso", f"Rome.iso:{NAMES[2]}", "Oslo", "Oslo/PHOTO_CD/IMAGES", f"cdrom/{NAMES[1]}", "1994"):
        assert {o.status for o in photocd.convert(tmp_path / "in" / source, tmp_path / "out", **options)} == {"skipped"}


def test_folders_widths_and_dates_in_a_template(small_pacs, tmp_path):
    make_tree(tmp_path, {"Rome/IMG0012.PCD": small_pacs[0]})
    for options, name in (({"date": "1994-7"}, "1994-07"), ({}, "undated")):
        [outcome] = photocd.convert(tmp_path / "Rome", tmp_path, name="{date}/{number:03} {{{name}}}", **options)
        assert outcome.output == tmp_path / name / "012 {IMG0012}.tif"


def test_a_template_that_gives_one_name_twice_fails_the_second(files, tmp_path):
    outcomes = photocd.convert(make_tree(tmp_path / "in", files), tmp_path / "out", name="{disc}", **SMALL)
    assert sorted(o.status for o in outcomes) == ["converted", "failed", "failed", "failed"]


@pytest.mark.parametrize(
    "flags",
    [
        f"--name={name}"
        for name in ("", "../{name}", "/{name}", "{}", "{nme}", "{name.upper}", "{name", "{number:999999}")
    ]
    + [f"--date={text}" for text in ("", "94", "1994-13", "1994-02-30", "July", "07/04/1994", "0001")],
)
def test_a_bad_template_or_date_is_wrong_usage(small_pacs, tmp_path, flags):
    result = cli("convert", make_tree(tmp_path, {"a.pcd": small_pacs[0]}), "-o", tmp_path / "out", flags)
    assert result.status == 2 and flags[2:6] in result.err and listing(tmp_path) == ["a.pcd"]


@pytest.mark.parametrize("format", ["jpeg", "tiff", "png", "webp", "avif", "dng"])
def test_the_date_keeps_the_order_of_the_roll(files, tmp_path, format):
    photocd.convert(make_tree(tmp_path / "in", files), tmp_path / "out", level="base/16", format=format, date="1994-07")
    for second, name in enumerate(listing(tmp_path / "out")):
        tags = exiftool(tmp_path / "out" / name, "-G1", "-DateTimeOriginal", "-validate")
        assert tags["ExifIFD:DateTimeOriginal"] == f"1994:07:01 12:00:0{second}" and tags["ExifTool:Validate"] == "OK"
        assert os.path.getmtime(tmp_path / "out" / name) == datetime(1994, 7, 1, 12, 0, second).timestamp()


@pytest.mark.parametrize(("given", "day"), [(1965, "1965:01:01"), (date(1994, 7, 23), "1994:07:23")])
def test_a_picture_alone_gets_the_time_that_it_has_in_its_roll(small_pacs, tmp_path, given, day):
    [outcome] = photocd.convert(make_tree(tmp_path, {"IMG0062.PCD": small_pacs[0]}), tmp_path / "a.jpg", date=given)
    assert Image.open(outcome.output).getexif().get_ifd(ExifTags.IFD.Exif)[0x9003] == f"{day} 12:01:01"


def test_scan_times_are_kept_but_never_equal(tmp_path):
    times = [datetime(1993, 2, 3, 4, 5, second, tzinfo=UTC) for second in (6, 6, 50)]
    planes = textured_planes("base")
    pictures = {f"IMG000{n}.PCD": written(planes, metadata={"scan_time": t}) for n, t in enumerate([*times, None], 1)}
    result = cli("convert", make_tree(tmp_path / "in", pictures), "-o", tmp_path / "out", "--date", "scan")
    stamps = [os.path.getmtime(tmp_path / f"out/IMG000{n}.tif") - times[0].timestamp() for n in (1, 2, 3)]
    assert stamps == [0, 1, 44] and "1 picture with no scan time" in result.err


def test_a_sheet_numbers_pictures_as_the_disc_does(small_pacs, tmp_path):
    make_tree(tmp_path, dict(zip(("IMG0003.PCD", "img0017.pcd", "cat.pcd"), small_pacs, strict=False)))
    [disc] = take_inventory(tmp_path).discs
    assert [picture.number for picture in disc.pictures] == [None, 3, 17]


def test_a_sheet_shows_accents():
    def drawn(name):
        (sheet := IndexPrint([("", 1)], 192, None)).add(name, None, None)
        return sheet.finished().tobytes()

    assert len({drawn(letter) for letter in "eéèüñłőжλ"}) == 9 and drawn("e\u0301") == drawn("é")
    assert lettering("Łódź", 14)[0] == "Łódź" and lettering("a\U00030edd", 14)[0] == "a\\U00030edd"
