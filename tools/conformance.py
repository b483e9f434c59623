"""A conformance kit for Photo CD decoders: writes Image Pacs with their expected planes, and judges decoders.

    python tools/conformance.py KIT
    python tools/conformance.py KIT --decoder 'mydecoder -{number} {input} {output}'
    python tools/conformance.py KIT --debian

In a command, {input} is the Image Pac, {output} the file to write, {level} its top level by name and {number}
by number (Base/16 is 1, 64Base 6); {lowres} is 1 for 4Base, as FFmpeg needs it, and otherwise 0.
The exit status is 1 if a --decoder fails any case.
"""

import argparse
import hashlib
import itertools
import json
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from peers import FFMPEG_CHROMA_OFFSETS, imagemagick
from scenes import chart
from tables import table

import photocd
from photocd import Level, Planes
from photocd.codec.pyramid import doubled, subsampled
from photocd.colour.convert import planes_to_rgb
from photocd.colour.tones import TONES
from photocd.colour.transform import ColourTransform
from photocd.core.arrays import Array
from photocd.core.levels import LEVELS, plane_shapes, title
from photocd.pictures.loading import load_picture
from photocd.pictures.picture import as_eight_bits

TOLERANCE = 3  # 8-bit codes
AGREEMENT = 0.99  # of the samples that are judged


class Case(NamedTuple):
    name: str
    planes: Planes
    turns: int = 0


class Decoder(NamedTuple):
    """`suffix` .yuv means raw planes."""

    name: str
    command: str
    suffix: str = ".ppm"
    chroma_offsets: tuple[int, int] = (0, 0)


def chart_planes(level: Level) -> Planes:
    """The chart, with bands of fine lines in luma and chroma that only the top level's residuals can show."""
    width, height = level.size
    bands = np.array_split(chart(width, height), 64)
    y, c1, c2 = np.moveaxis(np.concatenate([photocd.encode_ycc(band) for band in bands]), 2, 0).copy()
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
    (kit / "PHOTO_CD/IMAGES").mkdir(parents=True, exist_ok=True)
    (kit / "expected").mkdir(exist_ok=True)
    manifest = []
    for number, case in enumerate(cases(), 1):
        file, expected = f"PHOTO_CD/IMAGES/IMG{number:04}.PCD", f"expected/IMG{number:04}.yuv"
        report = photocd.write(
            kit / file, case.planes, metadata={"quarter_turns": case.turns, "product_type": case.name}
        )
        assert report.exact and not report.notes, report
        (kit / expected).write_bytes(b"".join(plane.tobytes() for plane in case.planes))
        manifest.append(
            {"name": case.name, "file": file, "level": report.level.value, "quarter_turns": case.turns}
            | {"width": report.level.size[0], "height": report.level.size[1], "planes": expected}
            | {"sha256": [hashlib.sha256(plane.tobytes()).hexdigest() for plane in case.planes]}
        )
    (kit / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")


def split_planes(data: bytes, level: Level) -> Planes:
    shapes = plane_shapes(level)
    parts = np.split(np.frombuffer(data, np.uint8), np.cumsum([height * width for height, width in shapes[:2]]))
    return Planes(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))


def judge_planes(data: bytes, expected: Planes, level: Level, offsets: tuple[int, int]) -> str:
    if len(data) != sum(plane.size for plane in expected):
        return "FAIL: wrong size"
    wrong = [
        found != np.clip(plane.astype(np.int16) - offset, 0, 255)
        for found, plane, offset in zip(split_planes(data, level), expected, (0, *offsets), strict=True)
    ]
    count = sum(map(np.count_nonzero, wrong))
    if count > sum(np.count_nonzero(mask[:2, :8]) for mask in wrong):
        return f"FAIL: {count:,} samples differ"
    return "exact but for the corner" if count else "exact"


def _flat_chroma(planes: Planes) -> Array:
    """The pixels that come out the same however a decoder enlarges chroma."""
    flat = np.ones(planes.c1.shape, bool)
    for plane in planes[1:]:
        padded = np.pad(plane.astype(np.int16), 1, mode="edge")
        for y, x in itertools.product(range(3), repeat=2):
            flat &= np.abs(padded[y:, x:][: len(plane), : plane.shape[1]] - plane) <= 1
    return flat.repeat(2, axis=0).repeat(2, axis=1)


def _tone_verdict(found: Array, codes: Array) -> str | None:
    """A decoder may have its own tone, if one rising curve between `full` and `clip` explains its picture."""

    def explains(curve: Array) -> bool:
        return bool(np.mean(np.abs(curve[codes] - found) <= TOLERANCE) >= AGREEMENT)

    clip, full = np.minimum(np.arange(347, dtype=np.int16), 255), np.arange(347) * 255 / 346
    if explains(clip):
        return "right"
    pairs = np.bincount((codes.astype(np.int32) * 256 + found).ravel(), minlength=347 * 256).reshape(347, 256)
    fitted = np.clip(np.maximum.accumulate(pairs.argmax(axis=1)), full - 16, clip + 32).astype(np.int16)
    return "right, own tone" if explains(fitted) else None


def judge_picture(found: Array, expected: Planes, turns: int) -> str:
    codes = np.rint(planes_to_rgb(expected, ColourTransform(TONES["full"], np.dtype("float32"))) * 346).astype(np.int16)
    if sorted(found.shape) != sorted(codes.shape):
        return f"FAIL: {found.shape[1]} x {found.shape[0]}"
    judged = _flat_chroma(expected)
    for tried in dict.fromkeys((turns, 0, 1, 2, 3)):
        stored = np.rot90(found, -tried)
        if stored.shape == codes.shape and (verdict := _tone_verdict(stored[judged], codes[judged])):
            return verdict if tried == turns else "FAIL: not turned" if tried == 0 else "FAIL: turned wrongly"
    return "FAIL: wrong picture"


def judge(decoder: Decoder, kit: Path, case: dict[str, Any]) -> str:
    level = Level(case["level"])
    expected = split_planes((kit / case["planes"]).read_bytes(), level)
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "output" + decoder.suffix)
        fields = {"input": kit / case["file"], "output": output, "level": level, "number": LEVELS.index(level) + 1}
        fields["lowres"] = int(level is Level.X4_BASE)
        command = shlex.split(decoder.command)
        for name, value in fields.items():
            command = [word.replace(f"{{{name}}}", str(value)) for word in command]
        try:
            status = subprocess.run(command, capture_output=True, timeout=120, stdin=subprocess.DEVNULL).returncode
            if decoder.suffix == ".yuv":
                verdict = judge_planes(output.read_bytes(), expected, level, decoder.chroma_offsets)
            else:
                found = as_eight_bits(load_picture(output).pixels)
                verdict = judge_picture(found, expected, case["quarter_turns"])
        except subprocess.TimeoutExpired:
            return "FAIL: no end in 120 s"
        except (OSError, photocd.PictureError) as error:
            return "FAIL: no such program" if getattr(error, "filename", None) == command[0] else "FAIL: no output"
    return f"{verdict}; reports an error" if status and not verdict.startswith("FAIL") else verdict


def debian_decoders() -> list[Decoder]:
    python = shlex.quote(sys.executable)
    ffmpeg = "ffmpeg -v error -lowres {lowres} -f image2 -c:v photocd -i {input} -f rawvideo -pix_fmt yuv420p {output}"
    pillow = "import sys, PIL.Image; PIL.Image.open(sys.argv[1]).save(sys.argv[2])"
    return [
        Decoder("FFmpeg", ffmpeg, ".yuv", FFMPEG_CHROMA_OFFSETS),
        Decoder("GraphicsMagick", "gm convert {input}[{number}] {output}"),
        Decoder("ImageMagick", imagemagick() + " {input}[{number}] {output}"),
        Decoder("Pillow's own", f"{python} -c '{pillow}' {{input}} {{output}}"),
        Decoder("photocd", python + " -m photocd convert {input} -o {output} --tone clip"),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kit", type=Path, help="the kit's folder; it is written unless it has a manifest.json")
    parser.add_argument("--decoder", metavar="COMMAND", help="a decoder to judge")
    parser.add_argument("--suffix", default=".ppm", help="of the decoder's output; .yuv for raw Y, C1 and C2 planes")
    parser.add_argument("--chroma-offsets", type=int, nargs=2, default=(0, 0), help="what it takes from C1 and C2")
    parser.add_argument("--debian", action="store_true", help="judge FFmpeg, GraphicsMagick, ImageMagick and Pillow")
    arguments = parser.parse_args()
    kit = arguments.kit.resolve()
    if not (kit / "manifest.json").exists():
        if (kit / "PHOTO_CD").exists():
            parser.error(f"{kit} already has a PHOTO_CD folder, which the kit would overwrite")
        write_kit(kit)
        print(f"wrote {kit}", file=sys.stderr)
    decoders = debian_decoders() if arguments.debian else []
    if arguments.decoder:
        decoders.append(Decoder("Verdict", arguments.decoder, arguments.suffix, tuple(arguments.chroma_offsets)))
    manifest = json.loads((kit / "manifest.json").read_text())
    rows = [[case["name"], title(Level(case["level"])), *(judge(d, kit, case) for d in decoders)] for case in manifest]
    print(table(("Case", "Level", *(decoder.name for decoder in decoders)), rows))
    return int(bool(arguments.decoder) and any(row[-1].startswith("FAIL") for row in rows))


if __name__ == "__main__":
    sys.exit(main())
