"""The page, from end to end in Chromium."""

import numpy as np
import pytest
from browsing import (
    MARKUP,
    browser as browser,
    click_picture,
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
    tab_to,
)
from playwright.sync_api import expect
from support import FIXTURE, exiftool, listing, make_tree
from viewing import settle

import photocd


def test_the_index_print(page, served):
    page.goto(served.address)
    expect(page.locator(".caption")).to_have_text(["1", "2", "3Healed", "4Unreadable"])
    expect(page.locator(".reason")).to_have_text("No picture can be read from this file.")
    expect(page.locator("#checked")).to_have_text("2 whole, 1 healed, 1 unreadable")
    expect(page.locator(".disc-path")).to_contain_text(MARKUP)
    assert page.get_by_alt_text("Picture 2").evaluate("(image) => image.naturalHeight / image.naturalWidth") == 1.5


def test_thousands_of_pictures_load_as_they_are_reached(page, start, tmp_path):
    link_charts(tmp_path / "many", 5000)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with start(tmp_path / "many") as served:
        page.goto(served.address)
        expect(page.get_by_alt_text("Picture 1", exact=True)).to_be_visible()
        press(page, "End")
        expect(page.get_by_alt_text("Picture 5000")).to_be_in_viewport()
        assert page.locator(".tile").count() < 60 and len([url for url in asked if "/image" in url]) < 120


def test_browsing(page, served, disc):
    page.goto(served.address)
    page.get_by_alt_text("Picture 1").click()
    assert looks_like(on_canvas(page)[0], photocd.read(FIXTURE))
    press(page, "i")
    expect(page.locator("#details")).to_contain_text("the photocd project")
    press(page, "ArrowRight")
    assert looks_like(on_canvas(page)[0], photocd.read(disc / "IMG0002.PCD"))
    press(page, "ArrowRight")
    page.get_by_label("Show the healed rows").check()
    expect(page.locator("#healed div")).to_be_visible()
    press(page, "ArrowRight")
    expect(page.locator("#failure")).to_contain_text("holds no Photo CD picture")
    expect(page.locator("#healed div")).to_have_count(0)
    press(page, "Escape")
    expect(page.get_by_role("button", name="Picture 4")).to_be_focused()


def test_a_double_click_opens_and_only_the_next_zooms(page, served):
    page.goto(served.address)
    page.get_by_alt_text("Picture 2").click()
    settle(page)
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    assert page.inner_text("#zoom-toggle") == "Fit"
    page.dblclick("#canvas")
    expect(page.locator("#zoom-toggle")).to_contain_text("%")


def test_the_slide_show(page, served):
    open_picture(page, served)
    press(page, "s")
    expect(page.locator(":fullscreen")).to_have_count(1)
    expect(page.locator("#title")).to_have_text("Picture 2")
    press(page, "Escape")
    expect(page.locator("#slide-show")).to_have_attribute("aria-pressed", "false")


def test_zoom_and_pan_show_the_very_pixels_of_64base(page, start, pro_disc):
    whole = photocd.read(photocd.open_disc(pro_disc[0])[0], "64base")
    with start(pro_disc[0]) as served:
        open_picture(page, served)
        press(page, "z")
        _, before = on_canvas(page)
        page.mouse.move(600, 500)
        page.mouse.down()
        page.mouse.move(300, 400, steps=3)
        page.mouse.up()
        press(page, "Shift+ArrowLeft")
        shown, (left, top) = on_canvas(page)
    assert (left - before[0], top - before[1]) == (-200, -100)
    assert np.array_equal(shown, whole[-top : len(shown) - top, -left : shown.shape[1] - left])


def test_a_very_large_window_reaches_64base_too(page, start, pro_disc):
    page.set_viewport_size({"width": 5120, "height": 2880})
    with start(pro_disc[0]) as served:
        open_picture(page, served)
        levels = []
        for key in "z+++":
            press(page, key)
            settle(page)
            levels.append(page.get_attribute("#canvas", "data-level"))
    assert levels == ["64Base"] * 4


def test_correct_restart_and_export(page, start, disc, tmp_path, saved_edits):
    with start(disc) as served:
        open_picture(page, served)
        page.get_by_role("combobox", name="Tone").select_option("shoulder")
        page.get_by_label("Exposure").fill("-0.5")
        page.get_by_label("Warmth").fill("1")
        page.click("#turn-right")
        settle(page)
        page.click("#crop")
        settle(page)
        frame = page.locator("#frame").bounding_box()
        page.get_by_label("Top left corner").hover()
        page.mouse.down()
        page.mouse.move(frame["x"] + frame["width"] / 4, frame["y"] + frame["height"] / 2, steps=2)
        page.mouse.up()
        page.click("#crop-done")
        [edit] = saved_edits()
        served.process.kill()
    assert edit == {
        "tone": "shoulder",
        "exposure": -0.5,
        "balance": [1.4142, 1, 0.7071],
        "turn": 90,
        "crop": pytest.approx([0.25, 0.5, 1, 1], abs=0.005),
    }
    with start(disc.rename(tmp_path / "moved")) as served:
        open_picture(page, served)
        expect(page.get_by_label("Exposure")).to_have_value("-0.5")
        assert looks_like(on_canvas(page)[0], photocd.read(FIXTURE, **edit))
        page.fill("#date", "last summer")
        press(page, "Enter")
        expect(page.locator("#notice")).to_contain_text("That date is not clear")
        page.fill("#date", "1994")
        page.click("#picture-save")
        page.get_by_label("All 4 pictures").check()
        page.get_by_label("To keep").check()
        press(page, "Enter")
        expect(page.locator("#save-title")).to_have_text("Not all were saved")
        expect(page.locator("#save-status")).to_contain_text("3 pictures saved")
        expect(page.locator("#save-folder")).to_have_text(str(tmp_path / "out/moved"))
        expect(page.locator("#save-messages li")).to_contain_text(["filled in", "no picture can be read", "clean it"])
    photocd.convert(tmp_path / "moved/IMG0001.PCD", tmp_path / "a.tif", depth=16, edits=tmp_path / "edits.json")
    assert exiftool(tmp_path / "a.tif")["DateTimeOriginal"].startswith("1994")
    assert (tmp_path / "out/moved/IMG0001.tif").read_bytes() == (tmp_path / "a.tif").read_bytes()


def test_turning_and_mirroring_act_on_what_is_seen(page, served):
    open_picture(page, served)
    press(page, "c", "Tab", *["Shift+ArrowRight"] * 6, "Shift+ArrowDown", "Enter")
    wanted = photocd.read(FIXTURE, crop=(0.3, 0.05, 1, 1))
    for key in "mrrlml":
        press(page, key)
        wanted = wanted[:, ::-1] if key == "m" else np.rot90(wanted, 1 if key == "l" else -1)
        assert looks_like(on_canvas(page)[0], wanted), key


def test_grey_compare_copy_reset_and_undo(page, served, saved_edits):
    page.goto(served.address)
    page.get_by_label("Select Picture 2").check()
    page.get_by_alt_text("Picture 1").click()
    settle(page)
    press(page, "a", "w")
    frame = page.locator("#frame").bounding_box()
    page.mouse.click(frame["x"] + 0.06 * frame["width"], frame["y"] + 0.66 * frame["height"])
    expect(page.locator("#notice")).to_contain_text("too colourful")
    page.mouse.click(frame["x"] + 0.94 * frame["width"], frame["y"] + 0.66 * frame["height"])
    expect(page.get_by_label("Warmth")).not_to_have_value("0")
    [edit] = saved_edits()
    shown, _ = on_canvas(page)
    assert np.ptp(shown[int(0.66 * len(shown)), int(0.94 * shown.shape[1])]) <= 2
    page.hover("#compare")
    page.mouse.down()
    assert looks_like(on_canvas(page)[0], photocd.read(FIXTURE)) and not looks_like(shown, photocd.read(FIXTURE))
    page.mouse.up()
    assert looks_like(on_canvas(page)[0], shown)
    page.click("#mirror")
    page.click("#copy")
    assert saved_edits() == [edit | {"mirror": True}, edit]
    page.click("#reset")
    assert saved_edits() == [edit]
    press(page, *["Control+z"] * 3)
    assert saved_edits() == [edit] and looks_like(on_canvas(page)[0], shown)
    press(page, "Escape")
    expect(page.locator(".caption")).to_have_text(["1Adjusted", "2", "3Healed", "4Unreadable"])


def test_a_slider_in_motion_asks_only_for_the_latest(page, served):
    open_picture(page, served)
    asked = []
    page.on("request", lambda request: "exposure" in request.url and asked.append(request.url))
    page.locator("#exposure").evaluate("""(slider) => {
      for (let step = 1; step <= 40; step++) {
        slider.value = -step / 20;
        slider.dispatchEvent(new Event("input"));
      }
    }""")
    assert looks_like(on_canvas(page)[0], photocd.read(FIXTURE, exposure=-2)) and len(asked) <= 4


def test_an_edit_that_cannot_be_saved_says_so_and_waits(page, served, tmp_path, saved_edits):
    open_picture(page, served)
    (tmp_path / "edits.json").write_text("spoilt")
    press(page, "m")
    expect(page.locator("#unsaved")).to_contain_text("edits.json, cannot be read")
    (tmp_path / "edits.json").unlink()
    page.click("#retry")
    assert saved_edits() == [{"mirror": True}] and page.is_hidden("#unsaved")


def test_an_export_can_be_stopped(page, start, tmp_path):
    link_charts(tmp_path / "many", 500)
    with start(tmp_path / "many") as served:
        page.goto(served.address)
        page.get_by_alt_text("Picture 1", exact=True).wait_for()
        page.click("#index-save")
        press(page, "Enter")
        expect(page.locator("#progress")).not_to_have_js_property("value", 0)
        page.click("#save-stop")
        expect(page.locator("#save-title")).to_have_text("Stopped")
        names = listing(tmp_path / "out/many")
        expect(page.locator("#save-status")).to_contain_text(f"{500 - len(names)} were not saved. Saving again does")
    assert 0 < len(names) < 500 and all(name.endswith(".jpg") for name in names)


def test_by_keyboard_alone_in_a_narrow_window(page, served, tmp_path, saved_edits):
    page.set_viewport_size({"width": 360, "height": 640})

    def check_the_screen():
        for control in page.locator(":is(button, input, select):visible").all():
            box = control.bounding_box()
            assert box["x"] >= 0 and box["x"] + box["width"] <= 360 and '"' in control.aria_snapshot()

    page.goto(served.address)
    page.get_by_alt_text("Picture 1").wait_for()
    tab_to(page, ".open")
    press(page, "ArrowRight", "Space", "ArrowLeft", "Space")
    check_the_screen()
    press(page, "Enter")
    settle(page)
    tab_to(page, "#show-adjust")
    press(page, "Enter")
    tab_to(page, "#exposure")
    press(page, "ArrowRight", "ArrowRight")
    tab_to(page, "#mono")
    press(page, "Space")
    check_the_screen()
    tab_to(page, "#pick-grey")
    press(page, "Enter", "Shift+ArrowUp", "Enter")
    expect(page.get_by_label("Warmth")).not_to_have_value("0")
    expect(page.locator("#pick-grey")).to_be_focused()
    [edit] = saved_edits()
    assert edit["exposure"] == 0.1 and edit["mono"]
    press(page, "Escape")
    page.locator("#index").wait_for()
    press(page, "Control+s")
    check_the_screen()
    press(page, "Enter")
    expect(page.locator("#save-status")).to_have_text("2 pictures saved.")
    assert [name.rpartition("/")[2] for name in listing(tmp_path / "out")] == ["IMG0001.jpg", "IMG0002.jpg"]


@pytest.mark.parametrize("order", ["kw", "wk"])
def test_two_clicks_cure_a_two_sided_cast(page, start, tmp_path, saved_edits, order):
    light = np.repeat([0.0, 0.2, 0.8], 256)[None, :, None].repeat(512, axis=0) * (1, 0.9, 0.7) + (0.08, 0.01, 0.02)
    photocd.write(source := tmp_path / "cast.pcd", light.astype("float32"), "base", tone="linear")
    with start(source) as served:
        open_picture(page, served)
        for key in order:
            press(page, key)
            click_picture(page, 0.15 if key == "k" else 0.85, 0.5)
            expect(page.locator("#blacks" if key == "k" else "#warmth")).not_to_have_value("0")
            settle(page)
        expect(page.locator("#cut-shadows")).to_contain_text("33%")
        black, _, white = photocd.read(source, **saved_edits()[0])[9, 128::256]
    assert black.max() <= 1 and np.ptp(white) <= 1


def test_restoring_sets_the_controls_and_is_one_step(page, served, saved_edits, disc):
    open_picture(page, served)
    page.locator("#saturation").fill("-1")
    assert np.ptp(on_canvas(page)[0], axis=2).max() <= 1
    page.click("#restore")
    expect(page.locator("#notice")).to_contain_text("Restored")
    options = photocd.estimate(disc)
    assert [edit.get("exposure", 0) for edit in saved_edits()] == [options["exposure"]] * 3
    assert float(page.input_value("#exposure")) == pytest.approx(options["exposure"], abs=0.03)
    page.click("#undo")
    expect(page.locator("#notice")).to_contain_text("Undone")
    assert saved_edits() == [{"saturation": 0}]


def test_it_starts_empty_and_follows_the_discs(page, start, tmp_path, small_pacs):
    (drive := tmp_path / "drive").mkdir()
    with start(drive) as served:
        page.goto(served.address)
        expect(page.locator("#empty")).to_be_visible()
        make_tree(tmp_path / "first", {"IMG0001.PCD": small_pacs[0]}).replace(drive)
        expect(page.get_by_alt_text("Picture 1")).to_be_visible()
        drive.rename(tmp_path / "first")
        expect(page.locator("#unsaved")).to_contain_text("Put the disc back")
        (tmp_path / "first").rename(drive)
        expect(page.locator("#unsaved")).to_be_hidden()
        make_tree(drive, {"IMG0001.PCD": small_pacs[1], "IMG0002.PCD": small_pacs[2]})
        page.click("#open-new")
        expect(page.locator(".caption")).to_have_text(["1", "2"])
        page.click("#index-open")
        page.fill("#path", str(FIXTURE))
        press(page, "Enter")
        expect(page.locator("#discs h2")).to_have_text("fixtures")


def test_a_stopped_server_is_one_banner(page, served):
    page.goto(served.address)
    expect(page.locator(".caption")).to_have_text(["1", "2", "3Healed", "4Unreadable"])
    served.process.kill()
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("#unsaved")).to_contain_text("The viewer has stopped")
    expect(page.locator(".open img")).to_have_count(3)
    expect(page.locator(".caption")).to_have_text(["1", "2", "3Healed", "4Unreadable"])


def test_a_gesture_is_one_step_and_controls_keep_their_keys(page, served, saved_edits):
    open_picture(page, served)
    press(page, "r")
    page.focus("#exposure")
    press(page, *["ArrowRight"] * 30, "PageUp")
    page.focus("#tone")
    press(page, "l", "Control+z", "Escape", "c", "Control+z")
    expect(page.locator("#title")).to_have_text("Picture 1")
    [edit] = saved_edits()
    assert edit.keys() == {"turn", "exposure"} and edit["exposure"] > 1.5
    press(page, "Control+z")
    assert saved_edits() == [{"turn": 90}]
    press(page, "Control+y")
    assert saved_edits() == [edit]
    page.dblclick("#contrast", position={"x": 20, "y": 10})
    press(page, "Control+z")
    assert saved_edits() == [{"turn": 90}]


def test_the_date_caption_crop_and_choices_reach_the_file(page, served, tmp_path, saved_edits):
    page.goto(served.address)
    page.get_by_label("Select Picture 2").click(modifiers=["Shift"])
    open_picture(page, served)
    page.locator("#caption").press_sequentially("Lars & me")
    page.click("#crop")
    settle(page)
    page.click("#crop-auto")
    expect(page.locator("#notice")).to_contain_text("no flat border")
    box = page.locator("#frame").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 4)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.75, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    press(page, "Control+s", "Escape")
    page.fill("#date", "July 1994")
    page.click("#picture-save")
    page.get_by_label("To keep").check()
    press(page, "Enter")
    expect(page.locator("#save-title")).to_have_text("Saved")
    [path] = tmp_path.glob("out/*/*.tif")
    tags = exiftool(path)
    assert (tags["Description"], tags["DateCreated"]) == ("Lars & me", "1994:07")
    assert (tags["ImageWidth"], tags["ImageHeight"]) == pytest.approx((768, 256), abs=4)
    page.reload()
    settle(page)
    expect(page.locator("#date")).to_have_value("1994-07")
    page.click("#picture-save")
    expect(page.get_by_label("To keep")).to_be_checked()
    expect(page.locator("#scope-selected")).to_have_text("The 1 selected")


def test_pinch_and_swipe(browser, served):
    with browser.new_page(viewport={"width": 390, "height": 700}, has_touch=True) as page:
        page.goto(f"{served.address}#1")
        settle(page)
        session = page.context.new_cdp_session(page)

        def touch(*moments):
            for kind, xs in zip(
                ["touchStart", *["touchMove"] * (len(moments) - 1), "touchEnd"], [*moments, []], strict=True
            ):
                points = [{"x": x, "y": 250, "id": number} for number, x in enumerate(xs)]
                session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        touch([300], [200], [100])
        expect(page.locator("#title")).to_have_text("Picture 2")
        settle(page)
        touch([170, 220], [140, 250], [100, 290])
        expect(page.locator("#zoom-toggle")).to_contain_text("%")
        page.click("#show-adjust")
        sizes = [control.bounding_box() for control in page.locator(":is(button, select, [type=range]):visible").all()]
        assert min(min(size["width"], size["height"]) for size in sizes) >= 40


def test_a_slow_read_dims_the_old_picture(page, served):
    open_picture(page, served)
    held = []
    page.route("**/pictures/2/**", lambda route: held.append(route))
    page.evaluate("location.hash = '3'")
    expect(page.locator("#reading")).to_have_css("opacity", "1")
    expect(page.locator("#canvas")).to_have_css("opacity", "0.25")
    page.unroute("**/pictures/2/**")
    expect(page.locator("#canvas")).to_have_css("opacity", "1")


def test_the_index_print_keeps_its_place_heading_and_selection(page, start, tmp_path):
    for year in ("1994", "1996"):
        (tmp_path / "box" / year).mkdir(parents=True)
        link_charts(tmp_path / "box" / year / "disc1", 60)
    with start(tmp_path / "box") as served:
        page.goto(served.address)
        page.get_by_label("Select Picture 3", exact=True).click(modifiers=["Shift"])
        page.locator("#scroller").evaluate("(scroller) => { scroller.scrollTop = 1500; }")
        expect(page.get_by_alt_text("Picture 33")).to_be_visible()
        expect(page.get_by_role("heading", name="1994-disc1")).to_be_in_viewport()
        press(page, "ArrowRight", "Escape", "Escape")
        assert int(page.locator(".tile:focus-within").get_attribute("data-index")) > 20
        expect(page.get_by_role("region", name="1996-disc1")).to_have_count(1)
        expect(page.locator("#tally")).to_contain_text("1 of 120")


def test_the_tools_and_a_double_click_on_copy(page, served, saved_edits):
    page.goto(served.address)
    page.get_by_label("Select Picture 2").check()
    open_picture(page, served)
    press(page, "c")
    page.get_by_label("Left edge").focus()
    press(page, *["Shift+ArrowRight"] * 10)
    page.get_by_label("Keep shape").check()
    page.click("#crop-done")
    page.fill("#exposure", "1")
    page.dblclick("#copy")
    assert saved_edits() == [edit := {"exposure": 1, "crop": [0.5, 0.25, 1, 0.75]}, {"exposure": 1}]
    page.click("#undo")
    assert saved_edits() == [edit]
    page.keyboard.down("b")
    expect(page.locator("#exposure")).to_have_value("0")
    page.evaluate("dispatchEvent(new Event('blur'))")
    expect(page.locator("#exposure")).to_have_value("1")
    page.keyboard.up("b")
    settle(page)
    press(page, *"++++w", *["Shift+ArrowRight"] * 9)
    expect(page.locator("#crosshair")).to_be_in_viewport()


def test_undo_leaves_what_another_window_did(page, browser, served, saved_edits):
    open_picture(page, served)
    with browser.new_page() as other:
        open_picture(other, served)
        page.fill("#warmth", "1")
        saved_edits()
        other.fill("#tint", "0.6")
        expect(other.locator("#warmth")).to_have_value("1")
    page.click("#undo")
    red, green, blue = np.log2(saved_edits()[0]["balance"])
    assert (red - blue, red - green) == pytest.approx((0, 0.6), abs=0.001)
