"""The viewer as one HTML file, from `file://`; and both forms of it in Firefox."""

import functools
import http.server
import io
import json
import os
import re
import shutil
import sys
import threading
import zipfile

import numpy as np
import pytest
import tifffile
from discs import raw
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
        photocd.export(disc / "IMG0001.PCD", ours := io.BytesIO(), "jpeg", **picture["edit"])
        theirs, ours = Image.open(jpeg), Image.open(ours)
        assert psnr(np.asarray(theirs), np.asarray(ours)) > 44 and theirs.layer == ours.layer
        tags = [
            re.sub(rb'"digests":"[^"]*', b"", b"".join(part for _, part in each.applist)) for each in (theirs, ours)
        ]
        assert tags[0] == tags[1]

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
  const fails = window.failures-- > 0 || (window.failing && message.values.path === failing);
  post.call(this, fails ? { job: "none" } : message);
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
        page.click("#save-back")
        page.evaluate("window.failing = 'export'")
        page.click("#save-form .primary")
        expect(page.locator("#save-error")).to_contain_text("Your corrections are kept")
    assert written["IMG0001.jpg"] > 10_000 and written["IMG0002.jpg"] == 0


def drop(page, *paths):
    session, data = page.context.new_cdp_session(page), {"items": [], "files": list(map(str, paths))}
    for step in ("dragEnter", "dragOver", "drop"):
        session.send(
            "Input.dispatchDragEvent", {"type": step, "x": 9, "y": 9, "data": data | {"dragOperationsMask": 1}}
        )


def test_a_dropped_cue_sheet_a_dropped_folder_and_what_needs_a_program(built, samples, iso, tmp_path):
    tracks = {"a.bin": raw(iso), "b.bin": bytes(2352 * 200), "x.chd": b"MComprHD" + bytes(9999)}
    cue = b'FILE "a.bin" BINARY\nTRACK 01 MODE2/2352\nFILE "b.bin" BINARY\nTRACK 02 AUDIO\n'
    make_tree(tmp_path, tracks | {"disc.cue": cue})
    with chromium() as browser, browser.new_page() as page:
        page.goto(built.as_uri())
        drop(page, *sorted(tmp_path.iterdir()), samples / "pro")
        expect(page.locator("#checked")).to_have_text("6 whole")
        expect(page.locator("#troubles li")).to_have_text([re.compile("x.chd .* this page cannot run that")])
        page.get_by_alt_text("Picture 23").click()
        settle(page)
        expected = photocd.read(samples / "pro/PHOTO_CD/IMAGES/IMG0023.PCD", dtype="uint16")
        assert len(expected) == 4096 and np.array_equal(tifffile.imread(saved(page, "To keep")), expected)


def test_a_long_save_comes_in_zips_of_bounded_size_and_can_be_stopped(built, kodak, tmp_path):
    disc = make_tree(tmp_path / "Holiday", {f"IMG{n + 1:04}.PCD": kodak[n % 6] for n in range(30)})
    with chromium() as browser, browser.new_page() as page:
        downloads = []
        page.on("download", lambda download: downloads.append(download))
        page.goto(built.as_uri())
        page.set_input_files("#start-folder", disc)
        page.click("#index-save")
        page.get_by_label("To keep").check()
        page.keyboard.press("Enter")
        page.wait_for_function("() => document.getElementById('progress').value >= 3")
        page.click("#save-stop")
        expect(page.locator("#save-title")).to_have_text("Stopped")
        count = int(page.inner_text("#save-status").split()[0])
        while len(downloads) < -(-count // 2):
            page.wait_for_event("download")
        names = []
        for download in downloads:
            with zipfile.ZipFile(download.path()) as archive:
                assert archive.testzip() is None and download.path().stat().st_size < 100e6
                names += archive.namelist()
    assert 3 <= count < 30 and names == [f"Holiday/IMG{n + 1:04}.tif" for n in range(count)]


#: The browser's own private folder stands in for the one that its dialog would give.
FOLDER = "window.showDirectoryPicker = () => navigator.storage.getDirectory()"
READ_SAVED = """async () => {
  const folder = await (await showDirectoryPicker()).getDirectoryHandle("Holiday");
  return [...new Uint8Array(await (await (await folder.getFileHandle("IMG0001.jpg")).getFile()).arrayBuffer())];
}"""


def test_from_a_static_host_it_restores_and_saves_into_a_folder(built, small_pacs, tmp_path):
    disc = make_tree(tmp_path / "Holiday", {"IMG0001.PCD": small_pacs[0]})
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=built.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, chromium() as browser:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = browser.new_page()
        page.add_init_script(FOLDER)
        page.goto(f"http://127.0.0.1:{server.server_port}/{built.name}")
        server.shutdown()
        drop(page, disc)
        page.get_by_alt_text("Picture 1").click()
        settle(page)
        page.keyboard.press("a")
        page.get_by_text("Restore colour").click()
        expect(page.locator("#undo")).to_have_attribute("aria-disabled", "false")
        for status in ("1 picture saved.", "0 pictures saved. 1 was not saved."):
            page.click("#picture-save")
            page.get_by_label("When were they taken?").fill("July 1994")
            page.click("#save-elsewhere")
            page.click("#save-form .primary")
            expect(page.locator("#save-status")).to_have_text(status)
            page.click("#save-close")
        picture = Image.open(io.BytesIO(bytes(page.evaluate(READ_SAVED))))
    assert picture.getexif().get_ifd(0x8769)[0x9003].startswith("1994:07:01")
    assert psnr(np.asarray(picture), photocd.read(small_pacs[0], **photocd.estimate(disc))) > 30


def test_an_old_browser_and_too_little_memory_are_told_in_plain_words(built, samples):
    with chromium("--js-flags=--wasm-max-mem-pages=1200") as browser:  # 75 MiB
        page = browser.new_page()
        page.add_init_script("delete window.DecompressionStream")
        page.goto(built.as_uri())
        expect(page.locator("#start-status")).to_contain_text("This browser cannot run photocd")
        (page := browser.new_page()).goto(built.as_uri())
        page.set_input_files("#start-folder", samples / "pro")
        page.click("#index-save")
        page.get_by_label("To edit").check()
        page.keyboard.press("Enter")
        expect(page.locator("#save-title")).to_have_text("Nothing was saved")
        expect(page.locator("#save-messages")).to_contain_text("not enough memory")
