"""Measures how quickly the viewer answers in Chromium, and its memory, for docs/speed.md.

    PHOTOCD_SAMPLES=... python tools/benchmark_viewer.py

It needs Linux, Chromium and FFmpeg. The exit status is 1 if a target is missed.
"""

import re
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmark import describe_machine, ffmpeg_frame, linked_copies
from peers import samples_folder
from playwright.sync_api import Browser, Page, ViewportSize
from tables import table
from viewing import Viewer, chromium, settle, viewer

WINDOW = ViewportSize(width=1440, height=900)
MOST_MEGABYTES = 400

#: Each script gives milliseconds, up to the end of the frame that shows the result.
_PAINTED = "await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));"
FIRST_SCREEN = f"""async () => {{
  const isSeen = (tile) => tile.getBoundingClientRect().top < innerHeight;
  for (let seen = []; !seen.length || !seen.every((tile) => tile.querySelector("img")); ) {{
    if (performance.now() > 30000) throw new Error("The thumbnails do not come.");
    {_PAINTED}
    seen = [...document.querySelectorAll(".tile")].filter(isSeen);
  }}
  {_PAINTED}
  return performance.now();
}}"""
UNTIL_DRAWN = f"""async (action) => {{
  const [drawing, start] = [CanvasRenderingContext2D.prototype, performance.now()];
  const original = drawing.drawImage;
  await new Promise((drawn) => {{
    drawing.drawImage = function (...values) {{ original.apply(this, values); drawn(); }};
    const slider = document.getElementById("exposure");
    if (action === "next") return dispatchEvent(new KeyboardEvent("keydown", {{ key: "ArrowRight" }}));
    slider.value = action;
    slider.dispatchEvent(new Event("input"));
  }});
  drawing.drawImage = original;
  {_PAINTED}
  return performance.now() - start;
}}"""
SCROLLING = """async () => {
  const times = [];
  for (let frame = 0; frame < 300; frame++) {
    document.getElementById("scroller").scrollBy(0, frame % 100 ? 40 : 50000);
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, at) => time - times[at]);
}"""


class Row(NamedTuple):
    work: str
    times: list[float]
    most: float


def _open(browser: Browser, served: Viewer, place: str = "") -> Page:
    page = browser.new_page(viewport=WINDOW)
    page.wait_for_timeout(3000)  # a new window keeps Chromium itself busy for a while
    page.goto(served.address + place)
    return page


def _step(page: Page, action: object) -> float:
    settle(page)
    page.wait_for_timeout(200)
    return float(page.evaluate(UNTIL_DRAWN, action))


def answers(browser: Browser, scratch: Path, files: list[Path]) -> Iterator[Row]:
    for count in (100, 5000):
        linked_copies(files, scratch / str(count), count)
    edits, times = ("--edits", scratch / "edits.json"), []
    for _ in range(5):
        with viewer(scratch / "100", *edits) as served, _open(browser, served) as page:
            times.append(page.evaluate(FIRST_SCREEN))
    yield Row("the first screen of 100 pictures, from a new server", times, 1000)
    with viewer(scratch / "100", *edits) as served, _open(browser, served, "#1") as page:
        yield Row("the next picture", [_step(page, "next") for _ in range(30)], 150)
        page.keyboard.press("a")
        yield Row("a slider's result", [_step(page, step / 20) for step in range(1, 31)], 100)
        page.fill("#saturation", "0.5")
        yield Row("the same, with the saturation changed", [_step(page, -step / 20) for step in range(1, 31)], 100)
    with viewer(scratch / "5000", *edits) as served, _open(browser, served) as page:
        page.evaluate(FIRST_SCREEN)
        yield Row("a frame while 5,000 pictures scroll", page.evaluate(SCROLLING), 34)


def peak_megabytes(browser: Browser, scratch: Path, *sources: Path) -> float:
    """Every picture is zoomed to its pixels, and then again while all are saved in each way."""
    with viewer(*sources, "--edits", scratch / "edits.json", "-o", scratch) as served:
        page = _open(browser, served)
        count = len(page.request.get(f"{served.address}album").json()["pictures"])
        for purpose in (None, "keep", "edit", "share-hdr"):
            if purpose:
                page.request.post(f"{served.address}export", data={"purpose": purpose, "name": "saved"})
            state = "running"
            while state == "running":
                for number in range(1, count + 1):
                    page.goto(f"{served.address}#{number}")
                    page.wait_for_timeout(50)
                    settle(page)
                    page.keyboard.press("z")
                    settle(page)
                state = (progress := page.request.get(f"{served.address}export").json())["state"]
            if purpose and progress["saved"] != count:
                raise RuntimeError(progress)
        [kilobytes] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{served.process.pid}/status").read_text())
    return int(kilobytes) * 1024 / 1e6


def main() -> int:
    if not (samples := samples_folder()):
        sys.exit("PHOTOCD_SAMPLES must name the folder of real files")
    files = sorted(samples.glob("kodak/*.PCD"))
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        rows = list(answers(browser, Path(scratch), files))
        megabytes = peak_megabytes(browser, Path(scratch), samples / "kodak", samples / "pro")
    frame = 1000 * statistics.mean(ffmpeg_frame(path, "-pix_fmt", "rgb24")() for path in files)
    cells, met = [], []
    for work, times, most in rows:
        median, slow = statistics.median(times), statistics.quantiles(times, n=20, method="inclusive")[-1]
        met.append(slow <= most)
        cells.append((work, f"{median:.0f}", f"{slow:.0f}", f"{median / frame:.2f}", most, "yes" if met[-1] else "NO"))
    header = ("Viewer", "Median, ms", "95th percentile, ms", "Median over FFmpeg's frame", "Target, ms", "Met")
    print(describe_machine(), table(header, cells), sep="\n\n")
    print(
        f"\nFFmpeg's frame to rgb24: {frame:.0f} ms. Peak memory: {megabytes:.0f} MB; the target is {MOST_MEGABYTES}."
    )
    return int(not all(met) or megabytes > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
