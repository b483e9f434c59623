"""Measures large batches against small ones, and a zipped disc image against a plain one, for docs/speed.md.

    PHOTOCD_SAMPLES=... python tools/benchmark_batches.py

It needs Linux, genisoimage and 2 GB in the temporary folder. The exit status is 1 if a target is missed.
"""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import NamedTuple

from benchmark import PHOTOCD, describe_machine, disc_of_copies, linked_copies, timed
from peers import samples_folder
from tables import table

FULL_DISC = 160  # pictures


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def convert(source: Path, *options: str) -> Cost:
    """The memory is that of the largest process."""
    with tempfile.TemporaryDirectory() as output:
        command = [*PHOTOCD, "convert", str(source), "-o", output, "--format", "jpeg", "--record", f"{output}/record"]
        start = time.perf_counter()
        process = subprocess.Popen([*command, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, command)
        return Cost(time.perf_counter() - start, usage.ru_maxrss / 1000)


def inflate(archive: Path) -> None:
    with zipfile.ZipFile(archive) as opened, opened.open("disc.iso") as member:
        while member.read(1 << 20):
            pass


def zipped_image(files: list[Path], scratch: Path) -> list[tuple[str, float, float]]:
    disc_of_copies(files, scratch, FULL_DISC)
    with zipfile.ZipFile(scratch / "disc.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(scratch / "disc.iso", "disc.iso")
    plain, zipped = convert(scratch / "disc.iso"), convert(scratch / "disc.zip")
    inflations = (zipped.seconds - plain.seconds) / timed(inflate, scratch / "disc.zip")()
    image = f"a deflated image of {(scratch / 'disc.iso').stat().st_size / 1e6:.0f} MB"
    return [
        (f"{image}: time beyond the plain image's, over one inflation by `zipfile`", inflations, 2),
        (
            f"its memory, with all workers in one process, over the plain image's {plain.megabytes:.0f} MB",
            zipped.megabytes / plain.megabytes,
            2,
        ),
    ]


def many_pictures(files: list[Path], scratch: Path) -> list[tuple[str, float, float]]:
    for count in (1000, 10_000):
        linked_copies(files, scratch / str(count), count)
    few, many = (convert(scratch / str(count), "--level", "base/16") for count in (1000, 10_000))
    return [
        ("10,000 pictures at Base/16 against 1,000: time for each", many.seconds / few.seconds / 10, 1.2),
        (f"their memory, over {few.megabytes:.0f} MB", many.megabytes / few.megabytes, 1.5),
    ]


def main() -> int:
    if not (samples := samples_folder()):
        sys.exit("PHOTOCD_SAMPLES must name the folder of real files")
    files = sorted(samples.glob("kodak/*.PCD"))
    with tempfile.TemporaryDirectory() as scratch:
        rows = many_pictures(files, Path(scratch)) + zipped_image(files, Path(scratch))
    cells = [(work, f"{ratio:.2f}", f"at most {most}", "yes" if ratio <= most else "NO") for work, ratio, most in rows]
    print(describe_machine(), table(("Batch", "Ratio", "Target", "Met"), cells), sep="\n\n")
    return int(any(ratio > most for _, ratio, most in rows))


if __name__ == "__main__":
    sys.exit(main())
