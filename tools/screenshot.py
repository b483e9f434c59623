"""Writes the manual's pictures of the viewer, from a disc of drawn landscapes. It needs Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page
from scenes import landscape
from viewing import chromium, settle, viewer

import photocd

IMAGES = Path(__file__).resolve().parents[1] / "docs/images"
PORTRAITS = (2, 5, 8)


def _save(page: Page, name: str) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    Image.open(io.BytesIO(page.screenshot())).convert("RGB").save(IMAGES / name, quality=88, subsampling=0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        scenes = [landscape(*((1024, 1536) if seed in PORTRAITS else (1536, 1024)), seed) for seed in range(10)]
        photocd.write_disc(Path(folder, "Summer 1994"), scenes, "4base")
        with viewer("Summer 1994", "--edits", "edits.json", cwd=folder) as served:
            page = browser.new_page(viewport={"width": 1200, "height": 660})
            page.goto(served.address)
            page.get_by_alt_text("Picture 10").wait_for()
            _save(page, "index-print.jpg")
            page.get_by_alt_text("Picture 2").click()
            page.click("#show-adjust")
            settle(page)
            page.get_by_label("Exposure").fill("0.3")
            page.get_by_label("Exposure").blur()
            _save(page, "viewer.jpg")


if __name__ == "__main__":
    main()
