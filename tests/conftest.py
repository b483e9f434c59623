import os
import shutil
import sys
from datetime import timedelta

import numpy as np
import pytest
from benchmark_conformance import build_decoder
from discs import INFO, NAMES, genisoimage
from hypothesis import HealthCheck, settings
from peers import samples_folder
from support import ROOT, SECTOR, make_tree, planes_of, run, textured_planes, written

import photocd
from photocd import kernels
from photocd.conformance.kit import write_kit
from photocd.conformance.manifest import read_kit
from photocd.imagepac.disc_files import pack_overview
from photocd.kernels import _plain
from photocd.storage.locks import locked

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=timedelta(seconds=60),
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    # A fork has no real files, and says so with an empty PHOTOCD_SAMPLES.
    is_excused = os.environ.get("PHOTOCD_SAMPLES") == "" and "samples" in getattr(item, "fixturenames", ())
    if report.skipped and os.environ.get("CI") and sys.platform == "linux" and not is_excused:
        report.outcome, report.longrepr = "failed", f"nothing may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def speedups():
    try:
        from photocd.kernels import _speedups
    except ImportError:
        pytest.skip("the C kernels are not built")
    return _speedups


@pytest.fixture(params=["C", "plain"])
def either_kernels(request, monkeypatch):
    monkeypatch.setattr(kernels, "active", request.getfixturevalue("speedups") if request.param == "C" else _plain)


@pytest.fixture(scope="session")
def samples():
    return samples_folder() or pytest.skip("PHOTOCD_SAMPLES does not name the folder of real files")


@pytest.fixture(scope="session")
def planes():
    return textured_planes("16base")


@pytest.fixture(scope="session")
def pac_bytes(planes):
    return written(planes)


@pytest.fixture(scope="session")
def pro_disc(tmp_path_factory):
    """A folder with one 64Base picture, and that picture's planes. Tests that change it copy it first."""
    folder, planes = tmp_path_factory.mktemp("pro"), textured_planes("64base")
    photocd.write_disc(folder, [planes])
    return folder, planes


@pytest.fixture(scope="session")
def small_pacs():
    """Four different Base-only Image Pacs; the second is portrait."""
    return [written(textured_planes("base", n), metadata={"quarter_turns": int(n == 1)}) for n in range(4)]


@pytest.fixture
def random():
    return np.random.default_rng(1992)


@pytest.fixture(scope="session")
def kodak(samples):
    """The bytes of the six real files."""
    return [path.read_bytes() for path in sorted(samples.glob("kodak/*.PCD"))]


@pytest.fixture(scope="session")
def files(small_pacs):
    overview = pack_overview([(planes_of(data, "base/16"), int(number == 1)) for number, data in enumerate(small_pacs)])
    extras = {"PHOTO_CD/INFO.PCD": INFO, "PHOTO_CD/OVERVIEW.PCD": overview, "PHOTO_CD/STARTUP.PCD": small_pacs[0]}
    return dict(zip(NAMES, small_pacs, strict=True)) | extras


@pytest.fixture(scope="session")
def iso(files, tmp_path_factory):
    return genisoimage(make_tree(tmp_path_factory.mktemp("tree"), files))


@pytest.fixture(scope="session")
def sessions(small_pacs, tmp_path_factory):
    """Three sessions as (address, sectors), with the gaps that a CD has between them."""
    folder, found, whole = tmp_path_factory.mktemp("sessions"), [], b""
    for number, (pictures, gap) in enumerate((((0, 1), 0), ((2,), 11_400), ((3,), 6_900))):
        tree = make_tree(folder / str(number), {NAMES[index]: small_pacs[index] for index in pictures})
        address = len(whole) // SECTOR + gap
        (folder / "so-far.iso").write_bytes(whole)
        grow = ("-M", folder / "so-far.iso", "-C", f"{found[-1][0]},{address}") if found else ()
        run("xorriso", "-as", "mkisofs", "-quiet", *grow, "-o", folder / "new.iso", tree)
        found.append((address, (folder / "new.iso").read_bytes()))
        whole = whole.ljust(address * SECTOR, b"\0") + found[-1][1]
        (folder / "new.iso").unlink()
    return found


def shared_folder(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session")
def kit(tmp_path_factory):
    """The kit, which all the workers of a run share. Tests that change it copy a part first."""
    shared = shared_folder(tmp_path_factory)
    with locked(shared / "kit.lock", wait=600):
        if not (shared / "kit/manifest.json").exists():
            write_kit(shared / "kit")
    return read_kit(shared / "kit")


@pytest.fixture(scope="session")
def c_decoder(tmp_path_factory):
    """The command of tools/faulty_decoder.c, which is right unless the variable FAULT names a fault."""
    if not shutil.which("gcc"):
        pytest.skip("gcc is not installed")
    return f"{build_decoder(tmp_path_factory.mktemp('decoder'))} {{input}} {{number}} {{output}}"


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """photocd.html, which all the workers of a run share."""
    if not (os.environ.get("PHOTOCD_EMSCRIPTEN") and shutil.which("chromium")):
        pytest.skip("it needs chromium, and Emscripten in the folder PHOTOCD_EMSCRIPTEN")
    path = shared_folder(tmp_path_factory) / "photocd.html"
    with locked(path.with_suffix(".lock"), wait=600):
        if not path.exists():
            run(sys.executable, ROOT / "tools/build_page.py", "-o", path)
    assert path.stat().st_size < 20e6
    return path
