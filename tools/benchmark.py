"""Times photocd beside FFmpeg, GraphicsMagick and ImageMagick on real files, and prints docs/speed.md's tables.

    PHOTOCD_SAMPLES=... python tools/benchmark.py

The exit status is 1 if a target is missed. Linux only: memory is read from /proc.
"""

import argparse
import compileall
import functools
import io
import itertools
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import PIL
from peers import cube_text, first_line, full_frame, imagemagick, openjdk_profile, samples_folder
from PIL import Image
from tables import table

import photocd
from photocd import kernels
from photocd.core.sectors import SECTOR
from photocd.disc.catalogue import find_image_pac
from photocd.imagepac.decode import decode
from photocd.imagepac.stored import Stored
from photocd.reader.decoder import open_picture
from photocd.storage.check_codes import SYNC
from photocd.storage.files import write_file

PHOTOCD = (sys.executable, "-m", "photocd")
FFMPEG = ("ffmpeg", "-nostdin", "-y", "-v", "error")
FRAMES = 40

#: Does some work once and returns its seconds.
Trial = Callable[[], float]


class Row(NamedTuple):
    """`least` is the lowest ratio of the peer's time to ours that meets the target."""

    work: str
    ours: float
    peer: str
    theirs: float
    least: float

    @property
    def met(self) -> bool:
        return self.theirs / self.ours >= self.least

    def cells(self) -> list[str]:
        def ratio(speed: float) -> str:
            return f"{speed:.2f}x faster" if speed >= 1 else f"{1 / speed:.2f}x slower"

        target = (
            "no slower" if self.least == 1 else ratio(self.least) if self.least > 1 else f"at most {ratio(self.least)}"
        )
        times = (f"{1000 * self.ours:,.1f}", self.peer, f"{1000 * self.theirs:,.1f}")
        return [self.work, *times, ratio(self.theirs / self.ours), target, "yes" if self.met else "NO"]


def timed(work: Callable[..., object], *arguments: object, **options: object) -> Trial:
    def trial() -> float:
        start = time.perf_counter()
        work(*arguments, **options)
        return time.perf_counter() - start

    return trial


def execute(*command: object, check: bool = True, pure: bool = False) -> str:
    environment = os.environ | {"PHOTOCD_PURE": str(int(pure))}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=check, env=environment)
    return done.stdout + done.stderr


def race(rounds: int, *sides: Sequence[Trial]) -> list[float]:
    """For each side, the mean over its trials of their median times. Sides take turns, so that drift hits all."""
    times = [[[trial() for trial in rivals] for rivals in zip(*sides, strict=True)] for _ in range(rounds)]
    return [float(seconds) for seconds in np.median(times, axis=0).mean(axis=0)]


def ffmpeg_frame(path: Path, *options: str) -> Trial:
    command = ("ffmpeg", "-nostdin", "-benchmark", "-filter_threads", 1, "-threads", 1, "-loop", 1, "-f", "image2")
    rest = ("-c:v", "photocd", "-i", path, "-frames:v", FRAMES, *options, "-f", "null", "-")
    return lambda: float(re.findall(r"rtime=([\d.]+)s", execute(*command, *rest))[-1]) / FRAMES


def steady(work: Callable[..., object], *arguments: object, calls: int = 10, **options: object) -> Trial:
    """The mean of several calls in a row. Against FFmpeg they are as many as its frames, since both start slowly."""
    return lambda: statistics.mean(timed(work, *arguments, **options)() for _ in range(calls))


def planes(path: Path) -> None:
    with photocd.open(path) as pac:
        pac.planes("16base", threads=1)


def unchecked_planes(path: Path) -> None:
    """The straight way alone."""
    with open_picture(find_image_pac(path)) as pac:
        decode(Stored(pac.source, pac.header.attributes), photocd.Level.X16_BASE, 1)


def tile(path: Path) -> None:
    with photocd.open(path) as pac:
        pac.region((900, 1000, 1156, 1256), threads=1)


class CountingFile(io.BytesIO):
    """A slow source, such as ranges over HTTP: each read waits, and its bytes are counted."""

    def __init__(self, data: bytes, *, is_slow: bool) -> None:
        super().__init__(data)
        self.taken, self._is_slow = 0, is_slow

    def read(self, count: int | None = -1) -> bytes:
        data = super().read(count)
        self.taken += len(data)
        if self._is_slow:
            time.sleep(0.001 + len(data) / 100e6)
        return data


def bytes_read(data: bytes, *, in_tiles: bool, is_slow: bool = False) -> int:
    with photocd.open(file := CountingFile(data, is_slow=is_slow)) as pac:
        width, height = pac.size()
        if not in_tiles:
            pac.render(threads=1)
        for top, left in itertools.product(range(0, height, 256), range(0, width, 256)) if in_tiles else ():
            pac.region((left, top, left + 256, top + 256), threads=1)
    return file.taken


def verified(path: Path) -> None:
    with open_picture(find_image_pac(path)) as pac:
        pac.verify(1)


def parts_of_a_read(files: list[Path], rounds: int) -> Iterator[Row]:
    whole = [steady(photocd.read, f, threads=1) for f in files]
    read, small, checked = race(rounds, whole, *([steady(work, f) for f in files] for work in (tile, verified)))
    yield Row("a 256 x 256 region of a file just opened", small, "our whole picture", read, 6)
    contents = [file.read_bytes() for file in files]
    for source, is_slow in (("memory", False), ("a source with 1 ms a read and 100 MB/s", True)):
        sides = (
            [timed(bytes_read, data, in_tiles=each, is_slow=is_slow) for data in contents] for each in (True, False)
        )
        tiles, at_once = race(3 * rounds, *sides)
        yield Row(f"all 96 such regions, from {source}", tiles, "our whole picture", at_once, 1 / 2)
    taken = [sum(bytes_read(data, in_tiles=each) for data in contents) / len(files) / 1e9 for each in (True, False)]
    yield Row("the megabytes that they read, in place of ms", taken[0], "our whole picture", taken[1], 1 / 2)
    yield Row("`verify`, one thread", checked, "our 8-bit RGB", read, 1 / 2)


def decoding(files: list[Path], pro: list[Path], rounds: int) -> Iterator[Row]:
    ours, theirs = race(rounds, [steady(planes, f, calls=FRAMES) for f in files], [ffmpeg_frame(f) for f in files])
    yield Row("planes, one thread", ours, "FFmpeg, a frame", theirs, 4.3)
    depths = ([steady(photocd.read, f, calls=FRAMES, threads=1, dtype=d) for f in files] for d in ("uint8", "uint16"))
    eight, sixteen, theirs = race(rounds, *depths, [ffmpeg_frame(f, "-pix_fmt", "rgb24") for f in files])
    yield Row("8-bit RGB, one thread", eight, "FFmpeg to rgb24, a frame", theirs, 3.5)
    yield Row("16-bit RGB, one thread", sixteen, "FFmpeg to rgb24, a frame", theirs, 1.4)
    rounds *= 3  # races against ourselves are short, and their margins small
    checked, unchecked = race(rounds, *([steady(work, f) for f in files] for work in (planes, unchecked_planes)))
    yield Row("planes with the damage checks", checked, "ours without them", unchecked, 1 / 1.05)
    one, two = race(rounds, *([steady(photocd.read, f, threads=count) for f in files] for count in (1, 2)))
    yield Row("8-bit RGB, two threads", two, "our one thread", one, 1.4)
    portraits = [f for f in files if photocd.read(f, "base/16").shape[0] == 192]
    turned, flat = race(
        rounds, *([steady(photocd.read, f, threads=1, upright=u) for f in portraits] for u in (True, False))
    )
    yield Row("portrait, one thread", turned, "the same files left landscape", flat, 1 / 1.3)
    large, small = race(
        rounds, *([steady(photocd.read, f, level, threads=1) for f in pro] for level in ("64base", "16base"))
    )
    yield Row("64Base RGB, a quarter of its time", large / 4, "our 16Base", small, 1 / 1.3)


def tables(files: list[Path], scratch: Path, rounds: int) -> Iterator[Row]:
    (cube := scratch / "look.cube").write_text(cube_text(33, np.sqrt))
    looks: dict[str, Any] = {"plain": {}, "a 33-point `.cube`": {"tone": cube}, "`space`": {"space": "prophoto"}}
    if profile := openjdk_profile():
        looks["`profile`"] = {"profile": profile}
    for bits in (8, 16):
        sides = (
            [steady(photocd.read, f, threads=1, dtype=f"uint{bits}", **transform) for f in files]
            for transform in looks.values()
        )
        plain, *others = race(rounds, *sides)
        for name, ours in zip(list(looks)[1:], others, strict=True):
            yield Row(f"{bits}-bit RGB with {name}, one thread", ours, "our plain tone", plain, 1 / 3)


def pure_kernels(files: list[Path], scratch: Path, rounds: int) -> Row:
    code = (
        "import photocd,sys,time; r=photocd.read; t=time.perf_counter(); r(sys.argv[1]); print(time.perf_counter()-t)"
    )

    def ours(path: Path) -> float:
        return float(execute(sys.executable, "-c", code, path, pure=True))

    # ImageMagick 6 calls every 16Base file corrupt, but writes the picture.
    theirs = [timed(execute, imagemagick(), f"{f}[5]", scratch / "peer.ppm", check=False) for f in files]
    mine, peer = race(rounds, [functools.partial(ours, f) for f in files], theirs)
    with Image.open(scratch / "peer.ppm") as written:
        assert sorted(written.size) == [2048, 3072]
    return Row("8-bit RGB, numpy + bitarray kernels", mine, "ImageMagick to PPM", peer, 1 / 1.5)


def linked_copies(files: list[Path], folder: Path, count: int) -> list[Path]:
    folder.mkdir()
    copies = [folder / f"IMG{number:04}.PCD" for number in range(count)]
    for number, copy in enumerate(copies):
        copy.symlink_to(files[number % len(files)])
    return copies


def commands(files: list[Path], scratch: Path, rounds: int) -> Iterator[Row]:
    def ffmpeg(*arguments: object) -> list[Trial]:
        return [timed(execute, *FFMPEG, "-i", f, *arguments) for f in files]

    def ours(name: str, *flags: object) -> list[Trial]:
        return [timed(execute, *PHOTOCD, "convert", f, "-o", scratch / name, "--overwrite", *flags) for f in files]

    mine, theirs = race(3 * rounds, ours("a.jpg"), ffmpeg("-q:v", 2, scratch / "b.jpg"))
    yield Row("`photocd convert`, one file to JPEG", mine, "FFmpeg", theirs, 1)
    small, full = race(3 * rounds, ours("a.jpg", "--size", 1536), ours("a.jpg"))
    yield Row("the same with `--size 1536`", small, "our full size", full, 1)
    mine, theirs = race(3 * rounds, ours("a.png"), ffmpeg(scratch / "b.png"))
    yield Row("`photocd convert`, one file to PNG", mine, "FFmpeg", theirs, 2)


def batch(source: Path, out: Path) -> Trial:
    return timed(execute, *PHOTOCD, "convert", source, "-o", out, "--format", "jpeg", "--jobs", 2, "--overwrite")


def batches(files: list[Path], scratch: Path) -> Iterator[Row]:
    (out := scratch / "out").mkdir()
    peers: dict[str, Callable[[Path], object]] = {
        "FFmpeg": lambda f: execute(*FFMPEG, "-i", f, "-q:v", 2, out / f"{f.stem}.jpg"),
        "GraphicsMagick": lambda f: execute("gm", "convert", f"{f}[5]", "-quality", 95, out / f"{f.stem}.jpg"),
        "ImageMagick": lambda f: execute(imagemagick(), f"{f}[5]", "-quality", 95, out / f"{f.stem}.jpg", check=False),
    }
    hundred = linked_copies(files, scratch / "hundred", 100)

    def two_at_a_time(convert: Callable[[Path], object]) -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(convert, hundred))

    rivals = ([timed(two_at_a_time, convert)] for convert in peers.values())
    ours, *others = race(1, [batch(hundred[0].parent, out)], *rivals)
    for name, theirs in zip(peers, others, strict=True):
        least = 4 if name == "FFmpeg" else 2
        yield Row("`photocd convert`, 100 files to JPEG", ours, f"{name}, two at a time", theirs, least)


def disc_of_copies(files: list[Path], scratch: Path, count: int) -> tuple[Path, Path]:
    """A folder, and its ISO image."""
    (folder := scratch / "disc").mkdir()
    for number in range(count):
        shutil.copyfile(files[number % len(files)], folder / f"IMG{number + 1:04}.PCD")
    execute("genisoimage", "-quiet", "-XA", "-o", scratch / "disc.iso", folder)
    return folder, scratch / "disc.iso"


def raw_disc(files: list[Path], scratch: Path, rounds: int) -> Row:
    """Mode 2 Form 1 with true check codes. Addresses and parity, which a sound sector has no need of, are zeros."""
    folder, iso = disc_of_copies(files, scratch, 100)
    data = np.fromfile(iso, np.uint8).reshape(-1, SECTOR)
    sectors, codes = np.zeros((len(data), 2352), np.uint8), np.empty(len(data), "<u4")
    sectors[:, :24], sectors[:, 24:2072] = list(SYNC + b"\0\0\0\2" + b"\0\0\x08\0" * 2), data
    kernels.active.check_codes(sectors, codes, 16, 2072)
    sectors[:, 2072:2076] = codes[:, None].view(np.uint8)
    sectors.tofile(scratch / "disc.bin")
    os.sync()  # or the first run would wait for these to reach the disk
    raw, plain = race(rounds, *([batch(source, scratch / "discs")] for source in (scratch / "disc.bin", folder)))
    return Row("a disc of 100 from a raw `.bin`, with its check codes", raw, "ours from its folder", plain, 1 / 1.15)


def writing(photos: list[Path], scratch: Path, rounds: int) -> Row:
    def ours(ppm: Path) -> None:
        with Image.open(ppm) as image:
            photocd.write(scratch / "ours.pcd", np.asarray(image))

    ppms = [scratch / f"{number}.ppm" for number in range(len(photos))]
    for photo, ppm in zip(photos, ppms, strict=True):
        Image.fromarray(full_frame(photo)).save(ppm)
    peer = [timed(execute, imagemagick(), ppm, scratch / "peer.pcd") for ppm in ppms]
    mine, theirs = race(rounds, [timed(ours, ppm) for ppm in ppms], peer)
    return Row("`write` from a PPM, exact 16Base", mine, "ImageMagick, Base only", theirs, 1.5)


def rewriting(files: list[Path], scratch: Path, rounds: int) -> Iterator[Row]:
    target = scratch / "rewritten.pcd"

    def verify_and_copy(path: Path) -> None:
        """The copy is made as safely as any output: under a temporary name, and flushed to the disk."""
        with photocd.open(path) as pac:
            pac.verify()
        write_file(target, path.read_bytes())

    def top_planes(path: Path) -> photocd.Planes:
        with photocd.open(path) as pac:
            return pac.planes()

    turns = [steady(photocd.rewrite, f, target, turn=90) for f in files]
    turned, copied = race(rounds, turns, [steady(verify_and_copy, f) for f in files])
    yield Row("`rewrite` with a turn", turned, "our `verify` and a copy", copied, 1 / 2)
    optimising = [steady(photocd.rewrite, f, target, optimise=True) for f in files]
    optimised, written = race(rounds, optimising, [steady(photocd.write, target, top_planes(f)) for f in files])
    yield Row("`rewrite` with `optimise`", optimised, "our `write` of the decoded planes", written, 1)


def megabytes_above_imports(path: Path) -> float:
    code = (
        "import photocd, re, sys; read = photocd.read\n"
        "status = lambda name: int(re.search(name + r':\\s+(\\d+)', open('/proc/self/status').read())[1])\n"
        "before = status('VmRSS'); read(sys.argv[1]); print(status('VmHWM') - before)"
    )
    return int(execute(sys.executable, "-c", code, path)) * 1024 / 1e6


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measured(command: list[str], status: int = 0) -> Cost:
    """The memory is that of the largest process."""
    # Through a small process, since a child's peak starts from the size of its parent.
    code = (
        "import resource, subprocess as s, sys\n"
        f"assert s.run(sys.argv[1:], stdout=s.DEVNULL, stderr=s.DEVNULL).returncode == {status}\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    peak = subprocess.run([sys.executable, "-S", "-c", code, *command], check=True, capture_output=True).stdout
    return Cost(time.perf_counter() - start, int(peak) * 1024 / 1e6)


def batch_megabytes(files: list[Path], scratch: Path, count: int) -> float:
    folder = linked_copies(files, scratch / f"memory-{count}", count)[0].parent
    cost = measured([*PHOTOCD, "convert", str(folder), "-o", str(folder / "out"), "--format", "jpeg"])
    shutil.rmtree(folder)
    return cost.megabytes


def memory(files: list[Path], pro: list[Path], scratch: Path) -> list[tuple[str, float, float]]:
    hundred, thousand = (batch_megabytes(files, scratch, count) for count in (100, 1000))
    return [
        ("16Base to 8-bit RGB, above the imports", max(map(megabytes_above_imports, files)), 50),
        ("64Base to 8-bit RGB, above the imports", max(map(megabytes_above_imports, pro)), 180),
        (
            f"largest process of a batch of 1,000 (100 take {hundred:.0f} MB; target: within 10%)",
            thousand,
            1.1 * hundred,
        ),
    ]


def describe_machine() -> str:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["unknown processor"]
    versions = (first_line("ffmpeg", "-version"), first_line("gm", "version"), first_line(imagemagick(), "-version"))
    ffmpeg, gm, im = (re.findall(r"\d+\.\d+\.\d+", line)[0] for line in versions)
    return (
        f"{processor[0]}, {os.cpu_count()} cores; Python {sys.version.split()[0]}, numpy {np.__version__}, "
        f"Pillow {PIL.__version__}; FFmpeg {ffmpeg}, GraphicsMagick {gm}, ImageMagick {im}."
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = ("decoding", "region", "tables", "commands", "batches", "raw", "writing", "rewriting", "pure", "memory")
    parser.add_argument("--only", choices=parts, action="append", help="run only this part")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    samples = samples_folder()
    if samples is None:
        parser.error("PHOTOCD_SAMPLES must name the folder of sample files")
    if missing := [name for name in ("ffmpeg", "gm", imagemagick(), "genisoimage") if not shutil.which(name)]:
        parser.error(f"not installed: {', '.join(missing)}")
    if kernels.name() != "C":
        parser.error("the C kernels are not in use")
    compileall.compile_dir(Path(photocd.__file__).parent, quiet=1)  # as pip does; an editable install may lack it
    files, pro = sorted(samples.glob("kodak/*.PCD")), sorted(samples.glob("pro/PHOTO_CD/IMAGES/*.PCD"))
    wanted, rounds = arguments.only or parts, arguments.rounds
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        rows += decoding(files, pro, rounds) if "decoding" in wanted else []
        rows += parts_of_a_read(files, rounds) if "region" in wanted else []
        rows += tables(files, scratch, rounds) if "tables" in wanted else []
        rows += commands(files, scratch, rounds) if "commands" in wanted else []
        rows += batches(files, scratch) if "batches" in wanted else []
        rows += [raw_disc(files, scratch, rounds)] if "raw" in wanted else []
        rows += [writing(sorted(samples.glob("photos/*.jpg")), scratch, rounds)] if "writing" in wanted else []
        rows += rewriting(files, scratch, rounds) if "rewriting" in wanted else []
        rows += [pure_kernels(files, scratch, rounds)] if "pure" in wanted else []
        peaks = memory(files, pro, scratch) if "memory" in wanted else []
    print(describe_machine(), end="\n\n")
    print(table(("Work", "Ours, ms", "Peer", "Peer, ms", "Ratio", "Target", "Met"), (row.cells() for row in rows)))
    cells = ((work, f"{peak:.0f}", f"{most:.0f}", "yes" if peak <= most else "NO") for work, peak, most in peaks)
    print("\n" + table(("Peak memory", "MB", "Target", "Met"), cells) if peaks else "")
    return int(not all(row.met for row in rows) or any(peak > most for _, peak, most in peaks))


if __name__ == "__main__":
    sys.exit(main())
