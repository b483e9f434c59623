"""The other programs that the tools and tests measure against, and the sample files."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from photocd.conformance.peers import imagemagick as imagemagick
from photocd.core.arrays import Array


def samples_folder() -> Path | None:
    folder = os.environ.get("PHOTOCD_SAMPLES")
    return Path(folder).resolve() if folder and os.path.isdir(folder) else None


def first_line(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.partition("\n")[0]


def full_frame(path: Path) -> Array:
    """A photograph turned landscape and Lanczos-cropped to 3072 x 2048."""
    with Image.open(path) as opened:
        image = ImageOps.exif_transpose(opened).convert("RGB")
    landscape = image.transpose(Image.Transpose.ROTATE_90) if image.height > image.width else image
    return np.asarray(ImageOps.fit(landscape, (3072, 2048), Image.Resampling.LANCZOS))


def cube_text(side: int, function: Callable[[Array], Array]) -> str:
    """A 3D .cube file of a function of RGB."""
    rgb = np.indices((side,) * 3).reshape(3, -1).T[:, ::-1] / (side - 1)
    return f"LUT_3D_SIZE {side}\n" + "".join("{:.8f} {:.8f} {:.8f}\n".format(*row) for row in function(rgb).tolist())


def openjdk_profile() -> bytes | None:
    """A real ICC profile that starts from PhotoYCC; None without a Java compiler."""
    if not shutil.which("javac"):
        return None
    data = "java.awt.color.ICC_Profile.getInstance(java.awt.color.ColorSpace.CS_PYCC).getData()"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "Profile.java")
        main = (
            f"public static void main(String[] a) throws Exception {{ System.out.write({data}); System.out.flush(); }}"
        )
        source.write_text(f"class Profile {{ {main} }}")
        return subprocess.run(["java", source], capture_output=True, check=True).stdout
