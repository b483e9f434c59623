"""Writes fixtures/chart.pcd, and the README's picture of its tones."""

from datetime import UTC, datetime
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont
from scenes import chart

import photocd

ROOT = Path(__file__).resolve().parents[1]
FIXTURE = ROOT / "fixtures/chart.pcd"
METADATA = photocd.Metadata(
    scan_time=datetime(2026, 12, 21, 12, tzinfo=UTC),
    medium=photocd.Medium.SYNTHETIC_IMAGE,
    product_type="test chart",
    photofinisher="the photocd project",
)


def write_chart(target: Path) -> None:
    """4Base is the smallest level that has residuals."""
    photocd.write(target, chart(1536, 1024), "4base", max_bytes=1 << 20, metadata=METADATA)


def write_tones(fixture: Path, target: Path) -> None:
    strip = Image.new("RGB", (3 * 384 + 2 * 8, 256 + 30), "white")
    for index, tone in enumerate(("print", "clip", "full")):
        strip.paste(Image.fromarray(photocd.read(fixture, "base/4", tone=tone)), (index * 392, 0))
        ImageDraw.Draw(strip).text((index * 392 + 192, 271), tone, "black", ImageFont.load_default(20), "mm")
    strip.save(target, optimize=True)


if __name__ == "__main__":
    write_chart(FIXTURE)
    write_tones(FIXTURE, ROOT / "docs/images/tones.png")
