"""The page keeps what a family has done: in Chromium, with several discs, two windows, and a slow source."""

import json
import os

import pytest
from browsing import (
    browser as browser,
    disc as disc,
    link_charts,
    looks_like,
    on_canvas,
    open_picture,
    page as page,
    press,
    saved_edits as saved_edits,
    served as served,
    start as start,
)
from PIL import Image
from playwright.sync_api import expect
from support import FIXTURE, listing, make_tree
from viewing import settle, viewer

import photocd


def describe(page, opener, date):
    opener.click()
    page.get_by_label("When were they taken?").fill(date)
    press(page, "Enter")


def save(page, opener="#index-save"):
    page.click(opener)
    expect(page.locator("#folder-hint")).to_contain_text("go")
    page.click("#save-form .primary")
    page.locator("#save-close").wait_for()


def two_discs(tmp_path, small_pacs):
    """The first picture is on both."""
    for name, other in (("a", 2), ("b", 3)):
        make_tree(tmp_path / name, {"IMG0001.PCD": FIXTURE.read_bytes(), "IMG0002.PCD": small_pacs[other]})
    return tmp_path / "a", tmp_path / "b"


def test_a_correction_and_the_selection_wait_for_a_disc_that_comes_back(page, start, tmp_path, iso, disc, saved_edits):
    make_tree(tmp_path, {"trip.iso": iso})
    with start(tmp_path / "trip.iso", disc) as served:
        open_picture(page, served)
        press(page, "x")
        (tmp_path / "trip.iso").rename(tmp_path / "away")
        expect(page.locator("#unsaved")).to_contain_text("trip has been taken out")
        expect(page.locator("#open-new")).to_have_text("Go on without it")
        press(page, "m")
        expect(page.locator("#unsaved")).to_contain_text("corrections wait")
        (tmp_path / "away").rename(tmp_path / "trip.iso")
        expect(page.locator("#unsaved")).to_be_hidden()
        assert saved_edits() == [{"mirror": True}]
        page.reload()
        expect(page.locator("#selected")).to_be_checked()


def test_pictures_that_are_copied_in_appear_and_the_selection_stays(page, served, disc, small_pacs):
    page.goto(served.address)
    page.get_by_label("Select Picture 2").check()
    make_tree(disc, {"IMG0000A.PCD": small_pacs[2]})
    expect(page.locator("#tally")).to_have_text("1 of 5 pictures selected")
    expect(page.get_by_label("Select Picture 2")).to_be_checked()


def test_the_open_dialog(page, start, disc, tmp_path, iso):
    make_tree(tmp_path, {"box/rips/one.iso": iso})
    with start(disc) as served:
        page.goto(served.address)
        page.click("#index-open")
        page.get_by_role("button", name="Home").wait_for()
        page.fill("#path", str(tmp_path / "box/nothing"))
        press(page, "Enter")
        expect(page.locator("#paths-error")).to_contain_text("cannot be found")
        page.request.post(f"{served.address}listing", data={"path": str(tmp_path / "box"), "forOpening": True})
    with start(disc) as served:
        page.goto(served.address)
        page.click("#index-open")
        page.get_by_role("button", name="rips/").click()
        page.get_by_role("button", name="one.iso").wait_for()
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        assert page.inner_text("#paths-status") == "" and page.is_visible("#paths")
        page.get_by_label("Add it").check()
        page.get_by_role("button", name="one.iso").click()
        expect(page.locator("#discs h2")).to_have_count(2)


#: Makes each read of a file with "slow" in its name take a while, as on a drive.
SLOW_DRIVE = """
import time
from photocd.storage import bad_sectors
quick = bad_sectors._try_to_read
def slow(file, *where):
    time.sleep(0.25 * ("slow" in file.name.rpartition("/")[2].lower()))
    return quick(file, *where)
bad_sectors._try_to_read = slow
"""


@pytest.fixture
def start_slowly(tmp_path):
    site = make_tree(tmp_path / "site", {"sitecustomize.py": SLOW_DRIVE.encode()})
    environment = os.environ | {"PYTHONPATH": str(site)}
    return lambda source: viewer(source, "--edits", tmp_path / "edits.json", env=environment)


def test_a_slow_open_says_so_and_can_be_cancelled(page, start_slowly, disc, tmp_path, small_pacs):
    make_tree(tmp_path / "drive", {f"slow{number}.pcd": small_pacs[0] for number in range(4)})
    with start_slowly(disc) as served:
        page.goto(served.address)
        page.click("#index-open")
        page.fill("#path", str(tmp_path / "drive"))
        press(page, "Enter")
        expect(page.locator("#paths-status")).to_contain_text("Opening")
        page.wait_for_timeout(200)
        page.click("#paths-cancel")
        page.wait_for_timeout(5000)
        assert [disc["name"] for disc in page.request.get(f"{served.address}album").json()["discs"]] != ["drive"]
        expect(page.locator("#unsaved")).to_be_hidden()


def test_a_caption_can_be_typed_while_the_picture_is_read(page, start_slowly, tmp_path, small_pacs, saved_edits):
    make_tree(tmp_path / "drive", {"a.pcd": small_pacs[0], "b.pcd": small_pacs[1], "slow.pcd": small_pacs[2]})
    with start_slowly(tmp_path / "drive") as served:
        open_picture(page, served)
        press(page, "End")
        page.click("#caption")
        assert page.get_attribute("#canvas", "aria-busy") == "true"
        page.keyboard.type("Mark and Lars, climbing", delay=150)
        settle(page)
        assert saved_edits() == [{"description": "Mark and Lars, climbing"}]


def test_a_second_window_does_not_overwrite_a_newer_caption(page, browser, served, saved_edits):
    open_picture(page, served)
    page.fill("#caption", "Old")
    saved_edits()
    with browser.new_page() as other:
        open_picture(other, served)
        other.fill("#caption", "Newer")
        expect(other.locator("#kept")).not_to_be_empty()
    page.keyboard.type("er")
    expect(page.locator("#caption-other")).to_contain_text("“Newer”")
    assert saved_edits() == [{"description": "Newer"}]
    page.click("#caption-keep")
    expect(page.locator("#caption")).to_have_value("Newer")
    page.click("#undo")
    assert saved_edits() == [{"description": "Newer"}]


def test_dates_for_a_disc_and_for_a_selection(page, start, tmp_path, small_pacs):
    with start(*two_discs(tmp_path, small_pacs)) as served:
        page.goto(served.address)
        page.get_by_label("Date and caption of b").click()
        page.get_by_label("When were they taken?").fill("1980")
        page.click("#describe-cancel")
        describe(page, page.get_by_label("Date and caption of a"), "soon")
        expect(page.locator("#describe-error")).to_contain_text("not clear")
        page.get_by_label("When were they taken?").fill("July 1994")
        page.get_by_label("What do they show?").fill("Norway")
        press(page, "Enter")
        page.get_by_label("Select Picture 2").first.check()
        describe(page, page.locator("#describe-selected"), "1995")
        expect(page.locator(".tile .words")).to_have_text(["1994-07 · Norway", "1995 · Norway", "", ""])
        describe(page, page.get_by_label("Date and caption of a"), "1993")
        page.get_by_role("button", name="Change only the others").click()
        expect(page.locator(".tile .words")).to_have_text(["1993 · Norway", "1995 · Norway", "", ""])


def test_the_dialog_opens_on_what_was_asked_for_and_names_the_true_folder(page, served, disc, tmp_path, small_pacs):
    photocd.convert(small_pacs[3], tmp_path / "out/mine/IMG0001.jpg")
    page.goto(served.address)
    page.get_by_label("Select Picture 2").check()
    for _ in range(2):
        page.click("#index-save")
        expect(page.get_by_label("The 1 selected")).to_be_checked()
        page.get_by_label("All 4 pictures").check()
        page.click("#save-cancel")
    page.click("#index-save")
    page.fill("#folder", "mine")
    expect(page.locator("#folder-hint")).to_have_text(f"1 picture goes in {tmp_path / 'out/mine (2)'}")
    press(page, "Enter")
    expect(page.locator("#save-title")).to_have_text("Saved")
    assert listing(tmp_path / "out") == ["mine (2)/IMG0002.jpg", "mine/IMG0001.jpg"]


def test_a_retouched_file_is_kept_and_so_can_both_be(page, start, tmp_path):
    with start(FIXTURE) as served:
        open_picture(page, served)
        save(page, "#picture-save")
        page.click("#save-close")
        with Image.open(path := tmp_path / "out/fixtures/chart.jpg") as picture:
            picture.convert("L").save(path)
        save(page, "#picture-save")
        expect(page.locator("#save-title")).to_have_text("Saved, with notes")
        page.click("#save-both")
        expect(page.locator("#save-status")).to_have_text("1 picture saved.")
    assert listing(path.parent) == ["chart (new).jpg", "chart.jpg"]


def test_restoring_and_copying_ask_before_they_replace_and_count_truly(page, served, saved_edits):
    open_picture(page, served, 2)
    page.fill("#exposure", "1")
    press(page, "x")
    open_picture(page, served, 1)
    press(page, "a")
    page.click("#copy")
    expect(page.locator("#question")).to_contain_text("already has other corrections")
    press(page, "Escape")
    assert saved_edits() == [{"exposure": 1}]
    page.click("#restore")
    page.get_by_role("button", name="Change only the others").click()
    expect(page.locator("#notice")).to_contain_text("2 pictures. Undo takes it back. Of 1 picture, too little")
    assert saved_edits()[0] == {"exposure": 1} and len(saved_edits()) == 3


def test_with_every_slider_back_nothing_is_left_of_a_restore(page, served, saved_edits):
    values = {"black": [0.02, 0, -0.02], "contrast": [1.2, 1, 1 / 1.2], "balance": [1.2, 1, 0.9], "exposure": 0.5}
    page.request.post(f"{served.address}edits", data={"changes": [{"index": 0, "change": values}]})
    open_picture(page, served)
    expect(page.locator(".slider").nth(2)).to_contain_text("0, differs by colour")
    for slider in ("exposure", "warmth", "tint"):
        page.fill(f"#{slider}", "0")
    assert saved_edits() == []


def test_the_histogram_is_that_of_the_whole_picture_again(page, served):
    def histogram():
        settle(page)
        page.wait_for_timeout(300)
        return page.locator("#histogram").evaluate("(canvas) => canvas.toDataURL()")

    open_picture(page, served)
    page.fill("#exposure", "0.5")
    whole = histogram()
    press(page, *"++++++")
    for value in ("1", "0.5"):
        page.fill("#exposure", value)
        settle(page)
    press(page, "z")
    assert histogram() == whole


def test_undo_reaches_the_same_picture_on_another_disc(page, start, tmp_path, small_pacs, saved_edits):
    with start(*two_discs(tmp_path, small_pacs)) as served:
        open_picture(page, served)
        press(page, "r", "ArrowRight", "ArrowRight")
        expect(page.locator("#place")).to_contain_text("b")
        assert saved_edits() == [{"turn": 90}]
        expect(page.locator("#reset")).to_have_attribute("aria-disabled", "false")
        page.click("#undo")
        expect(page.locator("#reset")).to_have_attribute("aria-disabled", "true")
        assert looks_like(on_canvas(page)[0], photocd.read(FIXTURE))


def test_a_drawn_crop_is_kept_and_a_shortcut_leaves_the_tone_alone(page, served, tmp_path):
    open_picture(page, served)
    page.focus("#tone")
    press(page, "l", "p", "c", "Tab", "Shift+ArrowRight")
    page.click("#back")
    expect(page.locator(".caption").first).to_have_text("1Adjusted")
    [picture] = json.loads((tmp_path / "edits.json").read_text())["pictures"]
    assert picture["edit"] == {"turn": 270, "crop": [0.05, 0, 1, 1]}


@pytest.mark.parametrize("size", [(1366, 650), (683, 325), (360, 640)])
def test_in_a_small_window_the_buttons_stay_in_sight_and_nothing_jumps(page, served, size):
    page.set_viewport_size({"width": size[0], "height": size[1]})
    open_picture(page, served)
    for control in ("#undo", "#crop", "#caption"):
        expect(page.locator(control)).to_be_in_viewport(ratio=1)
    heights = page.locator("#controls").evaluate("""(controls) => {
      const before = controls.offsetHeight;
      document.getElementById("mirror").click();
      return [before, controls.offsetHeight, document.getElementById("kept").textContent];
    }""")
    assert heights == [heights[0], heights[0], ""]
    page.click("#back")
    for opener, dialog in (("#index-save", "#save"), ("#index-open", "#paths"), ("#discs header button", "#describe")):
        page.click(opener)
        expect(page.locator(f"{dialog} form .primary")).to_be_in_viewport(ratio=1)
        press(page, "Escape")


def test_a_reload_keeps_the_place_and_healed_rows_need_their_switch(page, start, disc, tmp_path, pac_bytes):
    link_charts(tmp_path / "many", 200)
    make_tree(disc, {"IMG0004.PCD": pac_bytes[:-500_000]})
    with start(disc, tmp_path / "many") as served:
        page.goto(served.address)
        page.get_by_alt_text("Picture 1").first.wait_for()
        page.locator("#scroller").evaluate("(scroller) => { scroller.scrollTop = 4000; }")
        page.reload()
        expect(page.locator("#scroller")).to_have_js_property("scrollTop", 4000)
        open_picture(page, served, 3)
        page.click("#damage-mark")
        page.get_by_label("Show the healed rows").check()
        expect(page.locator("#healed div")).to_be_visible()
        page.click("#next")
        expect(page.locator("#damage-mark")).to_have_text("Cut short")
        page.wait_for_timeout(1000)
        expect(page.locator("#healed div")).to_have_count(0)


def test_long_names_are_shown_where_they_differ(page, start, tmp_path):
    page.set_viewport_size({"width": 360, "height": 640})
    folders = [tmp_path / f"The summer holidays of the whole family in Norway, part {part}" for part in (1, 2)]
    for folder in folders:
        link_charts(folder, 1)
    with start(*folders) as served:
        page.goto(f"{served.address}#2")
        expect(page.locator("#place")).to_have_text("…part 2 · 1 of 1")


def test_a_doubtful_restore_says_so(page, start, samples, tmp_path):
    boats = [Image.open(samples / f"scans/kodim{number}.png") for number in ("06", "11")]
    sea = [boat.crop((x, 270, x + 360, 510)).resize((768, 512)) for boat in boats for x in (0, 200, 400)]
    photocd.write_disc(tmp_path / "sea", sea, "base", tone="print")
    with start(tmp_path / "sea") as served:
        open_picture(page, served)
        page.click("#restore")
        expect(page.locator("#notice")).to_contain_text("doubtful whether the film has faded")
