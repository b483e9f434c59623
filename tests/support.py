"""What several test modules share."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
import pytest
from harm import KINDS
from PIL import Image

import photocd
from photocd.cli import main
from photocd.conformance.differences import judge_planes, with_chroma_offsets
from photocd.conformance.peers import FFMPEG_CHROMA_OFFSETS
from photocd.core.levels import plane_shapes
from photocd.disc.catalogue import find_image_pac
from photocd.imagepac.pyramid import doubled, plane_error, reduced
from photocd.reader.decoder import open_picture
from photocd.reader.structures import read_structure

ROOT = Path(__file__).resolve().parents[1]
FIXTURE = ROOT / "fixtures/chart.pcd"
FIRST_RELEASE_FIXTURE = ROOT / "fixtures/chart-0.1.0.pcd"
SECTOR = 2048
KODAK = ("IMG0003", "IMG0004", "IMG0015", "IMG0019", "IMG0023", "IMG0024")
WHOLE_SECTOR_KINDS = ("zeros", "0xFF", "0x55", "text", "sector before")
PHOTOCD = (sys.executable, "-m", "photocd")
NOT_FOUND = "(No such file|cannot find|not found)"  # on POSIX, Windows and Wine
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


def cli(*arguments):
    """The command line, in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as exit:
            status = exit.code
    return Run(status, out.getvalue(), err.getvalue())


def run(program, *arguments, check=True, **options):
    """Another program's output. The test skips if it is not installed."""
    if not shutil.which(str(program)):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, timeout=900, check=False, **options)
    assert not check or done.returncode == 0, (done.stdout[-2000:], done.stderr[-2000:])
    return done.stdout


def python(code, *arguments, **environment):
    return run(sys.executable, "-c", code, *arguments, env=os.environ | environment).decode().strip()


def exiftool(path, *options):
    return json.loads(run("exiftool", "-json", *options, path, env=os.environ | {"TZ": "UTC"}), parse_float=str)[0]


def ffmpeg_verdict(path, planes, lowres=0):
    """FFmpeg's planes against ours, leaving out the corner that it gets wrong."""
    options = ("-v", "error", "-lowres", lowres, "-f", "image2", "-c:v", "photocd")
    data = run("ffmpeg", "-nostdin", *options, "-i", path, "-f", "rawvideo", "-pix_fmt", "yuv420p", "-")
    level = next(level for level in photocd.Level if level.size == planes.y.shape[::-1])
    verdict = judge_planes(data, with_chroma_offsets(planes, FFMPEG_CHROMA_OFFSETS), level).verdict
    return verdict.removesuffix(" but for the corner")


def textured_planes(level, seed=0):
    """Waves with grain, which cost about as many bits as film does."""
    random, planes = np.random.default_rng(seed), []
    for (height, width), middle, swing in zip(
        plane_shapes(photocd.Level(level)), (110, 156, 137), (40, 9, 9), strict=True
    ):
        across, down = (swing * np.sin(np.linspace(seed, seed + 9 + n, side)) for n, side in enumerate((width, height)))
        grain = random.integers(-2, 3, (height, width), np.int16)
        planes.append((middle + across.astype(np.int16) + down.astype(np.int16)[:, None] + grain).astype(np.uint8))
    if photocd.Level(level) is photocd.Level.X4_BASE:
        planes[1:] = [doubled(reduced(plane)) for plane in planes[1:]]
    return photocd.Planes(*planes)


def flat_planes(level, codes=(79, 156, 137)):
    shapes = plane_shapes(photocd.Level(level))
    return photocd.Planes(*(np.full(shape, code, np.uint8) for shape, code in zip(shapes, codes, strict=True)))


def written(picture, *level, **options):
    photocd.write(file := io.BytesIO(), picture, *level, **options)
    return file.getvalue()


def planes_of(source, *level, **options):
    with photocd.open(source) as pac:
        return pac.planes(*level, **options)


def structure_of(source):
    with open_picture(find_image_pac(source)) as pac:
        return read_structure(pac.ref, pac.source, pac.header.attributes, with_extension=True)


def rewritten(source, **changes):
    photocd.rewrite(source, file := io.BytesIO(), **changes)
    return file.getvalue()


def findings_of(source):
    with photocd.open(source) as pac:
        return pac.verify()


def concealed(data, *level):
    with pytest.warns(photocd.DamageWarning) as caught:
        planes = planes_of(data, *level, on_damage="conceal")
    return planes, caught[0].message.findings


def named_sectors(findings):
    return {sector for finding in findings for sector in finding.sectors}


def psnr(first, second):
    return plane_error([first], [second])[0]


def reduced_by_pillow(pixels, size):
    return np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS))


def harmed(data, kind, *sectors, seed=0):
    """With one of the kinds of `tools/harm.py` in each sector."""
    for sector in sorted(sectors, reverse=True):
        data = KINDS[kind](data, sector, np.random.default_rng(seed))
    return data


def same(first, second):
    return all(np.array_equal(a, b) for a, b in zip(first, second, strict=True))


def patched(data, offset, replacement):
    return data[:offset] + replacement + data[offset + len(replacement) :]


def zeroed(data, *sectors):
    for sector in sectors:
        data = patched(data, sector * SECTOR, bytes(SECTOR))
    return data


def s4_of(data):
    return int.from_bytes(data[0xE03:0xE05])


def make_tree(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def listing(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def pict(data, at):
    return (bytes(522) + bytes.fromhex("001102ff0c00") + b"\x82\0 PCD_IPI decoy").ljust(at, b"\1") + data + b"\0\xff"


def macbinary(data):
    return (b"\0\7IMG0001".ljust(83, b"\0") + len(data).to_bytes(4)).ljust(128, b"\0") + data + b"resource fork"


METADATA = photocd.Metadata(
    scan_time=datetime(1994, 5, 6, 7, 8, 9, tzinfo=UTC),
    medium=photocd.Medium.COLOUR_REVERSAL,
    scanner_vendor="Vendor",
    scanner_pixel_size=11.48,
    photofinisher="Photo Lab",
    film_term=72,
    scene_balance=photocd.SceneBalance.NEUTRAL,
    copyright_restricted=True,
    rights_file="RIGHTS.USE",
    compression_class=3,
    quarter_turns=3,
)


def raw_image(folder, files):
    """An XA disc image with true check codes. vcdimager insists on a film, which goes in a track of its own."""
    make_tree(folder / "tree", files)
    film = ("-f", "lavfi", "-i", "color=s=352x288:d=0.2", "-target", "pal-vcd", folder / "film.mpg")
    run("ffmpeg", "-nostdin", "-v", "error", *film)
    folders = sorted({str(parent) for name in files for parent in PurePosixPath(name).parents} - {"."})
    options = [*(f"--add-dir={name}" for name in folders), *(f"--add-file=tree/{name},{name}" for name in files)]
    run("vcdimager", "-q", *options, "-c", "disc.cue", "-b", "disc.bin", "film.mpg", cwd=folder)
    return (folder / "disc.bin").read_bytes()
