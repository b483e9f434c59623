"""photocd.html in WebKit, which is the engine of Safari."""

import base64
import contextlib
import glob
import io
import os
import shutil
import signal
import zipfile

import numpy as np
import pytest
import tifffile
from browsing import hosted
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait
from support import make_tree

import photocd

#: Under automation, MiniBrowser has nowhere to put a download. So this keeps each as an address with its data.
KEEP_DOWNLOADS = """
const [create, blobs] = [URL.createObjectURL, {}];
URL.createObjectURL = (blob) => { const address = create(blob); blobs[address] = blob; return address; };
HTMLAnchorElement.prototype.click = function () {
  const reader = new FileReader();
  reader.onload = () => { window.downloaded = [this.download, reader.result]; };
  reader.readAsDataURL(blobs[this.href]);
};
"""


@pytest.fixture
def webkit(tmp_path):
    browsers = glob.glob("/usr/lib/*/webkit2gtk-4.*/MiniBrowser")
    if not (browsers and all(map(shutil.which, ("WebKitWebDriver", "xvfb-run", "dbus-run-session")))):
        pytest.skip("it needs webkit2gtk-driver, xvfb and dbus")
    (driver := tmp_path / "driver").write_text('#!/bin/sh\nexec xvfb-run -a dbus-run-session WebKitWebDriver "$@"\n')
    driver.chmod(0o755)
    options = webdriver.WebKitGTKOptions()
    options.binary_location = browsers[0]
    options.add_argument("--automation")
    service = webdriver.WebKitGTKService(str(driver), popen_kw={"start_new_session": True})
    with webdriver.WebKitGTK(options=options, service=service) as browser:
        group = service.process.pid
        yield browser
    with contextlib.suppress(ProcessLookupError):
        os.killpg(group, signal.SIGTERM)  # xvfb-run does not pass the signal on


def find(webkit, selector):
    return WebDriverWait(webkit, 90, 0.1).until(lambda _: webkit.find_element("css selector", selector))


@pytest.mark.parametrize("form", ["served", "from a file"])
def test_it_opens_corrects_and_saves_a_disc(built, webkit, iso, small_pacs, tmp_path, form):
    with hosted(built) as address:
        webkit.get(address if form == "served" else built.as_uri())
    webkit.execute_script(KEEP_DOWNLOADS)
    find(webkit, "#start-files").send_keys(str(make_tree(tmp_path, {"trip.iso": iso}) / "trip.iso"))
    find(webkit, "[data-index='0'] img").click()
    find(webkit, "#canvas[aria-busy=false]").send_keys("ar")
    find(webkit, "#kept:not(:empty)")
    webkit.save_screenshot(str(tmp_path / "webkit.png"))
    for selector in ("#picture-save", "[value=all]", "[value=keep]", "#save-form .primary"):
        find(webkit, selector).click()
    name, address = WebDriverWait(webkit, 90, 0.1).until(lambda _: webkit.execute_script("return window.downloaded"))
    with zipfile.ZipFile(io.BytesIO(base64.b64decode(address.partition(",")[2]))) as archive:
        assert (name, len(archive.namelist())) == ("trip.zip", 4)
        pixels = tifffile.imread(io.BytesIO(archive.read("trip/IMG0001.tif")))
    assert np.array_equal(pixels, photocd.read(small_pacs[0], turn=90, dtype="uint16"))


def test_from_a_file_it_says_when_a_disc_is_too_large_to_hold(built, webkit, tmp_path):
    with open(tmp_path / "large.iso", "wb") as file:
        file.truncate(1_200_000_000)
    webkit.get(built.as_uri())
    find(webkit, "#start-files").send_keys(str(tmp_path / "large.iso"))
    WebDriverWait(webkit, 90, 0.1).until(lambda _: "can take 1,000 MB" in find(webkit, "#start-status").text)
