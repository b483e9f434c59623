"""Puts the plug-ins for GIMP, Qt and the desktop in the user's own folders, and takes them away.

Each runs the Python that installed it, so it has to be installed again if that moves.
"""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

from ..core.errors import PhotoCDError
from ..core.text import printable
from ..storage.files import write_file
from . import thumbnailer
from .thumbnailer import user_folder

_COMMAND = [sys.executable, "-P", "-m", "photocd"]
_UPDATER = "update-desktop-database"
_QT_PROJECT = "TEMPLATE = lib\nCONFIG += plugin release\nQT += gui\nTARGET = photocd\nSOURCES = qt_plugin.cpp\n"


def install(host: str) -> list[Path]:
    """Installs a plug-in, and returns the files that were written."""
    contents = {"gimp": _for_gimp, "qt": _for_qt, "desktop": _for_the_desktop}[host]()
    for path, data in zip(paths := _paths(host), contents * len(paths) if host == "gimp" else contents, strict=True):
        write_file(path, data)
        if host == "gimp":
            path.chmod(0o755)
    if host == "desktop":
        _update_desktop_database(paths[-1].parent)
    return paths


def remove(host: str) -> list[Path]:
    """Removes a plug-in, and returns the files that were there."""
    present = [path for path in _paths(host) if path.exists()]
    for path in present:
        path.unlink()
        with contextlib.suppress(OSError):
            for folder in path.parents[:3] if host == "gimp" else ():  # an empty 3.0 would pass for GIMP's own
                folder.rmdir()
    if host == "desktop" and present:
        _update_desktop_database(_paths(host)[-1].parent)
    return present


def can_register_types() -> bool:
    """Whether "Open with" can be told which files the viewer opens."""
    return bool(shutil.which(_UPDATER))


def _update_desktop_database(folder: Path) -> None:
    """Makes again the cache in which a desktop looks up the programs for a type of file."""
    if not any(folder.rglob("*.desktop")):
        (folder / "mimeinfo.cache").unlink(missing_ok=True)
    elif can_register_types():
        done = subprocess.run([_UPDATER, folder], capture_output=True, text=True, check=False)
        if done.returncode:
            raise PhotoCDError(printable(f"{_UPDATER} failed: {done.stderr.strip()[-400:]}"))


def qt_folder() -> Path:
    """The folder that QT_PLUGIN_PATH must name."""
    return user_folder("XDG_DATA_HOME") / "photocd/qt6"


def _paths(host: str) -> list[Path]:
    data, config = user_folder("XDG_DATA_HOME"), user_folder("XDG_CONFIG_HOME")
    if host == "qt":
        return [qt_folder() / "imageformats/libphotocd.so", config / "environment.d/photocd-qt.conf"]
    if host == "desktop":
        return [thumbnailer.entry_path(), data / "applications/photocd.desktop"]
    gimp = _gimp_folder()
    # Each minor version has a folder of its own, which it makes when it first runs.
    return [folder / "plug-ins/photocd/photocd.py" for folder in sorted(gimp.glob("3.*")) or [gimp / "3.0"]]


def _gimp_folder() -> Path:
    others = {"win32": Path(os.environ.get("APPDATA", "")), "darwin": Path.home() / "Library/Application Support"}
    return others.get(sys.platform, user_folder("XDG_CONFIG_HOME")) / "GIMP"


def _refuse_older_gimp() -> None:
    """Raises if GIMP 2 is here and GIMP 3 has never run. GIMP 3 takes over the settings only if it has no folder."""
    gimp = _gimp_folder()
    has_older = any(gimp.glob("2.*")) or any(Path.home().glob(".gimp-2.*"))
    has_only_older_program = shutil.which("gimp-2.10") and not any(shutil.which(f"gimp-3.{n}") for n in range(0, 10, 2))
    has_run = any([path.name for path in folder.iterdir()] != ["plug-ins"] for folder in gimp.glob("3.*/"))
    if not has_run and (has_older or (has_only_older_program and not any(gimp.glob("3.*")))):
        raise PhotoCDError("the plug-in needs GIMP 3, and only GIMP 2 has been found; start GIMP 3 once, and try again")


def _source(name: str) -> str:
    return (resources.files(__package__) / "hosts" / name).read_text()


def _for_gimp() -> list[bytes]:
    _refuse_older_gimp()
    return [_source("gimp_plugin.py.txt").replace("PHOTOCD = []", f"PHOTOCD = {_COMMAND!a}").encode()]


def _for_the_desktop() -> list[bytes]:
    lines = (
        "[Desktop Entry]",
        "Type=Application",
        "Name=Photo CD",
        "Comment=See, correct and save the pictures of a Kodak Photo CD",
        f"Exec={thumbnailer.quoted_python()} -P -m photocd view %F",
        "Icon=media-optical",
        "Terminal=true",  # closing it ends the viewer
        "MimeType=image/x-photo-cd;application/x-cd-image;application/x-cue;",
        "Categories=Graphics;Viewer;",
    )
    return [thumbnailer.entry(), os.fsencode("\n".join(lines) + "\n")]


def _for_qt() -> list[bytes]:
    """Builds the Qt plug-in, which must be compiled against the Qt that will load it."""
    if not (sys.platform.startswith(("linux", "freebsd")) and all(map(shutil.which, ("qmake6", "make", "c++")))):
        raise PhotoCDError(
            "the Qt plug-in is built on Linux with qmake6, make and g++: apt install qt6-base-dev make g++"
        )
    program, *arguments = (
        'QFile::decodeName("' + "".join(f"\\{byte:03o}" for byte in os.fsencode(word)) + '")' for word in _COMMAND
    )
    files = {
        "qt_plugin.cpp": _source("qt_plugin.cpp"),
        "command.h": f"#define PHOTOCD_PROGRAM {program}\n#define PHOTOCD_ARGUMENTS {{{', '.join(arguments)}}}\n",
        "keys.json": json.dumps({"Keys": ["pcd"], "MimeTypes": ["image/x-photo-cd"]}),
        "photocd.pro": _QT_PROJECT,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        for command in ("qmake6", "make"):
            if (done := subprocess.run([command], cwd=folder, capture_output=True, text=True, check=False)).returncode:
                raise PhotoCDError(printable(f"{command} could not build the Qt plug-in: {done.stderr.strip()[-400:]}"))
        setting = f"QT_PLUGIN_PATH={qt_folder()}${{QT_PLUGIN_PATH:+:$QT_PLUGIN_PATH}}\n"
        return [Path(folder, "libphotocd.so").read_bytes(), os.fsencode(setting)]
