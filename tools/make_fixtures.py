"""Writes the fixtures, and the README's picture of the chart's tones."""

import os
import subprocess
import sys
import tempfile
from datetime import UTC, datetime
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from scenes import chart

import photocd

ROOT = Path(__file__).resolve().parents[1]
FIXTURE = ROOT / "fixtures/chart.pcd"
FIRST_RELEASE = "1db7f87"
FIRST_RELEASE_FIXTURE = ROOT / "fixtures/chart-0.1.0.pcd"
METADATA = photocd.Metadata(
    scan_time=datetime(2026, 12, 21, 12, tzinfo=UTC),
    medium=photocd.Medium.SYNTHETIC_IMAGE,
    product_type="test chart",
    photofinisher="the photocd project",
)


def write_chart(target: Path) -> None:
    """4Base is the smallest level that has residuals."""
    photocd.write(target, chart(1536, 1024), "4base", max_bytes=1 << 20, metadata=METADATA)


def write_chart_as_first_released(target: Path) -> None:
    """By 0.1.0 itself, from the history. Its levels follow another rule than Kodak's."""
    with tempfile.TemporaryDirectory() as folder:
        tree = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x"], input=tree, cwd=folder, check=True)
        script = "import sys, make_fixtures; make_fixtures.write_chart(sys.argv[1])"
        environment = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{folder}/tools"}
        subprocess.run([sys.executable, "-c", script, target], cwd=folder, env=environment, check=True)


def write_tones(fixture: Path, target: Path) -> None:
    strip = Image.new("RGB", (3 * 384 + 2 * 8, 256 + 30), "white")
    for index, tone in enumerate(("print", "clip", "full")):
        strip.paste(Image.fromarray(photocd.read(fixture, "base/4", tone=tone)), (index * 392, 0))
        ImageDraw.Draw(strip).text((index * 392 + 192, 271), tone, "black", ImageFont.load_default(20), "mm")
    strip.save(target, optimize=True)


if __name__ == "__main__":
    write_chart(FIXTURE)
    write_chart_as_first_released(FIRST_RELEASE_FIXTURE)
    write_tones(FIXTURE, ROOT / "docs/images/tones.png")
