"""Fixtures and helpers for the tests of the page, in Chromium."""

import base64
import contextlib
import functools
import http.server
import io
import json
import shutil
import threading

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from support import FIXTURE, harmed, make_tree, s4_of
from viewing import chromium, settle, viewer

MARKUP = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with browser.new_page(viewport={"width": 1200, "height": 800}) as page:
        faults = []
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Failed to load resource" in line.text or faults.append(line.text))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
        yield page
        assert faults == []


@pytest.fixture
def disc(tmp_path, small_pacs, pac_bytes):
    pictures = [FIXTURE.read_bytes(), small_pacs[1], harmed(pac_bytes, "zeros", s4_of(pac_bytes) + 99), b"junk"]
    return make_tree(tmp_path / MARKUP, {f"IMG{number:04}.PCD": data for number, data in enumerate(pictures, 1)})


@pytest.fixture
def start(tmp_path):
    return lambda *sources: viewer(*sources, "--edits", tmp_path / "edits.json", "-o", tmp_path / "out")


@pytest.fixture
def served(start, disc):
    with start(disc) as served:
        yield served


@pytest.fixture
def saved_edits(page, tmp_path):
    def read():
        expect(page.locator("#kept")).not_to_be_empty()
        return [picture["edit"] for picture in json.loads((tmp_path / "edits.json").read_text())["pictures"]]

    return read


def link_charts(folder, count):
    folder.mkdir()
    for number in range(1, count + 1):
        (folder / f"IMG{number:04}.PCD").symlink_to(FIXTURE)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def tab_to(page, selector):
    for _ in range(40):
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
        press(page, "Tab")
    pytest.fail(f"Tab does not reach {selector}")


def open_picture(page, served, number=1):
    page.goto(f"{served.address}#{number}")
    settle(page)
    press(page, "a")
    settle(page)


def on_canvas(page):
    """The picture's pixels that can be seen, and where the whole picture starts."""
    settle(page)
    address, *box = page.evaluate("""() => {
      const { offsetLeft, offsetTop, offsetWidth, offsetHeight } = document.getElementById("frame");
      return [document.getElementById("canvas").toDataURL(), offsetLeft, offsetTop, offsetWidth, offsetHeight];
    }""")
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))).convert("RGB"))
    left, top, width, height = box
    return pixels[max(top, 0) : top + height, max(left, 0) : left + width], (left, top)


def looks_like(shown, rgb):
    first, second = (np.asarray(Image.fromarray(p).resize((48, 48), Image.Resampling.BOX), float) for p in (shown, rgb))
    return abs(len(shown) / shown.shape[1] * rgb.shape[1] / len(rgb) - 1) < 0.01 and np.abs(first - second).mean() < 1.5


def click_picture(page, x, y):
    box = page.locator("#frame").bounding_box()
    page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])


def drop(page, *paths):
    session, data = page.context.new_cdp_session(page), {"items": [], "files": list(map(str, paths))}
    for step in ("dragEnter", "dragOver", "drop"):
        event = {"type": step, "x": 9, "y": 9, "data": data | {"dragOperationsMask": 1}}
        session.send("Input.dispatchDragEvent", event)


@contextlib.contextmanager
def hosted(path):
    """The address of a file on a static host."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=path.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{path.name}"
        finally:
            server.shutdown()
