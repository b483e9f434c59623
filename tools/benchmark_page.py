"""Measures photocd.html in Chromium, beside the installed viewer and `convert`, for docs/speed.md.

PHOTOCD_SAMPLES=... python tools/benchmark_page.py photocd.html [PICTURES]
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

from benchmark import PHOTOCD, disc_of_copies, execute, timed
from peers import samples_folder
from tables import table
from viewing import chromium, settle, viewer

if TYPE_CHECKING:
    from playwright.sync_api import Page

_SLIDE = """(value) => new Promise((resolve) => {
  const [slider, start] = [document.getElementById("exposure"), performance.now()];
  const drawn = () => requestAnimationFrame(() => resolve(performance.now() - start));
  new MutationObserver(drawn).observe(document.getElementById("canvas"), { attributeFilter: ["data-level"] });
  slider.value = value;
  slider.dispatchEvent(new Event("input"));
})"""


def looking(page: "Page", start: float) -> tuple[float, float]:
    """The seconds until the first screen, and the median milliseconds until a slider's result."""
    page.locator(".open img").nth(11).wait_for()
    first = time.perf_counter() - start
    page.locator(".open img").first.click()
    page.keyboard.press("a")
    slides = []
    for step in range(1, 10):
        settle(page)
        page.wait_for_timeout(300)
        slides.append(page.evaluate(_SLIDE, step / 10))
    return first, statistics.median(slides)


def main(built: Path, count: int) -> None:
    if not (samples := samples_folder()):
        sys.exit("PHOTOCD_SAMPLES must name the folder of real files")
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        _, image = disc_of_copies(sorted(samples.glob("kodak/*.PCD")), scratch := Path(name), count)
        converting = timed(
            execute, *PHOTOCD, "convert", image, "-o", scratch / "out", "--format", "jpeg", "--jobs", 1
        )()
        with viewer(image, "--edits", scratch / "edits.json") as served, browser.new_page() as page:
            start = time.perf_counter()
            page.goto(served.address)
            installed = looking(page, start)
        page, start = browser.new_page(), time.perf_counter()
        page.goto(built.absolute().as_uri())
        page.set_input_files("#start-files", image)
        first, slider = looking(page, start)
        page.click("#picture-save")
        page.get_by_label(f"All {count}").check()
        start = time.perf_counter()
        page.keyboard.press("Enter")
        page.get_by_text(f"{count} pictures saved").wait_for(timeout=600_000)
        saving = time.perf_counter() - start
        processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
        statuses = (Path(f"/proc/{each['id']}/status").read_text() for each in processes if each["type"] == "renderer")
        peak = max(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) / 1000
    rows = [
        ("the file, MB", built.stat().st_size / 1e6, "", 20),
        ("the first screen, s", first, f"{installed[0]:.1f}", 6),
        ("a slider's result, ms", slider, f"{installed[1]:.0f}", 100),
        (f"{count} pictures to JPEG, over `convert --jobs 1`", saving / converting, "", 8),
        ("the tab's peak memory, MB", peak, "", 1000),
    ]
    cells = [(work, f"{ours:.1f}", peer, str(most), "yes" if ours <= most else "NO") for work, ours, peer, most in rows]
    print(table(("photocd.html", "Figure", "Installed viewer", "At most", "Met"), cells))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 100)
