"""Builds the wheel and tests it as cibuildwheel does: its commands, in an environment with only what it installs.

    python tools/try_wheel.py

All of that is read from `[tool.cibuildwheel]` in pyproject.toml. It is for Linux.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def copy(names: list[str], folder: Path) -> Path:
    folder.mkdir()
    for name in names:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def main() -> int:
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["cibuildwheel"]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source = copy(["photocd", "pyproject.toml", "setup.py", "MANIFEST.in", "README.md"], scratch / "source")
        subprocess.run([sys.executable, "-m", "venv", scratch / "venv"], check=True)
        pip = [str(scratch / "venv/bin/python"), "-m", "pip", "-q"]
        subprocess.run([*pip, "wheel", "--no-deps", "-w", scratch, source], check=True)
        wheel = f"{next(scratch.glob('*.whl'))}[{','.join(settings['test-extras'])}]"
        subprocess.run([*pip, "install", wheel, *settings["test-requires"]], check=True)
        # Its container has shells, but no real files, no other programs, and no variable that makes a skip a failure.
        for shell in ("sh", "bash"):
            (scratch / "venv/bin" / shell).symlink_to(f"/bin/{shell}")
        environment = {
            "PATH": str(scratch / "venv/bin"),
            "HOME": str(scratch),
            "LANG": os.environ.get("LANG", "C.UTF-8"),
        }
        command, folder = " && ".join(settings["test-command"]), copy(settings["test-sources"], scratch / "tests")
        return subprocess.run(command, shell=True, cwd=folder, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
