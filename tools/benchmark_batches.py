"""Measures large batches, packed sources, `archive` and the refusal of oversized files, for docs/speed.md.

    PHOTOCD_SAMPLES=... python tools/benchmark_batches.py [PART ...]

PARTS names the parts. It needs Linux, genisoimage, 7z, chdman and 5 GB in the temporary folder.
The exit status is 1 if a target is missed.
"""

import os
import random
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from benchmark import PHOTOCD, Cost, describe_machine, disc_of_copies, execute, linked_copies, measured, race, timed
from peers import samples_folder
from PIL import Image
from tables import table

import photocd
from photocd.jobs.metadata.edits import LARGEST_FILE, Edits, SavedEdit
from photocd.jobs.provenance.fingerprint import BAND_COUNT

FULL_DISC = 160  # pictures


def convert(source: Path, *options: str) -> Cost:
    with tempfile.TemporaryDirectory() as output:
        command = [*PHOTOCD, "convert", str(source), "-o", output, "--format", "jpeg", "--record", f"{output}/record"]
        return measured([*command, *options])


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


def many_edits(files: list[Path], scratch: Path) -> list[tuple[str, float, float]]:
    folder, numbers, costs = linked_copies(files, scratch / "edited", 200)[0].parent, random.Random(0), []
    for count in (1, 20_000):
        pictures = (numbers.randbytes(2 * BAND_COUNT).hex(" ", 2) for _ in range(count))
        edits = Edits([SavedEdit("IMG0001.PCD", {"exposure": 1}, picture) for picture in pictures])
        (scratch / "edits.json").write_bytes(edits.as_bytes())
        costs.append(convert(folder, "--level", "base/16", "--edits", str(scratch / "edits.json")).seconds)
    return [("200 pictures at Base/16 with 20,000 edits: time, over that with one edit", costs[1] / costs[0], 2)]


def large_sheets(files: list[Path], scratch: Path) -> Iterator[tuple[str, float, float]]:
    folder = linked_copies(files, scratch / "sheet", 1000)[0].parent
    for suffix in ("jpg", "png", "pdf"):
        cost = measured([*PHOTOCD, "sheet", str(folder), "-o", str(scratch / f"sheet.{suffix}")])
        yield f"a sheet of 1,000 pictures as {suffix}: memory, MB", cost.megabytes, 300


def refusals(files: list[Path], scratch: Path) -> list[tuple[str, float, float]]:
    """Files far beyond the limit on size, and the costliest that we know of just within it."""
    fillings = {
        "--edits": [(b"[", b"[],"), (b'{"pictures":[', b'"' + b"x" * 28 + b'",'), (b'"\xf0\x9f\x98\x80', b"x")],
        "--tone": [
            (b"LUT_3D_SIZE 65\n", b"0.12345678901 " * 3 + b"\n"),
            (b"LUT_3D_SIZE 2", b"\n"),
            (b"#\xf0\x9f\x98\x80", b" 1"),
        ],
    }
    costs, output = [], str(scratch / "refused.pcd")
    for flag, size in ((flag, size) for flag in fillings for size in (63_000_000, LARGEST_FILE - 100)):
        for start, filling in fillings[flag]:
            (path := scratch / "large.cube").write_bytes(start + filling * (size // len(filling)))
            costs.append(measured([*PHOTOCD, "convert", str(files[0]), "-o", f"{output}.jpg", flag, str(path)], 2))
    Image.new("1", (20_000_000, 1)).save(scratch / "long.png")
    costs.append(measured([*PHOTOCD, "encode", str(scratch / "long.png"), "-o", output], 1))
    return [
        (f"refusing {len(costs)} oversized edits, `.cube` and PNG files: the longest, s", max(costs).seconds, 1),
        ("their largest memory, MB", max(cost.megabytes for cost in costs), 200),
    ]


def packed_forms(files: list[Path], scratch: Path) -> Iterator[tuple[str, float, float]]:
    forms = {
        "tar.gz": ("tar -czf a.tar.gz disc", "tar -xzf ../a.tar.gz"),
        "7z": ("7z a -mx1 a.7z disc", "7z x ../a.7z"),
        "chd": ("chdman createcd -c cdzl -i disc.iso -o a.chd", "chdman extractcd -i ../a.chd -o a.cue"),
    }
    small, large = scratch / "packed-24", scratch / "packed-96"
    for folder, count in ((small, 24), (large, 96)):
        folder.mkdir()
        disc_of_copies(files, folder, count)
    plain = convert(large / "disc").seconds
    for suffix, (pack, unpack) in forms.items():
        for folder in (small, large):
            subprocess.run(pack.split(), cwd=folder, check=True, capture_output=True)
        (into := large / suffix).mkdir()
        unpacking = timed(subprocess.run, unpack.split(), cwd=into, check=True, capture_output=True)()
        few, many = (convert(folder / f"a.{suffix}") for folder in (small, large))
        work = f"96 pictures in a {suffix}: time, over its own unpacker's and the folder's"
        yield work, many.seconds / (unpacking + plain), 1.5
        yield f"their memory, over {few.megabytes:.0f} MB for 24", many.megabytes / few.megabytes, 1.15


def bags(files: list[Path], scratch: Path) -> list[tuple[str, float, float]]:
    def cost(command: str, source: Path, *options: str) -> Cost:
        os.sync()  # or this would wait for the run before
        with tempfile.TemporaryDirectory() as output:
            return measured([*PHOTOCD, command, str(source), "-o", output, *options])

    def copying() -> float:
        with tempfile.TemporaryDirectory() as output:
            return timed(
                subprocess.run, f"cp -rL '{folder}' '{output}' && sync -f '{output}'", shell=True, check=True
            )()

    folder = linked_copies(files, scratch / "bagged", 72)[0].parent
    ours, masters, copies = race(
        3,
        [lambda: cost("archive", folder).seconds],
        [lambda: cost("convert", folder, "--depth", "16").seconds],
        [copying],
    )
    ratio = ours / (masters + copies)
    first, again = (timed(execute, *PHOTOCD, "archive", folder, "-o", scratch / "kept")() for _ in range(2))
    photocd.write(small := scratch / "small.pcd", photocd.read(files[0], "base"), "base")
    few, many = (cost("archive", linked_copies([small], scratch / f"bag-{n}", n)[0].parent) for n in (100, 1000))
    return [
        ("`archive` of 72 pictures: time, over making the masters and copying the sources", ratio, 1.3),
        ("the same again, with nothing to do: time, over the first run's", again / first, 0.1),
        (
            f"its memory for 1,000 pictures at Base, over {few.megabytes:.0f} MB for 100",
            many.megabytes / few.megabytes,
            1.1,
        ),
    ]


PARTS = (many_pictures, many_edits, large_sheets, refusals, zipped_image, packed_forms, bags)


def main() -> int:
    if not (samples := samples_folder()):
        sys.exit("PHOTOCD_SAMPLES must name the folder of real files")
    files = sorted(samples.glob("kodak/*.PCD"))
    with tempfile.TemporaryDirectory() as scratch:
        parts = (part for part in PARTS if part.__name__ in sys.argv or not sys.argv[1:])
        rows = [row for part in parts for row in part(files, Path(scratch))]
    cells = [(work, f"{ratio:.2f}", f"at most {most}", "yes" if ratio <= most else "NO") for work, ratio, most in rows]
    print(describe_machine(), table(("Batch", "Figure", "Target", "Met"), cells), sep="\n\n")
    return int(any(ratio > most for _, ratio, most in rows))


if __name__ == "__main__":
    sys.exit(main())
