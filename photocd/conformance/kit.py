"""The kit's cases: sound Image Pacs with their expected planes, and damaged ones."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..colour.ycc import encode_ycc
from ..core.arrays import Planes
from ..core.errors import OptionError
from ..core.levels import LEVELS, Level
from ..core.sectors import SECTOR
from ..core.text import printable
from ..disc.catalogue import find_image_pac
from ..imagepac.pyramid import doubled, subsampled
from ..reader.decoder import open_picture
from ..storage.files import write_file
from ..writer.pac import write
from .chart import chart

Listed = dict[str, Any]


class Case(NamedTuple):
    """A sound case."""

    name: str
    planes: Planes
    turns: int = 0


def chart_planes(level: Level) -> Planes:
    """The chart, with bands of fine lines in luma and chroma that only the top level's residuals can show."""
    width, height = level.size
    bands = np.array_split(chart(width, height), 64)
    y, c1, c2 = np.moveaxis(np.concatenate([encode_ycc(band) for band in bands]), 2, 0).copy()
    y[2 * height // 5 : height // 2, ::2] //= 2
    chroma = [subsampled(plane) for plane in (c1, c2)]
    for plane in chroma:
        plane[: height // 24, np.arange(width // 2) % 6 < 3] -= 20
    return Planes(y, *([doubled(subsampled(plane)) for plane in chroma] if level is Level.X4_BASE else chroma))


def cases() -> Iterator[Case]:
    for level in LEVELS[2:]:
        yield Case(f"chart-{level}", chart_planes(level))
    planes = chart_planes(Level.X16_BASE)
    for turns in (1, 2, 3):
        yield Case(f"turned-{90 * turns}", planes, turns)
    flat = Planes(*(np.full(plane.shape, code, np.uint8) for plane, code in zip(planes, (79, 156, 137), strict=True)))
    yield Case("grey-ramp", flat._replace(y=np.tile(np.arange(3072) // 12, (2048, 1)).astype(np.uint8)))
    yield Case("codes-1-bit", flat)
    # Each residual is half as common as the one before, so the rarest get codes of the full 16 bits.
    random = np.random.default_rng(16)
    spread = 4 * (random.geometric(0.5, flat.y.shape) - 1) * random.choice((-1, 1), flat.y.shape)
    yield Case("codes-16-bit", flat._replace(y=np.clip(flat.y + spread, 0, 255).astype(np.uint8)))


def write_kit(kit: Path) -> None:
    manifest = []
    for number, case in enumerate(cases(), 1):
        file, expected = f"PHOTO_CD/IMAGES/IMG{number:04}.PCD", f"expected/IMG{number:04}.yuv"
        report = write(kit / file, case.planes, metadata={"quarter_turns": case.turns, "product_type": case.name})
        assert report.exact and not report.notes, report
        write_file(kit / expected, b"".join(plane.tobytes() for plane in case.planes))
        manifest.append(
            {"name": case.name, "file": file, "level": report.level.value, "quarter_turns": case.turns}
            | {"width": report.level.size[0], "height": report.level.size[1], "planes": expected}
            | {"sha256": [hashlib.sha256(plane.tobytes()).hexdigest() for plane in case.planes]}
        )
    write_file(kit / "manifest.json", _as_json(manifest))


def _as_json(cases: list[Listed]) -> bytes:
    return (json.dumps(cases, indent=1) + "\n").encode()


def write_damaged(kit: Path, sound: Path) -> None:
    """The damaged cases, from a sound 16Base file."""
    data = sound.read_bytes()
    with open_picture(find_image_pac(data)) as pac:
        layout = pac.header.attributes.layout(Level.X16_BASE)

    def filled(first: int, count: int, byte: bytes) -> bytes:
        return data[: first * SECTOR] + byte * count * SECTOR + data[(first + count) * SECTOR :]

    middle = layout.stream[len(layout.stream) // 2]
    cases = {
        "blank-sectors-in-base": filled(200, 4, b"\0"),
        "filler-in-4base": filled(400, 2, b"\x55"),
        "filler-in-16base": filled(middle, 2, b"\x55"),
        "blank-code-table": filled(layout.tables.start, 1, b"\0"),
        "dropped-sector": data[: 150 * SECTOR] + data[151 * SECTOR :],
        "cut-in-base": data[: 250 * SECTOR + 99],
        "cut-in-16base": data[: middle * SECTOR + 99],
    }
    for name, content in cases.items():
        write_file(kit / f"damaged/{name}.pcd", content)
    listed = [{"name": name, "file": f"damaged/{name}.pcd", "level": Level.X16_BASE.value} for name in cases]
    write_file(kit / "damaged/manifest.json", _as_json(listed))


def open_kit(kit: Path) -> tuple[list[Listed], list[Listed]]:
    """The sound cases and the damaged ones. What the folder lacks of the kit is written first."""
    if not (kit / "manifest.json").exists():
        if (kit / "PHOTO_CD").exists():
            raise OptionError(f"{printable(str(kit))} already has a PHOTO_CD folder, which the kit would overwrite")
        write_kit(kit)
    sound = _read_manifest(kit / "manifest.json")
    if not (kit / "damaged/manifest.json").exists():
        write_damaged(kit, kit / "PHOTO_CD/IMAGES/IMG0003.PCD")
    return sound, _read_manifest(kit / "damaged/manifest.json")


def _read_manifest(path: Path) -> list[Listed]:
    try:
        cases = json.loads(path.read_bytes())
        if all(Level(case["level"]) and case["name"] + case["file"] for case in cases):
            return list(cases)
    except (ValueError, LookupError, TypeError):
        pass
    raise OptionError(f"{printable(str(path))} is not the manifest of a conformance kit; name another folder")
