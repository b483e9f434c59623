"""photocd.html with what a 30-year-old disc brings: scratches, files that move, wrong choices, and a second tab."""

import html
import io
import json
import re
import zipfile

import numpy as np
import pytest
import tifffile
from browsing import browser as browser, drop
from discs import raw
from playwright.sync_api import expect
from support import FIXTURE, ROOT, SECTOR, make_tree, run, zeroed
from viewing import settle

import photocd

#: Makes the worker fail to read the byte at an offset of any file, as a drive does at a scratch.
SCRATCH = """
const scratch = encodeURIComponent(`{
  const [slice, read] = [Blob.prototype.slice, FileReaderSync.prototype.readAsArrayBuffer];
  Blob.prototype.slice = function (start, end) {
    return Object.assign(slice.call(this, start, end), { isScratched: start <= OFFSET && OFFSET < end });
  };
  FileReaderSync.prototype.readAsArrayBuffer = function (blob) {
    if (blob.isScratched) throw new DOMException("", "NotReadableError");
    return read.call(this, blob);
  };
}`);
window.Worker = class extends Worker {
  constructor(address, options) { super(address.replace(",", "," + scratch), options); }
};
"""
#: The same in a browser whose worker can read no file at all, so that the page reads it.
SCRATCH_WHILE_HOLDING = """
const refusal = encodeURIComponent("FileReaderSync.prototype.readAsArrayBuffer = () => { throw new Error(); };");
window.Worker = class extends Worker {
  constructor(address, options) { super(address.replace(",", "," + refusal), options); }
};
const slice = Blob.prototype.slice;
Blob.prototype.slice = function (start, end) {
  const isScratched = start <= OFFSET && OFFSET < end;
  return isScratched ? { arrayBuffer: () => Promise.reject(new Error()) } : slice.call(this, start, end);
};
"""


@pytest.fixture
def context(browser):
    with browser.new_context() as context:
        yield context


@pytest.fixture
def page(context, built):
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.goto(built.as_uri())
    yield page
    assert faults == []


def kept_edits(page):
    return [each["edit"] for each in json.loads(page.evaluate("localStorage['photocd edits']"))["pictures"]]


def turn_picture(page, number):
    page.get_by_alt_text(f"Picture {number}", exact=True).click()
    settle(page)
    page.keyboard.press("r")
    page.keyboard.press("Escape")
    expect(page.locator(".caption").nth(number - 1)).to_contain_text("Adjusted")


@pytest.mark.parametrize("scratch", [SCRATCH, SCRATCH_WHILE_HOLDING], ids=["in the worker", "in the page"])
def test_a_sector_that_cannot_be_read_is_healed(page, iso, small_pacs, tmp_path, scratch):
    page.add_init_script(scratch.replace("OFFSET", str(iso.index(small_pacs[2]) + 200 * SECTOR)))
    page.reload()
    page.set_input_files("#start-files", make_tree(tmp_path, {"trip.iso": iso}) / "trip.iso")
    expect(page.locator("#checked")).to_have_text("3 whole, 1 healed")
    page.click("#index-save")
    page.get_by_label("To keep").check()
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    expect(page.locator("#save-status")).to_have_text("4 pictures saved. Of these, 1 was damaged on the disc.")
    with zipfile.ZipFile(download.value.path()) as archive, pytest.warns(photocd.DamageWarning):
        healed = photocd.read(zeroed(small_pacs[2], 200), dtype="uint16", on_damage="conceal")
        saved = tifffile.imread(io.BytesIO(archive.read("trip/IMG0003.tif")))
    assert download.value.suggested_filename == "trip.zip" and np.array_equal(saved, healed)


def test_a_disc_that_is_renamed_during_a_save_gives_what_is_finished(page, pac_bytes, tmp_path):
    disc = make_tree(tmp_path / "disc", {f"IMG{number:04}.PCD": pac_bytes for number in range(1, 21)})
    run("genisoimage", "-quiet", "-o", tmp_path / "trip.iso", disc)
    page.set_input_files("#start-files", tmp_path / "trip.iso")
    page.click("#index-save")
    page.keyboard.press("Enter")
    page.wait_for_function("() => document.getElementById('progress').value >= 2")
    with page.expect_download() as download:
        (tmp_path / "trip.iso").rename(tmp_path / "away")
    with zipfile.ZipFile(download.value.path()) as archive:
        count = len(archive.namelist())
    expect(page.locator("#save-status")).to_contain_text(f"{count} pictures saved. {20 - count} were not saved.")
    expect(page.locator("#save-messages li")).to_have_text([re.compile("put its file back")])
    expect(page.locator("#unsaved")).to_contain_text("trip has been taken out, moved or renamed")
    (tmp_path / "away").rename(tmp_path / "trip.iso")
    expect(page.locator("#unsaved")).to_be_hidden()
    page.click("#save-back")
    expect(page.locator("#folder-hint")).to_contain_text(f"{20 - count} pictures go in the download trip (save 2).zip")


def test_corrections_are_checked_and_then_merged(page, small_pacs, tmp_path):
    good = (ROOT / "fixtures/edits-1.json").read_bytes()
    empty = b'{"format": "photocd edits", "version": 1, "pictures": []}'
    make_tree(tmp_path, {"good.json": good, "cut.json": good[:-30], "empty.json": empty})
    disc = make_tree(tmp_path / "Holiday", {"IMG0001.PCD": small_pacs[0], "IMG0002.PCD": FIXTURE.read_bytes()})
    page.set_input_files("#start-folder", disc)
    turn_picture(page, 1)
    page.click("#show-corrections")
    expect(page.locator("#corrections")).to_contain_text("only for this copy of the page")
    for name, words, count in (("cut", "damaged", 1), ("empty", "no corrections", 1), ("good", "1 other picture", 2)):
        page.set_input_files("#load-edits", tmp_path / f"{name}.json")
        expect(page.locator("#corrections-status")).to_contain_text(words)
        assert len(kept_edits(page)) == count and kept_edits(page)[0] == {"turn": 90}
    expect(page.locator(".caption")).to_have_text(["1Adjusted", "2Adjusted"])
    with page.expect_download() as download:
        page.locator("#corrections .save-edits").click()
    assert len(json.loads(download.value.path().read_text())["pictures"]) == 2


def test_kept_corrections_that_an_earlier_page_spoilt_make_way(page, tmp_path):
    page.evaluate('localStorage[\'photocd edits\'] = \'{"format": "photocd edits", "ver\'')
    with page.expect_download() as download:
        page.reload()
    assert download.value.path().read_text().endswith('"ver')
    page.set_input_files("#start-files", FIXTURE)
    turn_picture(page, 1)


def test_two_tabs_keep_their_discs_and_each_others_corrections(page, context, built, small_pacs, tmp_path):
    (other := context.new_page()).goto(built.as_uri())
    for tab, first in ((page, 0), (other, 2)):
        files = {"IMG0001.PCD": small_pacs[first], "IMG0002.PCD": small_pacs[first + 1]}
        tab.set_input_files("#start-files", sorted(make_tree(tmp_path / str(first), files).iterdir()))
    for tab, number in ((page, 1), (other, 1), (page, 2)):
        turn_picture(tab, number)
    assert kept_edits(page) == [{"turn": 90}] * 3


def test_every_choice_gets_an_answer(page, iso, tmp_path):
    cue = b'FILE "a.bin" BINARY\nTRACK 01 MODE2/2352\n'
    files = {"letter.txt": b"Dear", "Phone/a.jpg": b"\xff\xd8\xff", "a.cue": cue, "a.bin": raw(iso)}
    (make_tree(tmp_path, files) / "Nothing").mkdir()
    for name, words in (
        ("letter.txt", "letter.txt is not a Photo CD. Choose"),
        ("Nothing", "That folder is empty. Choose"),
        ("Phone", "Phone holds ordinary pictures"),
        ("a.cue", "a.cue only describes a disc"),
    ):
        drop(page, tmp_path / name)
        expect(page.locator("#start-status")).to_contain_text(words)
    second = make_tree(tmp_path / "second", {"IMG0001.PCD": FIXTURE.read_bytes()})
    make_tree(tmp_path, {"b.bin": raw(run("genisoimage", "-quiet", second))})
    page.set_input_files("#start-files", [tmp_path / name for name in ("a.cue", "a.bin", "b.bin")])
    expect(page.locator("#discs h2")).to_have_text(["a", "b"])
    assert "Discs" not in page.locator("body").inner_text()
    drop(page, second)
    expect(page.locator("#question")).to_contain_text("A disc is open already")
    page.get_by_role("button", name="Close this disc").click()
    expect(page.locator("#start")).to_be_visible()


def test_it_carries_the_notices_and_the_source_that_its_parts_require(page, built):
    notices = html.unescape(re.search("<pre>(.*?)</pre>", built.read_text("utf-8"), re.DOTALL)[1])
    for words in ("PYTHON SOFTWARE FOUNDATION LICENSE", "Emscripten authors", "Expat maintainers", "Anthony Green"):
        assert words in notices
    for words in ("Zstandard", "Stefan Krah", "cornerstonejs", "GNU LESSER GENERAL PUBLIC LICENSE", "NumPy Developers"):
        assert words in notices
    page.click("#start summary")
    with page.expect_download() as download:
        page.click("#save-source")
    assert "pycdlib/pycdlib.py" in zipfile.ZipFile(download.value.path()).namelist()
