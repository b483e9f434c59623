"""A box of discs, saved over several days: which disc is which, where it goes, and what date it has."""

import json
import os
import re
import shutil

import pytest
from PIL import Image
from requests_to_viewer import ask, change, date_disc, export
from support import FIXTURE, ROOT, cli, listing, make_tree, run, written
from viewing import viewer

import photocd
from photocd.viewer import locations
from photocd.viewer.session import Session

COMMAND_LINE_WORDS = re.compile(r"Image Pac|expected|IMAGE:PATH|--\w")


@pytest.fixture
def start(tmp_path):
    return lambda *sources: viewer(*sources, "--edits", tmp_path / "edits.json", "-o", tmp_path / "out")


def put_disc(folder, *pictures):
    shutil.rmtree(folder, ignore_errors=True)
    return make_tree(folder, {f"IMG{number:04}.PCD": data for number, data in enumerate(pictures, 1)})


def year_of(path):
    with Image.open(path) as picture:
        return picture.getexif().get_ifd(0x8769).get(0x9003, "")[:4]


def forecast(served, **wishes):
    return ask(served, "destinations", wishes).json


@pytest.mark.parametrize("second", ["shorter", "scratched"])
@pytest.mark.parametrize("history", ["kept", "lost"])
def test_another_disc_that_lacks_the_saved_picture_gets_a_second_folder(start, tmp_path, small_pacs, second, history):
    with start(put_disc(tmp_path / "drive", *small_pacs[:2])) as served:
        assert export(served, pictures=[1])["saved"] == 1
        put_disc(tmp_path / "drive", small_pacs[2], *([b"scratched"] if second == "scratched" else []))
        if history == "lost":
            (tmp_path / ".edits.json.history").write_text("spoilt")
        promised = forecast(served)["promise"]
        assert export(served, promise=promised)["folders"] == promised == [str(tmp_path / "out/drive (2)")]
    assert listing(tmp_path / "out") == ["drive (2)/IMG0001.jpg", "drive/IMG0002.jpg"]


def test_a_shorter_read_of_the_same_disc_joins_its_folder(start, tmp_path, small_pacs):
    with start(put_disc(tmp_path / "drive", *small_pacs[:2])) as served:
        export(served, pictures=[1])
        put_disc(tmp_path / "drive", small_pacs[0])
        export(served)
    assert listing(tmp_path / "out") == ["drive/IMG0001.jpg", "drive/IMG0002.jpg"]


@pytest.mark.parametrize("in_the_image", [0, 2])
def test_a_folder_and_an_image_of_one_name_stay_apart(start, tmp_path, small_pacs, in_the_image):
    image = put_disc(tmp_path / "other", small_pacs[in_the_image])
    run("genisoimage", "-quiet", "-o", tmp_path / "holiday.iso", image)
    sources = put_disc(tmp_path / "holiday", small_pacs[0]), tmp_path / "holiday.iso"
    for order, counts in ((sources, [2, 0]), (sources[::-1], [0, 2])):
        with start(*order) as served:
            assert {disc["name"] for disc in ask(served, "album").json["discs"]} == {"holiday", "holiday-iso"}
            assert list(map(export(served).get, ("saved", "there"))) == counts
    assert listing(tmp_path / "out/My discs") == ["holiday-iso/IMG0001.jpg", "holiday/IMG0001.jpg"]


def test_a_disc_is_the_same_after_its_files_were_touched_or_were_away(start, tmp_path, iso, small_pacs):
    make_tree(tmp_path, {"a.iso": iso})
    folder = put_disc(tmp_path / "b", small_pacs[0])
    with start(tmp_path / "a.iso", folder) as served:
        key = ask(served, "album").json["key"]
        assert [change(served, index, mono=True).status for index in (0, 4)] == [200, 200]
        (folder / "IMG0001.PCD").chmod(0o444)
        (tmp_path / "a.iso").rename(tmp_path / "away")
        status = ask(served, "status", album=key).json
        assert (len(status["discs"]), status["missing"], status["added"]) == (1, 4, 0)
        assert [ask(served, f"pictures/{index}/edit", album=key).status for index in (0, 4)] == [410, 200]
        shutil.copy(tmp_path / "away", tmp_path / "a.iso")
        assert ask(served, "status", album=key).json["key"] == key


def test_files_that_are_being_copied_in_do_not_make_another_disc(start, tmp_path, small_pacs):
    with start(folder := put_disc(tmp_path / "disc", small_pacs[0], small_pacs[1][:200_000])) as served:
        album = ask(served, "album").json
        assert ask(served, "pictures/1/facts").json["condition"] == "cut short"
        make_tree(folder, {"IMG0002.PCD": small_pacs[1], "IMG0003.PCD": small_pacs[2][:9]})
        status = ask(served, "status", album=album["key"]).json
        assert (status["discs"], status["added"]) == ([album["discs"][0]["id"]], 1)
        assert ask(served, "pictures/1/facts", album=album["key"]).json["condition"] == "whole"


def test_the_drive_is_watched_after_an_empty_start_and_after_open(tmp_path, small_pacs, monkeypatch):
    mounted = []
    monkeypatch.setattr(locations, "mounted_discs", lambda: mounted)
    first, second, copy = (str(put_disc(tmp_path / name, data)) for name, data in zip("abc", small_pacs, strict=False))
    (tmp_path / "empty").mkdir()
    session = Session([str(tmp_path / "empty")])
    mounted[:] = [first]
    assert [disc.title for disc in session.refreshed().discs] == ["a"]
    session.open(copy, is_added=False, is_given_up=bool)
    assert [disc.title for disc in session.refreshed().discs] == ["c"]
    mounted[:] = [second]
    assert [disc.title for disc in session.refreshed().discs] == ["c", "b"]
    session.open(first, is_added=True, is_given_up=lambda: True)
    assert [disc.title for disc in session.refreshed().discs] == ["c", "b"]


@pytest.mark.parametrize(
    ("source", "headline"),
    [
        ("empty", "empty is empty"),
        ("mistyped", "mistyped cannot be found"),
        ("letter.txt", "letter.txt is not a Photo CD"),
        ("phone", "phone holds ordinary pictures"),
        ("disc.cue", "disc.cue only describes a disc"),
        ("cut.7z", "cut.7z cannot be unpacked here"),
    ],
)
def test_each_source_without_a_picture_has_its_own_words(start, tmp_path, source, headline):
    cue = b'FILE "disc.bin" BINARY\nTRACK 01 MODE2/2352\n'
    files = {"letter.txt": b"Dear", "phone/a.jpg": b"\xff\xd8\xff", "disc.cue": cue, "cut.7z": b"7z\xbc\xaf\x27\x1c"}
    (make_tree(tmp_path, files) / "empty").mkdir()
    with start(tmp_path / source) as served:
        album, refusal = ask(served, "album"), ask(served, "open", {"path": str(tmp_path / source)})
    assert headline in album.json["emptiness"]["headline"] and headline in refusal.json["error"]
    assert not COMMAND_LINE_WORDS.search((album.data + refusal.data).decode())


def test_a_disc_goes_where_it_went_before_the_restart(start, tmp_path, small_pacs):
    with start(put_disc(tmp_path / "drive", small_pacs[0])) as served:
        export(served, place=str(tmp_path / "stick"), name="Wedding")
    with start(put_disc(tmp_path / "renamed", small_pacs[0])) as served:
        change(served, 0, mono=True)
        assert forecast(served)["folders"] == [
            {"path": str(tmp_path / "stick/Wedding"), "count": 1, "hasEarlierFiles": True}
        ]
        assert export(served)["saved"] == 1
    with start(put_disc(tmp_path / "next", small_pacs[1])) as served:
        export(served)
    assert (
        listing(tmp_path / "stick") == ["Wedding/IMG0001.jpg", "next/IMG0001.jpg"] and not (tmp_path / "out").exists()
    )
    with viewer(tmp_path / "next", "--edits", tmp_path / "edits.json", "-o", tmp_path / "told") as served:
        assert forecast(served)["promise"] == [str(tmp_path / "told/next")]


def test_a_saving_that_would_go_elsewhere_than_was_shown_is_refused(start, tmp_path, small_pacs):
    with start(put_disc(tmp_path / "drive", small_pacs[0])) as served:
        promised = forecast(served)["promise"]
        photocd.convert(make_tree(tmp_path / "other", {"IMG0009.PCD": small_pacs[1]}), promised[0], format="jpeg")
        assert "nothing was saved" in export(served, promise=promised)["error"]
    assert listing(tmp_path / "out") == ["drive/IMG0009.jpg"]


def test_a_file_that_is_made_again_is_newer(start, tmp_path, small_pacs):
    times = []
    with start(put_disc(tmp_path / "drive", small_pacs[0])) as served:
        date_disc(served, 0, "1994")
        for exposure in (0.1, 0.2, 0.3):
            change(served, 0, exposure=exposure)
            export(served, purpose="keep")
            times.append(os.path.getmtime(tmp_path / "out/drive/IMG0001.tif"))
    cli("convert", tmp_path / "drive", "-o", tmp_path / "out/drive", "--date", "1994", "--update")
    times.append(os.path.getmtime(tmp_path / "out/drive/IMG0001.tif"))
    assert [time - times[0] for time in times] == [0, 2, 4, 6]


def test_both_are_kept_if_the_user_has_changed_a_file(start, tmp_path, small_pacs):
    with start(put_disc(tmp_path / "drive", *small_pacs[:2])) as served:
        export(served)
        run("exiftool", "-q", "-overwrite_original", "-Rating=5", rated := tmp_path / "out/drive/IMG0002.jpg")
        before = rated.read_bytes()
        change(served, 1, mono=True)
        assert export(served)["usersOwn"] == [1]
        assert export(served, pictures=[1], keepBoth=True)["saved"] == 1
        change(served, 1, turn=90)
        assert list(map(export(served).get, ("saved", "there", "usersOwn"))) == [1, 1, []]
    assert listing(rated.parent) == ["IMG0001.jpg", "IMG0002 (new).jpg", "IMG0002.jpg"] and rated.read_bytes() == before


def test_a_discs_date_reaches_a_picture_that_was_unreadable_and_no_other_disc(start, tmp_path, small_pacs):
    twin = small_pacs[0]
    discs = put_disc(tmp_path / "a", twin, small_pacs[1], b"scratched"), put_disc(tmp_path / "b", twin, small_pacs[2])
    with start(*discs) as served:
        date_disc(served, 0, "1994")
        date_disc(served, 1, "1996")
        change(served, 1, date="1995")
    make_tree(discs[0], {"IMG0003.PCD": small_pacs[3]})
    with start(*discs) as served:
        export(served)
    edits = ("--edits", tmp_path / "edits.json")
    cli("convert", *discs, "-o", tmp_path / "converted", "--format", "jpeg", *edits)
    cli("archive", *discs, "-o", tmp_path / "bag", *edits)
    for folder in ("out", "converted", "bag/data/access"):
        years = [year_of(path) for path in sorted((tmp_path / folder).rglob("*.jpg"))]
        assert years == ["1994", "1995", "1994", "1996", "1996"], folder


def test_the_edits_file_is_of_version_2_only_while_a_disc_has_a_caption(start, tmp_path):
    with start(FIXTURE) as served:
        for date, version in (("1994", 2), ("", 1)):
            date_disc(served, 0, date)
            assert json.loads((tmp_path / "edits.json").read_text())["version"] == version
    photocd.convert(FIXTURE, tmp_path / "a.jpg", edits=ROOT / "fixtures/edits-2.json")
    assert year_of(tmp_path / "a.jpg") == "1994"


def test_the_pickers_refuse_what_cannot_have_been_grey_or_black(start, tmp_path):
    colours = {
        "nearly black": (22, 20, 26),
        "mid-green": (70, 120, 60),
        "dark grey": (80, 78, 84),
        "haze": (48, 36, 40),
    }
    pictures = [written(Image.new("RGB", (768, 512), colour), "base", tone="print") for colour in colours.values()]
    with start(put_disc(tmp_path / "disc", *pictures)) as served:
        asked = [(0, "grey"), (1, "black"), (2, "grey"), (3, "black")]
        assert [ask(served, f"pictures/{n}/{shade}", at=[0.5, 0.5]).status for n, shade in asked] == [
            400,
            400,
            200,
            200,
        ]
