"""Captions files as catalogues keep them: other headings, worksheets, old encodings and vague dates."""

import datetime

import openpyxl
import pytest
from hypothesis import given, strategies as st
from support import cli, exiftool, make_tree

import photocd
from photocd.jobs.inventory import take_inventory
from photocd.jobs.metadata.caption import checked_field
from photocd.jobs.metadata.captions import read_captions
from photocd.jobs.metadata.written_dates import parse_date


@pytest.fixture
def disc(tmp_path, small_pacs):
    return make_tree(tmp_path / "Fair", {"IMG0001.PCD": small_pacs[0], "IMG0002.PCD": small_pacs[1]})


def read(disc, content, encoding=None):
    path = disc.parent / "c.csv"
    if isinstance(content, openpyxl.Workbook):
        content.save(path)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    captions, remarks = read_captions(path, take_inventory(disc), encoding)
    return list(captions.values()), " ".join(remarks)


def titles(disc, content, encoding=None):
    return [caption.title for caption in read(disc, content, encoding)[0]]


@pytest.mark.parametrize("heading", ["frame", "Image No.", "File name", "#", "Photo"])
def test_other_headings_for_the_number(disc, heading):
    assert titles(disc, f"CD,{heading},title\nFair,2,Second\nOther,1,Not ours\n") == ["", "Second"]


def test_other_headings_for_the_fields_and_an_unused_column(disc):
    (first, _), remarks = read(disc, "number,Caption,Photographer,Copyright,Date Taken,Shelf,Empty\n1,a,b,c,1994,d,\n")
    assert (first.description, first.creator, first.rights, first.date) == ("a", "b", "c", "1994")
    assert '"Shelf" is not used' in remarks and "Empty" not in remarks


@pytest.mark.parametrize(
    "text",
    [
        "disc,Exposure,title\nFair,2,x\n",
        "Pos,title\nIMG0002.PCD,x\n",
        "disc,,title\nFair,12a,x\n",
        "Box,number,title\nFair,1,x\n",
    ],
)
def test_a_row_does_not_hold_for_all_because_of_an_unknown_heading(disc, text):
    with pytest.raises(photocd.OptionError, match=r"the column .* call it"):
        read(disc, text)


def test_merged_cells_and_further_worksheets(disc):
    book = openpyxl.Workbook()
    second, notes = book.create_sheet("Box 2"), book.create_sheet("Notes")
    for row in (("disc", "number", "title"), ("Other", 1, "Not ours"), (None, 2, "Nor this")):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    for row in (("number", "title", "date"), (1, "Ours", datetime.datetime(1994, 7, 23, 14, 30))):
        second.append(row)
    notes.append(["Ask about the boxes"])
    (first, other), remarks = read(disc, book)
    assert (first.title, first.date, other.title) == ("Ours", "1994-07-23T14:30", "")
    assert '"Notes" has no headings' in remarks and 'rows 2-3 of "Sheet"' in remarks


@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        *((title, "mac-roman") for title in ("Café in Zürich", "Köln", "España", "Día", "Anna’s")),
        *((title, "windows-1250") for title in ("Łódź", "Plzeň", "Győr", "Dvořák", "Gdańsk", "Poreč", "Český")),
        ("Москва", "windows-1251"),
        ("Köln café", "cp850"),
    ],
)
def test_an_encoding_that_is_in_doubt_must_be_named(disc, title, encoding):
    data = f"number,title\n1,{title}\n".encode(encoding)
    with pytest.raises(photocd.OptionError, match=f'in doubt: line 2 .*" in {encoding}.* --captions-encoding'):
        read(disc, data)
    assert titles(disc, data, encoding) == [title, ""]


@pytest.mark.parametrize(
    "title",
    ["Crème brûlée à Genève", "São Paulo", "España", "Tromsø – Århus", "Anna’s “naïve” © 1994", "Straße 5 €", "Fête"],
)
def test_western_text_needs_no_option_even_beside_utf_8(disc, title):
    data = "number,title\n1,Café in Łódź\n".encode() + f"2,{title}\n".encode("cp1252")
    assert titles(disc, data) == ["Café in Łódź", title]


def test_an_unknown_encoding_is_a_wrong_usage(disc, tmp_path):
    (tmp_path / "c.csv").write_text("title\nx\n")
    done = cli("convert", disc, "-o", tmp_path / "out", "--captions", tmp_path / "c.csv", "--captions-encoding", "no")
    assert done.status == 2 and "unknown encoding" in done.err


@pytest.mark.parametrize(
    ("iso", "texts"),
    [
        ("1965", ["ca. 1965", "c.1965", "circa 1965", "1965?", "[1965?]", "1965~", "summer 1965", "before 1965"]),
        ("1960", ["196X", "1960s", "1960's", "196-", "[196-?]", "early 1960s", "1960s-1970s"]),
        ("1949", ["1949/1961", "1949-1961", "1949–61", "between 1949 and 1961", "ca. 1949-1961"]),
        ("1993", ["1993-00-00"]),
        ("1993-07", ["1993-07-00", "July 1993?", "1993-07/1993-08", "about July 1993"]),
        ("", ["n.d.", "undated", "[s.d.]"]),
    ],
)
def test_a_vague_date_keeps_its_words_and_sorts_by_its_start(iso, texts):
    assert [parse_date(text)[1:] for text in texts] == [(text, iso) for text in texts]


@given(st.from_regex(r"(ca\. |\[)?[0-9Xx?/:. T-]{1,22}(s|\]| pm)?", fullmatch=True))
def test_a_date_is_refused_or_its_standard_form_means_the_same(text):
    try:
        date = parse_date(text)
    except photocd.OptionError:
        return
    assert parse_date(date.text) == date


@pytest.mark.parametrize("text", ["-12.5", "12,5 S", "S 12 30", "12° 30' 0\" S", "−12.50°"])
def test_coordinates(text):
    assert float(checked_field("latitude", text)) == -12.5
    with pytest.raises(photocd.OptionError):
        checked_field("latitude", text.replace("12", "92"))


@pytest.mark.parametrize("format", ["jpeg", "tiff", "png", "webp", "dng"])
def test_exiftool_reads_lists_places_and_dates(disc, tmp_path, format):
    (captions := tmp_path / "c.csv").write_text(
        "number,creator,keywords,lat,lon,date\n"
        "1,Studio A; Studio B,Places|Italy|Rome; fair,41.9028,-12.4964,ca. 1965\n"
        "2,,,,,23.7.1994 2:30 pm\n"
    )
    photocd.convert(disc, tmp_path / "out", format=format, captions=captions)
    first, second = (exiftool(path, "-G", "-n") for path in sorted((tmp_path / "out").iterdir()))
    assert first["XMP:Creator"] == ["Studio A", "Studio B"]
    assert first["XMP:Subject"] == ["Places", "Italy", "Rome", "fair"]
    assert first["XMP:HierarchicalSubject"] == ["Places|Italy|Rome", "fair"]
    position = [float(first[f"Composite:GPS{name}"]) for name in ("Latitude", "Longitude")]
    assert position == pytest.approx([41.9028, -12.4964])
    assert (first["XMP:DateCreated"], first["XMP:CircaDateCreated"]) == (1965, "ca. 1965")
    assert first["EXIF:DateTimeOriginal"].startswith("1965:") and "EXIF:ImageDescription" not in first
    assert second["EXIF:DateTimeOriginal"] == "1994:07:23 14:30:00"
    again = photocd.convert(disc, tmp_path / "out", format=format, captions=captions)
    assert {outcome.reason for outcome in again} == {photocd.Reason.UP_TO_DATE}


@pytest.mark.parametrize("date", ["1994", "1960s"])
def test_the_date_of_a_roll_is_written_as_that_of_a_caption(disc, tmp_path, date):
    (captions := tmp_path / "c.csv").write_text(f"date\n{date}\n")
    photocd.convert(disc, tmp_path / "a", format="jpeg", date=date)
    photocd.convert(disc, tmp_path / "b", format="jpeg", captions=captions)
    by_option, by_caption = (exiftool(tmp_path / name / "IMG0001.jpg", "-XMP:all") for name in "ab")
    assert "DateCreated" in by_option and by_option | {"SourceFile": ""} == by_caption | {"SourceFile": ""}
