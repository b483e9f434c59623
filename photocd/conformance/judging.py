"""Runs a decoder on the kit's cases, and judges what it gives."""

import enum
import itertools
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..colour.convert import planes_to_rgb
from ..colour.tones import TONES
from ..colour.transform import ColourTransform
from ..core.arrays import Array, Planes
from ..core.errors import OptionError, PictureError
from ..core.levels import LEVELS, Level, plane_shapes
from ..pictures.loading import load_picture
from ..pictures.picture import as_eight_bits
from .kit import Listed

TOLERANCE = 3  # 8-bit codes
AGREEMENT = 0.99  # of the samples that are judged
#: What FFmpeg takes from C1 and C2 to centre them on 128.
FFMPEG_CHROMA_OFFSETS = (28, 9)
_LONGEST_RUN = 120  # seconds


class Candidate(NamedTuple):
    """A decoder to be judged. The `suffix` .yuv means raw planes."""

    name: str
    command: list[str]
    suffix: str = ".ppm"
    chroma_offsets: tuple[int, ...] = (0, 0)

    @classmethod
    def of(cls, name: str, command: str, suffix: str = ".ppm", offsets: tuple[int, ...] = (0, 0)) -> "Candidate":
        try:
            words = shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)
        except ValueError as error:
            raise OptionError(f"the decoder's command cannot be read: {error}") from None
        if not words or "/" in suffix:
            raise OptionError("the decoder needs a command, and a plain suffix such as .ppm")
        return cls(name, words, suffix, offsets)


class Verdict(NamedTuple):
    """How a decoder did on a sound case."""

    passed: bool
    detail: str

    def __str__(self) -> str:
        return self.detail if self.passed else f"FAIL: {self.detail}"


class Response(enum.Enum):
    """What a decoder did with a damaged case. Only the first is a pass."""

    REPORTS = "reports it"
    SILENT = "SILENT"
    CRASHES = "CRASHES"
    HANGS = "HANGS"
    ABSENT = "not run"


def split_planes(data: bytes, level: Level) -> Planes:
    shapes = plane_shapes(level)
    parts = np.split(np.frombuffer(data, np.uint8), np.cumsum([height * width for height, width in shapes[:2]]))
    return Planes(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))


def judge_planes(data: bytes, expected: Planes, level: Level, offsets: tuple[int, ...]) -> Verdict:
    if len(data) != sum(plane.size for plane in expected):
        return Verdict(False, "wrong size")
    wrong = [
        found != np.clip(plane.astype(np.int16) - offset, 0, 255)
        for found, plane, offset in zip(split_planes(data, level), expected, (0, *offsets), strict=True)
    ]
    count = sum(map(np.count_nonzero, wrong))
    if count > sum(np.count_nonzero(mask[:2, :8]) for mask in wrong):
        return Verdict(False, f"{count:,} samples differ")
    return Verdict(True, "exact but for the corner" if count else "exact")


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


def judge_picture(found: Array, expected: Planes, turns: int) -> Verdict:
    codes = np.rint(planes_to_rgb(expected, ColourTransform(TONES["full"], np.dtype("float32"))) * 346).astype(np.int16)
    if sorted(found.shape) != sorted(codes.shape):
        return Verdict(False, f"{found.shape[1]} x {found.shape[0]}")
    judged = _flat_chroma(expected)
    for tried in dict.fromkeys((turns, 0, 1, 2, 3)):
        stored = np.rot90(found, -tried)
        if stored.shape == codes.shape and (verdict := _tone_verdict(stored[judged], codes[judged])):
            return Verdict(tried == turns, verdict if tried == turns else "turned wrongly" if tried else "not turned")
    return Verdict(False, "wrong picture")


def _run(decoder: Candidate, kit: Path, case: Listed, output: Path) -> Response:
    """Runs the decoder. To report is to exit with a status other than 0, or to write to standard error."""
    level, command = Level(case["level"]), decoder.command
    fields = {"input": kit / case["file"], "output": output, "level": level, "number": LEVELS.index(level) + 1}
    for name, value in (fields | {"lowres": int(level is Level.X4_BASE)}).items():
        command = [word.replace(f"{{{name}}}", str(value)) for word in command]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_LONGEST_RUN, stdin=subprocess.DEVNULL, check=False)
    except subprocess.TimeoutExpired:
        return Response.HANGS
    except OSError:
        return Response.ABSENT
    # A shell passes on SIGILL, SIGABRT, SIGBUS, SIGFPE and SIGSEGV above 128, and Windows has large codes.
    if done.returncode < 0 or done.returncode - 128 in (4, 6, 7, 8, 11) or done.returncode >= 0xC0000000:
        return Response.CRASHES
    return Response.REPORTS if done.returncode or (done.stderr.strip() and "planes" not in case) else Response.SILENT


def judge(decoder: Candidate, kit: Path, case: Listed) -> Verdict:
    level = Level(case["level"])
    expected = split_planes((kit / case["planes"]).read_bytes(), level)
    with tempfile.TemporaryDirectory() as scratch:
        response = _run(decoder, kit, case, output := Path(scratch, "output" + decoder.suffix))
        if response in (Response.ABSENT, Response.HANGS):
            return Verdict(False, "no such program" if response is Response.ABSENT else f"no end in {_LONGEST_RUN} s")
        try:
            if decoder.suffix == ".yuv":
                verdict = judge_planes(output.read_bytes(), expected, level, decoder.chroma_offsets)
            else:
                verdict = judge_picture(as_eight_bits(load_picture(output).pixels), expected, case["quarter_turns"])
        except (OSError, PictureError):
            return Verdict(False, "no output")
    complains = verdict.passed and response is not Response.SILENT
    return verdict._replace(detail=f"{verdict.detail}; reports an error") if complains else verdict


def judge_damaged(decoder: Candidate, kit: Path, case: Listed) -> Response:
    with tempfile.TemporaryDirectory() as scratch:
        return _run(decoder, kit, case, Path(scratch, "output" + decoder.suffix))


def imagemagick() -> str:
    """ImageMagick's command. Debian's own name comes first, since on Windows `convert` is a program for disks."""
    otherwise = "magick" if sys.platform == "win32" else "convert"
    return next((name for name in ("convert-im6", "magick") if shutil.which(name)), otherwise)


def debian_decoders() -> list[Candidate]:
    ffmpeg = "ffmpeg -v error -lowres {lowres} -f image2 -c:v photocd -i {input} -f rawvideo -pix_fmt yuv420p {output}"
    pillow = "import sys, PIL.Image; PIL.Image.open(sys.argv[1]).save(sys.argv[2])"
    ours = ["-m", "photocd", "convert", "{input}", "-o", "{output}", "--tone", "clip"]
    return [
        Candidate.of("FFmpeg", ffmpeg, ".yuv", FFMPEG_CHROMA_OFFSETS),
        Candidate.of("GraphicsMagick", "gm convert {input}[{number}] {output}"),
        Candidate.of("ImageMagick", imagemagick() + " {input}[{number}] {output}"),
        Candidate("Pillow's own", [sys.executable, "-c", pillow, "{input}", "{output}"]),
        Candidate("photocd", [sys.executable, *ours]),
    ]
