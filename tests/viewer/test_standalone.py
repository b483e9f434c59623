"""The viewer as one HTML file, from `file://`; and both forms of it in Firefox."""

import io
import json
import os
import re
import shutil
import zipfile

import numpy as np
import pytest
import tifffile
from browsing import drop, hosted
from discs import raw
from PIL import Image
from playwright.sync_api import expect
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait
from support import FIXTURE, make_tree, psnr, zeroed
from viewing import chromium, settle, viewer

import photocd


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
        expect(page.locator(".caption").first).to_contain_text("Adjusted")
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


#: A full storage, and a worker that can be made to fail.
TROUBLES = """
Storage.prototype.setItem = () => { throw new DOMException("", "QuotaExceededError"); };
const post = Worker.prototype.postMessage;
Worker.prototype.postMessage = function (message, transfer) {
  window.starts = (window.starts ?? 0) + (message.job === "start");
  const fails = window.failures-- > 0 || (window.failing && message.values.path === failing);
  post.call(this, fails ? { job: "none" } : message, transfer);
};
"""


def test_full_storage_and_a_worker_that_breaks_while_saving(built, kodak, tmp_path):
    disc = make_tree(tmp_path / "Holiday", {f"IMG{n + 1:04}.PCD": kodak[n % 6] for n in range(20)})
    with chromium() as browser, browser.new_page() as page:
        page.add_init_script(TROUBLES)
        page.goto(built.as_uri())
        page.set_input_files("#start-folder", disc)
        page.get_by_alt_text("Picture 1", exact=True).click()
        settle(page)
        page.keyboard.press("r")
        expect(page.locator("#no-storage")).to_be_visible()
        page.evaluate("window.failures = 1")
        page.wait_for_function("() => window.starts === 2")
        page.keyboard.press("Escape")
        expect(page.locator(".caption").first).to_have_text("1Adjusted")
        page.click("#index-save")
        page.click("#save-form .primary")
        page.wait_for_function("() => document.getElementById('progress').value >= 2")
        with page.expect_download() as download:
            page.evaluate("window.failing = 'export'")
        expect(page.locator("#save-messages")).to_contain_text("Your corrections are kept")
        with zipfile.ZipFile(download.value.path()) as archive:
            expect(page.locator("#save-status")).to_contain_text(f"{len(archive.namelist())} pictures saved")


def test_a_dropped_cue_sheet_a_dropped_folder_and_what_needs_a_program(built, samples, iso, tmp_path):
    tracks = {"a.bin": raw(iso), "b.bin": bytes(2352 * 200), "x.chd": b"MComprHD" + bytes(9999)}
    cue = b'FILE "a.bin" BINARY\nTRACK 01 MODE2/2352\nFILE "b.bin" BINARY\nTRACK 02 AUDIO\n'
    make_tree(tmp_path, tracks | {"disc.cue": cue})
    with chromium() as browser, browser.new_page() as page:
        page.goto(built.as_uri())
        drop(page, *sorted(tmp_path.iterdir()), samples / "pro")
        expect(page.locator("#checked")).to_have_text("6 whole")
        expect(page.locator("#troubles li")).to_have_text([re.compile("x.chd cannot be unpacked here")])
        page.get_by_alt_text("Picture 23").click()
        settle(page)
        expected = photocd.read(samples / "pro/PHOTO_CD/IMAGES/IMG0023.PCD", dtype="uint16")
        assert len(expected) == 4096 and np.array_equal(tifffile.imread(saved(page, "To keep")), expected)


def test_a_long_save_comes_in_named_parts_and_goes_on_after_stop(built, kodak, tmp_path):
    disc = make_tree(tmp_path / "Holiday", {f"IMG{n + 1:04}.PCD": kodak[n % 6] for n in range(10)})
    with chromium() as browser, browser.new_page() as page:
        downloads, listed = [], []
        page.on("download", lambda download: downloads.append(download))
        page.goto(built.as_uri())
        page.set_input_files("#start-folder", disc)
        page.click("#index-save")
        page.get_by_label("To keep").check()
        expect(page.locator("#folder-hint li").first).to_have_text("2 pictures go in the download Holiday 1 of 5.zip")
        page.keyboard.press("Enter")
        page.wait_for_function("() => document.getElementById('progress').value >= 3")
        assert not page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))")
        page.click("#save-stop")
        expect(page.locator("#save-title")).to_have_text("Stopped")
        count = int(page.inner_text("#save-status").split()[0])
        listed += page.locator("#save-folder li").all_inner_texts()
        page.click("#save-back")
        page.keyboard.press("Enter")
        expect(page.locator("#save-status")).to_contain_text(f"saved. {count} were there already.")
        listed += page.locator("#save-folder li").all_inner_texts()
        while len(downloads) < len(listed):
            page.wait_for_event("download")
        assert listed == [f"{each.suggested_filename}, in your downloads" for each in downloads]
        names = []
        for download in downloads:
            with zipfile.ZipFile(download.path()) as archive:
                assert archive.testzip() is None and download.path().stat().st_size < 100e6
                names += archive.namelist()
    assert len(set(listed)) == len(listed) and names == [f"Holiday/IMG{n + 1:04}.tif" for n in range(10)]


#: The browser's own private folder stands in for the one that its dialog would give.
FOLDER = "window.showDirectoryPicker = () => navigator.storage.getDirectory()"
READ_SAVED = """async (name) => {
  const folder = await (await showDirectoryPicker()).getDirectoryHandle(name);
  return [...new Uint8Array(await (await (await folder.getFileHandle("IMG0001.jpg")).getFile()).arrayBuffer())];
}"""
RETOUCH = """async () => {
  const folder = await (await showDirectoryPicker()).getDirectoryHandle("disc");
  const file = await (await folder.getFileHandle("IMG0001.jpg")).createWritable();
  await file.write("painted");
  await file.close();
}"""


def test_from_a_static_host_it_saves_into_a_folder_as_the_installed_viewer_does(built, small_pacs, tmp_path):
    discs = [make_tree(tmp_path / str(n) / "PHOTO_CD", {"IMAGES/IMG0001.PCD": small_pacs[n]}) for n in (0, 2)]
    with hosted(built) as address, chromium() as browser, browser.new_page() as page:
        page.add_init_script(FOLDER)

        def open_disc(disc):
            page.goto(address)
            drop(page, disc)
            page.get_by_alt_text("Picture 1").click()
            settle(page)
            page.keyboard.press("a")

        def save(status):
            page.click("#picture-save")
            page.click("#save-elsewhere")
            expect(page.locator("#folder-hint")).to_contain_text("goes in /disc")
            page.click("#save-form .primary")
            expect(page.locator("#save-status")).to_contain_text(status)
            assert "Discs" not in page.locator("body").inner_text()
            page.click("#save-close")

        def saved_picture(folder):
            return Image.open(io.BytesIO(bytes(page.evaluate(READ_SAVED, folder))))

        open_disc(discs[0])
        save("1 picture saved.")
        save("1 was there already.")
        page.get_by_text("Restore colour").click()
        expect(page.locator("#undo")).to_have_attribute("aria-disabled", "false")
        page.fill("#date", "July 1994")
        save("1 picture saved.")
        picture = saved_picture("disc")
        assert picture.getexif().get_ifd(0x8769)[0x9003].startswith("1994:07:01")
        assert psnr(np.asarray(picture), photocd.read(small_pacs[0], **photocd.estimate(discs[0]))) > 30
        open_disc(discs[1])
        save("1 picture saved.")
        assert psnr(np.asarray(saved_picture("disc (2)")), photocd.read(small_pacs[2])) > 30
        page.evaluate(RETOUCH)
        open_disc(discs[0])
        save("1 was changed by you")
        assert bytes(page.evaluate(READ_SAVED, "disc")) == b"painted"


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
