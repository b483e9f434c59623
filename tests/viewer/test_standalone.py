"""The viewer as one HTML file, from `file://`; and both forms of it in Firefox."""

import io
import json
import os
import shutil
import sys
import zipfile

import numpy as np
import pytest
import tifffile
from PIL import Image
from playwright.sync_api import expect
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait
from support import FIXTURE, ROOT, make_tree, psnr, run, zeroed
from viewing import chromium, settle, viewer

import photocd

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if not (os.environ.get("PHOTOCD_EMSCRIPTEN") and shutil.which("chromium")):
        pytest.skip("it needs chromium, and Emscripten in the folder PHOTOCD_EMSCRIPTEN")
    path = tmp_path_factory.mktemp("page") / "photocd.html"
    run(sys.executable, ROOT / "tools/build_page.py", "-o", path)
    assert path.stat().st_size < 20e6
    return path


def saved(page, purpose):
    page.click("#picture-save")
    page.get_by_label(purpose).check()
    with page.expect_download(timeout=60_000) as download:
        page.keyboard.press("Enter")
    page.click("#save-close")
    with zipfile.ZipFile(download.value.path()) as archive:
        [name] = archive.namelist()
        return io.BytesIO(archive.read(name))


def test_it_opens_corrects_and_saves_without_the_network(built, kodak, iso, tmp_path):
    disc = make_tree(
        tmp_path / "Holiday", {"IMG0001.PCD": kodak[0], "IMG0002.PCD": zeroed(kodak[1], 200), "IMG0003.PCD": b"x"}
    )
    with zipfile.ZipFile(tmp_path / "rip.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("rip.iso", iso)
    with chromium() as browser, browser.new_context() as context:
        page, faults = context.new_page(), []
        context.on(
            "request",
            lambda asked: asked.url.startswith((built.as_uri(), "data:", "blob:")) or faults.append(asked.url),
        )
        page.on("pageerror", faults.append)
        page.goto(built.as_uri())
        page.set_input_files("#start-folder", disc)
        expect(page.locator(".caption")).to_have_text(["1", "2Healed", "3Unreadable"])
        page.get_by_alt_text("Picture 1").click()
        settle(page)
        page.keyboard.press("a")
        page.fill("#contrast", "0.3")
        page.click("#turn-right")
        tiff, dng, jpeg = (saved(page, purpose) for purpose in ("To keep", "To edit", "To share"))

        page.goto(built.as_uri())
        with page.expect_download() as download:
            page.locator("#start .save-edits").click()
        [picture] = json.loads(download.value.path().read_text())["pictures"]
        assert picture["edit"] == {"contrast": 1.2311, "turn": 90}
        for format, file in (("tiff", tiff), ("dng", dng)):
            photocd.export(kodak[0], ours := io.BytesIO(), format, depth=16, **picture["edit"])
            assert np.array_equal(tifffile.imread(file), tifffile.imread(io.BytesIO(ours.getvalue())))
        assert psnr(np.asarray(Image.open(jpeg)), photocd.read(kodak[0], **picture["edit"])) > 38

        page.set_input_files("#start-files", [tmp_path / "rip.zip", disc / "IMG0001.PCD"])
        expect(page.locator("#checked")).to_have_text("5 whole")
        expect(page.locator(".caption").last).to_contain_text("Adjusted")
        assert faults == []


@pytest.mark.parametrize("form", ["installed", "one file"])
def test_in_firefox(built, tmp_path, form):
    driver = shutil.which("geckodriver", path=f"{os.environ['PHOTOCD_EMSCRIPTEN']}/bin")
    if not (driver and shutil.which("firefox-esr")):
        pytest.skip("it needs firefox-esr, and geckodriver beside Emscripten")
    options = webdriver.FirefoxOptions()
    options.binary_location = shutil.which("firefox-esr")
    options.add_argument("--headless")
    for name, value in {"folderList": 2, "dir": str(tmp_path), "alwaysOpenPanel": False}.items():
        options.set_preference(f"browser.download.{name}", value)
    served = viewer(FIXTURE, "--edits", tmp_path / "edits.json", "-o", tmp_path)
    with served as server, webdriver.Firefox(options, webdriver.FirefoxService(driver)) as firefox:
        wait = WebDriverWait(firefox, 60, 0.1)

        def find(selector):
            return wait.until(lambda _: firefox.find_element("css selector", selector))

        firefox.get(server.address if form == "installed" else built.as_uri())
        if form == "one file":
            find("#start-files").send_keys(str(FIXTURE))
        find(".open img").click()
        find("#canvas[aria-busy=false]").send_keys("ar")
        find("#undo[aria-disabled=false]")
        firefox.save_screenshot(str(tmp_path / "firefox.png"))
        for selector in ("#picture-save", "[value=keep]", "#save-form .primary"):
            find(selector).click()
        wait.until(lambda _: find("#save-status").text == "1 picture saved.")
        if form == "one file":
            [download] = wait.until(lambda _: list(filter(zipfile.is_zipfile, tmp_path.glob("*.zip"))))
            shutil.unpack_archive(download, tmp_path)
    [path] = tmp_path.glob("*/chart.tif")
    assert np.array_equal(tifffile.imread(path), photocd.read(FIXTURE, turn=90, dtype="uint16"))


#: A full storage, a worker that can be made to fail, and a folder that has one file in it already.
TROUBLES = """
Storage.prototype.setItem = () => { throw new DOMException("", "QuotaExceededError"); };
const post = Worker.prototype.postMessage;
Worker.prototype.postMessage = function (message) {
  window.starts = (window.starts ?? 0) + (message.job === "start");
  post.call(this, window.failures-- > 0 ? { job: "none" } : message);
};
window.written = { "IMG0002.jpg": 0 };
const folder = {
  name: "Chosen",
  getDirectoryHandle: async () => folder,
  async getFileHandle(name, options) {
    if (!options && !(name in written)) throw new Error("absent");
    return { createWritable: () => ({ write(data) { written[name] = data.length; }, close() {} }) };
  },
};
window.showDirectoryPicker = async () => folder;
"""


def test_full_storage_a_broken_worker_and_a_chosen_folder(built, small_pacs, tmp_path):
    disc = make_tree(tmp_path / "Holiday", {"IMG0001.PCD": small_pacs[0], "IMG0002.PCD": small_pacs[1]})
    with chromium() as browser, browser.new_page() as page:
        page.add_init_script(TROUBLES)
        page.goto(built.as_uri())
        page.set_input_files("#start-folder", disc)
        page.get_by_alt_text("Picture 1").click()
        settle(page)
        page.keyboard.press("r")
        expect(page.locator("#no-storage")).to_be_visible()
        page.evaluate("window.failures = 1")
        page.wait_for_function("() => window.starts === 2")
        page.keyboard.press("Escape")
        expect(page.locator(".caption").first).to_have_text("1Adjusted")
        page.click("#index-save")
        page.click("#save-elsewhere")
        expect(page.locator("#folder-hint")).to_contain_text("Chosen")
        page.click("#save-form .primary")
        expect(page.locator("#save-status")).to_have_text("1 picture saved. 1 was not saved.")
        expect(page.locator("#save-messages")).to_contain_text("IMG0002.jpg: it is there already")
        written = page.evaluate("written")
    assert written["IMG0001.jpg"] > 10_000 and written["IMG0002.jpg"] == 0
