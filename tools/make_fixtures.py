"""Writes the fixtures, and the manual's pictures of the chart."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import photocd
from photocd.conformance.chart import chart
from photocd.core.arrays import Array
from photocd.core.sectors import SECTOR
from photocd.disc.catalogue import find_image_pac
from photocd.imagepac.extension import NewLayer, build_extension
from photocd.imagepac.layout import PLAIN_SECTORS
from photocd.imagepac.plain import split_plain
from photocd.imagepac.tables import Code, CodeTable
from photocd.jobs.disc_identity import DiscIdentity
from photocd.jobs.metadata import edits
from photocd.jobs.provenance.fingerprint import fingerprint
from photocd.reader.decoder import open_picture

ROOT = Path(__file__).resolve().parents[1]
FIXTURE = ROOT / "fixtures/chart.pcd"
RELEASES = {"0.1.0": "1db7f87", "0.5.0": "32a4a38"}
FIRST_KIT = "faa3e37"
FIRST_RELEASE_FIXTURE = ROOT / "fixtures/chart-0.1.0.pcd"
METADATA = photocd.Metadata(
    scan_time=datetime(2026, 12, 21, 12, tzinfo=UTC),
    medium=photocd.Medium.SYNTHETIC_IMAGE,
    product_type="test chart",
    photofinisher="the photocd project",
)


def write_chart(target: Path) -> None:
    """4Base is the smallest level that has residuals. Other fixtures know the chart by these planes, so they stay."""
    photocd.write(target, chart(1536, 1024), "4base", max_bytes=1 << 20, metadata=METADATA, chroma="filtered")


def _run_release(commit: str, folder: Path, *arguments: str | Path) -> None:
    """Python in this folder, with an earlier release taken from the history."""
    with tempfile.TemporaryDirectory() as source:
        tree = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x"], input=tree, cwd=source, check=True)
        environment = os.environ | {"PYTHONPATH": f"{source}{os.pathsep}{source}/tools"}
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True)


def write_chart_as_first_released(target: Path) -> None:
    """By 0.1.0 itself. Its levels follow another rule than Kodak's."""
    script = "import sys, make_fixtures; make_fixtures.write_chart(sys.argv[1])"
    _run_release(RELEASES["0.1.0"], target.parent, "-c", script, target)


def write_earlier_outputs(fixture: Path) -> None:
    """What each of the releases makes of the smallest level, and a record without this machine's paths."""
    for release, commit in RELEASES.items():
        (folder := fixture.with_name(f"from-{release}")).mkdir(exist_ok=True)
        (record := folder / "record.jsonl").unlink(missing_ok=True)
        for suffix in ("jpg", "tif", "png", "bmp"):
            flags = ("--level", "base/16", "--overwrite", "--record", record.name)
            _run_release(
                commit, folder, "-m", "photocd", "convert", f"../{fixture.name}", "-o", f"chart.{suffix}", *flags
            )
        record.write_text(record.read_text().replace(str(fixture), f"/discs/{fixture.name}"))


def write_manifests_of_the_first_kit(folder: Path) -> None:
    """The manifests of a kit by 0.6.0 itself. The kit's other files are too large to keep."""
    with tempfile.TemporaryDirectory() as kit:
        _run_release(FIRST_KIT, Path(kit), "-m", "photocd", "conformance", ".")
        for name in ("manifest.json", "damaged/manifest.json"):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(Path(kit, name), folder / name)


def write_edits(fixture: Path, folder: Path) -> None:
    """One file for each version of the format. Those of earlier versions stay, to show that they still open."""
    edit = {"tone": "shoulder", "exposure": 0.5, "balance": [1.1, 1, 0.9], "mono": True}
    edit |= {"turn": 90, "mirror": True, "crop": [0.1, 0, 0.9, 1]}
    with open_picture(find_image_pac(fixture)) as pac:
        picture = fingerprint(pac)
    (kept := edits.Edits([])).change(picture, fixture.name, edit)
    (folder / "edits-1.json").write_bytes(kept.as_bytes())
    kept.discs.change("fixtures", DiscIdentity(None, {fixture.stem.upper(): picture}), {"date": "July 1994"})
    (folder / "edits-2.json").write_bytes(kept.as_bytes())


def _write_strip(panels: dict[str, Array], target: Path) -> None:
    strip = Image.new("RGB", (392 * len(panels) - 8, 256 + 30), "white")
    for index, (caption, rgb) in enumerate(panels.items()):
        strip.paste(Image.fromarray(rgb), (index * 392, 0))
        ImageDraw.Draw(strip).text((index * 392 + 192, 271), caption, "black", ImageFont.load_default(20), "mm")
    strip.save(target, optimize=True)


def write_tones(fixture: Path, target: Path) -> None:
    _write_strip({tone: photocd.read(fixture, "base/4", tone=tone) for tone in ("print", "clip", "full")}, target)


def write_healing(fixture: Path, target: Path) -> None:
    """Eight sectors of Base under 0x55: as a reader without checks shows them, healed, and as they were."""
    sound = fixture.read_bytes()
    damaged = sound[: 240 * SECTOR] + b"\x55" * 8 * SECTOR + sound[248 * SECTOR :]
    base = PLAIN_SECTORS[photocd.Level.BASE]
    samples = np.frombuffer(damaged, np.uint8, len(base) * SECTOR, base.start * SECTOR)
    photocd.write(as_stored := io.BytesIO(), split_plain(samples, photocd.Level.BASE))
    with warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
        sources = {"damaged": as_stored.getvalue(), "healed": damaged, "original": sound}
        panels = {name: photocd.read(data, "base", tone="print", on_damage="conceal") for name, data in sources.items()}
    _write_strip({name: rgb[128:384, :384] for name, rgb in panels.items()}, target)


def write_extension(folder: Path) -> None:
    """The tiny 64Base extension of the specification's example: two rows of ten samples, in segments of four."""
    table = CodeTable((Code(1, 0b0, 0), Code(2, 0b10, 1), Code(3, 0b110, -1), Code(4, 0b1110, 5)))
    residuals = np.array([[0, 1, -1, 5, 0, 0, 0, 0, 1, 1], [5, 5, 5, 5, 0, -1, 0, -1, 0, 0]], np.int8)
    folder.mkdir(exist_ok=True)
    for name, data in build_extension([NewLayer(table, residuals, left=512, segment=4)]).files.items():
        (folder / name).write_bytes(data)


if __name__ == "__main__":
    write_chart(FIXTURE)
    write_chart_as_first_released(FIRST_RELEASE_FIXTURE)
    write_earlier_outputs(FIRST_RELEASE_FIXTURE)
    write_manifests_of_the_first_kit(ROOT / "fixtures/from-0.6.0/kit")
    write_edits(FIXTURE, FIXTURE.parent)
    write_extension(FIXTURE.parent / "extension")
    write_tones(FIXTURE, ROOT / "docs/images/tones.png")
    write_healing(FIXTURE, ROOT / "docs/images/healing.png")
