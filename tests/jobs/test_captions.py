"""Captions from a spreadsheet, and the outputs for use."""

import csv
import datetime
import io
import re

import numpy as np
import openpyxl
import pytest
import tifffile
from PIL import Image
from support import FIXTURE, PHOTOCD, cli, exiftool, make_tree, run, zeroed

import photocd
from photocd import Reason
from photocd.jobs.inventory import take_inventory
from photocd.jobs.metadata.captions import read_captions
from photocd.jobs.metadata.written_dates import parse_date

ROWS = [
    ["disc", "number", "title", "description", "creator", "rights", "keywords", "identifier", "place", "date"],
    ["", "", "", "", "Town Museum", "© the museum", "", "", "", ""],
    ["Summer Fair", "", "", "", "", "", "fair; 1990s", "", "Köln", "July 1994"],
    ["Summer Fair", "2", "=A1 <b> & ]]>", 'Two lines,\n"quoted"', "", "", "", "F/2", "", "23.07.1994"],
]


@pytest.fixture
def box(tmp_path, small_pacs):
    files = {"Summer Fair/IMG0001.PCD": small_pacs[0], "Summer Fair/IMG0002.PCD": zeroed(small_pacs[1], 200)}
    return make_tree(tmp_path / "box", files | {"=cmd/IMG0001.PCD": small_pacs[2]})


def saved(path, rows, encoding="utf-8", delimiter=","):
    with open(path, "w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def read(path, box):
    captions, remarks = read_captions(path, take_inventory(box))
    return list(captions.values()), remarks


@pytest.mark.parametrize("format", ["jpeg", "hdr", "png", "tiff", "dng", "webp", "avif"])
def test_other_programs_read_the_caption(tmp_path, box, format):
    kind = {"hdr": True} if format == "hdr" else {"format": format}
    outcomes = photocd.convert(box, tmp_path / "out", captions=saved(tmp_path / "c.csv", ROWS), level="base", **kind)
    [path] = [outcome.output for outcome in outcomes if outcome.findings]
    tags = exiftool(path, "-G")
    assert (tags["XMP:Title"], tags["XMP:Description"]) == tuple(ROWS[3][2:4])
    assert tags["XMP:Creator"] == tags["EXIF:Artist"] == "Town Museum" and tags["EXIF:Copyright"] == "© the museum"
    assert (tags["XMP:Subject"], tags["XMP:Location"], tags["XMP:Identifier"]) == (["fair", "1990s"], "Köln", "F/2")
    assert tags["EXIF:DateTimeOriginal"].startswith(tags["XMP:DateCreated"]) and tags["XMP:DateCreated"] == "1994:07:23"
    assert tags["XMP:Source"] == "Summer Fair/IMG0002.PCD" and tags["XMP:Instructions"].startswith("Healed")
    if format != "avif":  # Debian builds Exiv2 without it
        assert ROWS[3][2] in run("exiv2", "-px", path).decode()
    again = photocd.convert(box, tmp_path / "out", captions=tmp_path / "c.csv", level="base", **kind)
    assert {outcome.reason for outcome in again} == {Reason.UP_TO_DATE}


def test_the_blank_file_holds_no_formula_and_reads_back(tmp_path, box):
    rows = list(csv.reader(io.StringIO(run(*PHOTOCD, "info", box, "--csv").decode())))
    assert rows[0] == ROWS[0] and [row[:2] for row in rows[1:]] == [["'=cmd", "1"], *(["Summer Fair", n] for n in "12")]
    filled = [rows[0], *([*row[:2], f"title {n}"] for n, row in enumerate(rows[1:]))]
    captions, remarks = read(saved(tmp_path / "c.csv", filled), box)
    assert [caption.title for caption in captions] == ["title 0", "title 1", "title 2"] and not remarks


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "xlsx"])
@pytest.mark.parametrize(("delimiter", "number"), [(",", "0002"), (";", "IMG0002.PCD"), ("\t", 2)])
def test_the_file_as_people_save_it(tmp_path, box, encoding, delimiter, number):
    header = [f" {name.upper()} " for name in ROWS[0]]
    rows = [
        ["Our discs, 1994; all"],
        [],
        [*header, "Shelf"],
        ROWS[1],
        [""] * 11,
        ROWS[2],
        ["summerfair ", number, *ROWS[3][2:], "B"],
    ]
    if encoding == "xlsx":
        rows[-1][9], book = datetime.date(1994, 7, 23), openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.active["C7"].data_type = "s"
        book.save(path := tmp_path / "c.xlsx")
    else:
        path = saved(tmp_path / "c.txt", rows, encoding, delimiter)
    captions, remarks = read(path, box)
    assert captions == read(saved(tmp_path / "plain.csv", ROWS), box)[0]
    assert remarks == [f'{path}: the column "Shelf" is not used']
    assert [caption.date for caption in captions] == ["", "1994-07", "1994-07-23"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *((text, "1994-07") for text in ("July 1994", "jul-94", "7/1994", "1994-07", "07.1994")),
        *(
            (text, "1994-07-23")
            for text in ("23.07.1994", "7/23/1994", "23/7/94", "July 23rd, 1994", "1994-07-23 00:00:00")
        ),
        ("3.4.1994", "1994-04-03"),
        ("4/4/1994", "1994-04-04"),
        *(
            (text, None)
            for text in ("3/4/1994", "30.02.1994", "sometime", "1961/1949", "1994-07-23 25:00", "94", "1/2/03", "34538")
        ),
    ],
)
def test_dates(text, meant):
    if meant:
        assert parse_date(text)[1] == meant
    else:
        with pytest.raises(photocd.OptionError):
            parse_date(text)


@pytest.mark.parametrize(
    ("row", "named"),
    [
        (["Summer Fair", "1", *[""] * 7, "3/4/1994"], "row 5: .*1994-03-04 or 1994-04-03"),
        (["summer fair", "IMG0002.PCD", "Another"], "row 4 and row 5 disagree on the title"),
        (["", "1", "x" * 9000], "row 5: title is longer"),
        (["", "1", *["x"] * 7, "1994", "spilt"], "row 5: it has more cells"),
    ],
)
def test_a_bad_row_is_named_before_anything_is_written(tmp_path, box, row, named):
    with pytest.raises(photocd.OptionError, match=named):
        photocd.convert(box, tmp_path / "out", captions=saved(tmp_path / "c.csv", [*ROWS, row]))
    assert not (tmp_path / "out").exists()


def test_rows_without_a_picture_are_reported_and_update_follows_a_caption(tmp_path, box):
    command = ("convert", box, "-o", tmp_path / "out", "--format", "jpeg", "--captions", tmp_path / "c.csv", "--update")
    saved(tmp_path / "c.csv", [*ROWS, ["Winter", "1", "x"], ["Summer Fair", "9", "x"]])
    assert "rows 5-6" in cli(*command).err
    saved(tmp_path / "c.csv", [*ROWS, ["Summer Fair", "1", "New"]])
    [written] = cli(*command).out.splitlines()
    assert exiftool(written)["Title"] == "New"


def test_discs_of_one_name_are_told_apart(tmp_path, small_pacs):
    box = make_tree(tmp_path / "box", {f"{year}/Holiday/IMG0001.PCD": small_pacs[0] for year in (1994, 1996)})
    assert "1996-Holiday: 1 picture" in cli("info", box).out
    saved(path := tmp_path / "c.csv", [ROWS[0], ["1996-Holiday", "1", "Later"]])
    assert [caption.title for caption in read(path, box)[0]] == ["", "Later"]
    assert read(path, box / "1996")[0][0].title == "Later"
    with pytest.raises(photocd.OptionError, match="row 2: the disc could be"):
        read(saved(path, [ROWS[0], ["Holiday", "1", "Which?"]]), box)


@pytest.mark.parametrize(
    ("size", "options", "shape", "level"),
    [
        (600, {}, (600, 400), "4base"),
        (768, {}, (768, 512), "4base"),
        (9000, {}, (1536, 1024), "4base"),
        (500, {"crop": (0, 0, 0.5, 0.5), "hdr": True}, (500, 333), "4base"),
    ],
)
def test_size_and_dpi(tmp_path, size, options, shape, level):
    [outcome] = photocd.convert(FIXTURE, tmp_path / "a.jpg", size=size, dpi=300, **options)
    with Image.open(outcome.output) as image:
        assert (image.size, image.info["dpi"], outcome.level.value) == (shape, (300, 300), level)
        expected = Image.fromarray(photocd.read(FIXTURE, level, crop=options.get("crop"))).resize(shape, Image.LANCZOS)
        assert np.abs(np.asarray(image, int) - expected).mean() < 1.5


@pytest.mark.parametrize("compression", ["deflate", "lzw"])
@pytest.mark.parametrize("depth", [8, 16, 32])
def test_a_compressed_tiff_loses_nothing(tmp_path, compression, depth):
    plain, packed, unpacked = (tmp_path / f"{name}.tif" for name in "abc")
    photocd.export(FIXTURE, plain, depth=depth, level="base")
    photocd.export(FIXTURE, packed, depth=depth, level="base", compression=compression)
    run("tiffcp", "-c", "none", packed, unpacked)
    assert np.array_equal(tifffile.imread(unpacked), tifffile.imread(plain))
    assert packed.stat().st_size < plain.stat().st_size / 2


@pytest.mark.parametrize(
    "options", [{"size": 0}, {"size": 1.5}, {"dpi": 0}, {"compression": "zip"}, {"compression": "lzw", "format": "png"}]
)
def test_a_bad_option_for_use_is_refused(tmp_path, options):
    with pytest.raises(photocd.OptionError):
        photocd.convert(FIXTURE, tmp_path, **options)


def test_a_dng_has_a_preview_like_the_print(tmp_path):
    photocd.export(FIXTURE, path := tmp_path / "a.dng", turn=90)
    with pytest.importorskip("rawpy").imread(str(path)) as raw:
        preview = np.asarray(Image.open(io.BytesIO(raw.extract_thumb().data)), int)
    assert np.abs(preview - photocd.read(FIXTURE, "base", turn=90)).mean() < 4


def test_hdr_in_a_space_that_viewers_lack_warns(tmp_path):
    done = cli("convert", FIXTURE, "-o", tmp_path / "a.jpg", "--hdr", "--space", "prophoto")
    assert done.status == 0 and "wrong colours" in done.err


@pytest.mark.parametrize(("paper", "points"), [("a4", (595, 842)), ("letter", (612, 792))])
def test_a_pdf_sheet_has_pages(tmp_path, small_pacs, paper, points):
    disc = make_tree(tmp_path / "disc", {f"IMG{number:04}.PCD": small_pacs[0] for number in range(1, 55)})
    assert cli("sheet", disc, "-o", tmp_path / "a.pdf", "--paper", paper).status == 0
    boxes = re.findall(rb"/MediaBox \[ 0 0 ([\d.]+) ([\d.]+)", (tmp_path / "a.pdf").read_bytes())
    assert exiftool(tmp_path / "a.pdf")["PageCount"] == 2 and np.allclose(np.array(boxes, float), points, atol=1)
