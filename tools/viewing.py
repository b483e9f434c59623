"""A running viewer and a browser to look at it, for the tests, the benchmark and the screenshot."""

import contextlib
import shutil
import subprocess
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from playwright.sync_api import Browser, Page

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


class Viewer(NamedTuple):
    address: str
    process: "subprocess.Popen[str]"


@contextlib.contextmanager
def viewer(*arguments: object, **options: Any) -> Iterator[Viewer]:
    command = [sys.executable, "-m", "photocd", "view", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            assert process.stdout and process.stderr
            if not (address := process.stdout.readline().strip()):
                raise RuntimeError(process.stderr.read())
            yield Viewer(address, process)
        finally:
            process.terminate()


@contextlib.contextmanager
def chromium(*flags: str) -> Iterator["Browser"]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[*_QUIET, *flags])


def settle(page: "Page") -> None:
    """Waits until the open picture is as sharp as it will get."""
    page.wait_for_selector("#canvas[aria-busy=false]")
