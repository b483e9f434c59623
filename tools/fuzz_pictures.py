"""Feeds the picture loader changed files of many kinds, and names those that kill it.

    python tools/fuzz_pictures.py [--trials N]

The decoders are other people's C code, which atheris cannot see into, so this changes bytes at random.
Each kind runs in a process of its own. A find is saved in build/fuzz, and the exit status is then 1.
"""

import argparse
import contextlib
import io
import multiprocessing
import signal
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import Image

import photocd
from photocd.conformance.chart import chart
from photocd.pictures.loading import load_picture

FINDS = Path(__file__).resolve().parents[1] / "build/fuzz"
_COMPRESSIONS = ("lzw", "zlib", "packbits", "zstd", "lzma", "jpeg", "webp", "png", "jpeg2000", "jpegxl", "lerc")
_LONGEST = 20  # seconds for one file


def seeds() -> Iterator[tuple[str, bytes]]:
    deep = (np.clip(chart(48, 32), 0, 1) * 65535).astype(np.uint16)
    rgb = (deep >> 8).astype(np.uint8)
    for compression in _COMPRESSIONS:
        for layout, tile in (("strips", None), ("tiles", (16, 16))):
            tifffile.imwrite(file := io.BytesIO(), rgb, compression=compression, tile=tile)
            yield f"{compression}-{layout}.tif", file.getvalue()
    for name, pixels in (("16", deep), ("float", deep.astype(np.float32))):
        tifffile.imwrite(file := io.BytesIO(), pixels, compression="lzw", predictor=True)
        yield f"predictor-{name}.tif", file.getvalue()
    for compression in ("group3", "group4", "tiff_ccitt"):
        Image.fromarray(rgb).convert("1").save(file := io.BytesIO(), "TIFF", compression=compression)
        yield f"{compression}.tif", file.getvalue()
    for format in ("PNG", "JPEG", "WEBP", "AVIF", "GIF", "BMP", "JPEG2000", "PPM", "TGA", "PCX"):
        Image.fromarray(rgb).save(file := io.BytesIO(), format)
        yield f"plain.{format.lower()}", file.getvalue()
    yield "deep.png", bytes(imagecodecs.png_encode(deep))
    yield "deep.avif", bytes(imagecodecs.avif_encode(deep >> 6, bitspersample=10))


def _try_changes(seed: bytes, trials: int, latest: Path) -> None:
    warnings.simplefilter("ignore")
    random = np.random.default_rng(len(seed))
    for _ in range(trials):
        data = np.frombuffer(seed, np.uint8).copy()
        places = random.integers(0, min(len(data), random.choice([300, len(data)])), random.integers(1, 5))
        data[places] = random.integers(0, 256, len(places))
        latest.write_bytes(data.tobytes())
        signal.alarm(_LONGEST)
        with contextlib.suppress(photocd.PictureError):
            load_picture(data.tobytes())
    latest.unlink()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trials", type=int, default=2000, help="for each kind (default 2,000)")
    trials, finds = parser.parse_args().trials, 0
    FINDS.mkdir(parents=True, exist_ok=True)
    for name, seed in seeds():
        process = multiprocessing.Process(target=_try_changes, args=(seed, trials, FINDS / name))
        process.start()
        process.join()
        print(f"{name}: {f'exit status {process.exitcode}' if process.exitcode else 'no find'}", flush=True)
        finds += bool(process.exitcode)
    return int(bool(finds))


if __name__ == "__main__":
    sys.exit(main())
