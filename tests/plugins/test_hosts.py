"""The plug-ins for GIMP 3, Qt 6 and the desktop, in the real programs."""

import configparser
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from support import (
    FIXTURE,
    PHOTOCD,
    ROOT,
    linux_only,
    listing,
    make_tree,
    planes_of,
    psnr,
    reduced_by_pillow,
    run,
    zeroed,
)

import photocd

pytestmark = linux_only

READER = """
#include <QCoreApplication>
#include <QImageReader>
#include <cstdio>
int main(int count, char **words) {
    QCoreApplication application(count, words);
    QImageReader reader(words[1]);
    printf("%s %d %d", reader.canRead() ? "yes" : "no", reader.size().width(), reader.size().height());
    if (count > 3) reader.setScaledSize(QSize(atoi(words[3]), atoi(words[4])));
    return !reader.read().save(words[2]);
}"""

IN_GIMP = """
def call(name, **arguments):
    procedure = Gimp.get_pdb().lookup_procedure(name)
    config = procedure.create_config()
    for key, value in arguments.items():
        config.set_property(key, value)
    return procedure.run(config)

def file(name):
    return Gio.File.new_for_path(FOLDER + "/" + name)

def load(name):
    return Gimp.file_load(Gimp.RunMode.NONINTERACTIVE, file(name))

image = load("sound.pcd")
tags = "photocd" in image.get_metadata().serialize()
print("SEEN", image.get_width(), image.get_precision().value_nick, image.get_color_profile() is not None, tags)
Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, image, file("opened.tif"), None)
small = call("file-photocd-load", file=file("sound.pcd"), level="base", tone="clip", exposure=-1.0).index(1)
Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, small, file("small.tif"), None)
Gimp.file_save(Gimp.RunMode.NONINTERACTIVE, image, file("exported.pcd"), None)
print("DAMAGED", load("damaged.pcd").get_width())
print("BAD", load("cloud.pcd"), Gimp.get_pdb().get_last_error())
os.rename(FOLDER + "/python", FOLDER + "/gone")
print("MISSING", load("sound.pcd"), Gimp.get_pdb().get_last_error())
"""


def in_home(home):
    folders = {"HOME": home, "XDG_DATA_HOME": home / "data", "XDG_CONFIG_HOME": home / "config"}
    return os.environ | {name: str(folder) for name, folder in folders.items()}


def make_inputs(folder):
    shutil.copy(FIXTURE, folder / "sound.pcd")
    (folder / "damaged.pcd").write_bytes(zeroed(FIXTURE.read_bytes(), 200))
    (folder / "cloud.pcd").write_text("# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\n" * 99)


def test_the_desktop_entries_come_and_go(tmp_path):
    run(*PHOTOCD, "plugin", "install", "desktop", env=in_home(tmp_path))
    entries = [name for name in listing(tmp_path) if not name.endswith(".cache")]
    assert entries == ["data/applications/photocd.desktop", "data/thumbnailers/photocd.thumbnailer"]
    (entry := configparser.RawConfigParser()).read(tmp_path / "data/applications/photocd.desktop")
    assert sys.executable in entry["Desktop Entry"]["Exec"] and "image/x-photo-cd" in entry["Desktop Entry"]["MimeType"]
    run(*PHOTOCD, "plugin", "remove", "desktop", env=in_home(tmp_path))
    assert listing(tmp_path) == []


def test_qt_reads_through_the_plugin(tmp_path):
    run("qmake6", "--version")
    make_inputs(tmp_path)
    (home := tmp_path / "home").mkdir()
    run(*PHOTOCD, "plugin", "install", "qt", env=in_home(home))
    (tmp_path / "reader.cpp").write_text(READER)
    (tmp_path / "reader.pro").write_text("QT += gui\nSOURCES = reader.cpp\n")
    run("sh", "-c", "qmake6 && make", cwd=tmp_path)

    def read(name, *size):
        environment = os.environ | {"QT_PLUGIN_PATH": str(home / "data/photocd/qt6"), "QT_FORCE_STDERR_LOGGING": "1"}
        command = ["./reader", name, "out.ppm", *size]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=100)

    assert read("sound.pcd").stdout == "yes 1536 1024"
    assert np.array_equal(Image.open(tmp_path / "out.ppm"), photocd.read(FIXTURE))
    assert read("sound.pcd", "384", "256").returncode == 0
    assert np.array_equal(Image.open(tmp_path / "out.ppm"), reduced_by_pillow(photocd.read(FIXTURE), (384, 256)))
    damaged = read("damaged.pcd")
    assert damaged.returncode == 0 and "damaged" in damaged.stderr
    assert read("cloud.pcd").stdout.startswith("no")

    plugin = home / "data/photocd/qt6/imageformats/libphotocd.so"
    python = os.fsencode(sys.executable)
    plugin.write_bytes(plugin.read_bytes().replace(python, python[:-1] + b"?"))
    missing = read("sound.pcd")
    assert missing.returncode == 1 and "plugin install qt" in missing.stderr
    run(*PHOTOCD, "plugin", "remove", "qt", env=in_home(home))
    assert listing(home) == []


def test_gimp_opens_and_exports(tmp_path):
    if not os.environ.get("PHOTOCD_GIMP_ROOT"):
        pytest.skip("PHOTOCD_GIMP_ROOT does not name the folder that tools/gimp3.sh makes")
    make_inputs(tmp_path)
    (home := tmp_path / "home").mkdir()
    run(*PHOTOCD, "plugin", "install", "gimp", env=in_home(home))
    [plugin] = home.rglob("photocd.py")
    # GIMP runs inside Debian 13's folder, and photocd outside it.
    (python := tmp_path / "python").write_text(f'#!/bin/sh\nexec /usr/sbin/chroot /host {sys.executable} "$@"\n')
    python.chmod(0o755)
    plugin.write_text(plugin.read_text().replace(sys.executable, str(python)))
    script = f"import os\nfrom gi.repository import Gio\nFOLDER = {str(tmp_path)!r}\n{IN_GIMP}"
    gimp = ["gimp-console", "--quit", "--batch-interpreter=python-fu-eval", "-b", script]
    command = [ROOT / "tools/gimp3.sh", "run", *gimp]
    done = subprocess.run(command, env=in_home(home), capture_output=True, text=True, timeout=300)
    said = {line.split()[0]: line for line in done.stdout.splitlines() if line}
    assert said.get("SEEN", "").startswith("SEEN 1536 u16-non-linear True True"), done.stdout + done.stderr
    assert np.array_equal(tifffile.imread(tmp_path / "opened.tif"), photocd.read(FIXTURE, dtype="uint16"))
    expected = photocd.read(FIXTURE, "base", tone="clip", exposure=-1, dtype="uint16")
    assert np.array_equal(tifffile.imread(tmp_path / "small.tif"), expected)
    assert psnr(photocd.read(tmp_path / "exported.pcd", "base"), photocd.read(FIXTURE, "base")) > 28
    assert planes_of(tmp_path / "exported.pcd").y.shape == (2048, 3072)
    assert said["DAMAGED"] == "DAMAGED 1536" and "damaged.pcd" in done.stderr
    assert said["BAD"].startswith("BAD None") and "point cloud" in done.stdout + done.stderr
    assert "plugin install gimp" in said["MISSING"]
    run(*PHOTOCD, "plugin", "remove", "gimp", env=in_home(home))
    assert not Path(plugin).exists()


def test_open_with_is_registered_for_photo_cd_and_not_for_picture_cd(tmp_path):
    run("update-desktop-database", "--help")
    run(*PHOTOCD, "plugin", "install", "desktop", env=in_home(tmp_path))
    cache = (tmp_path / "data/applications/mimeinfo.cache").read_text()
    assert "image/x-photo-cd=photocd.desktop" in cache and "picturecd" not in cache


def test_with_only_gimp_2_nothing_is_installed(tmp_path):
    make_tree(tmp_path, {"config/GIMP/2.10/gimprc": b""})
    command = [*PHOTOCD, "plugin", "install", "gimp"]
    done = subprocess.run(command, env=in_home(tmp_path), capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "needs GIMP 3" in done.stderr and not (tmp_path / "config/GIMP/3.0").exists()
    make_tree(tmp_path, {"config/GIMP/3.0/gimprc": b""})
    assert b"installed" in run(*command, env=in_home(tmp_path))
