"""The package installs in each way that people get it, and runs away from the checkout."""

import os
import shutil
import sys
from urllib.request import ProxyHandler, build_opener

import pytest
from support import FIXTURE, ROOT, posix_only, run
from viewing import viewer

CHECK = """
import photocd, photocd.cli, pathlib, sys
home = pathlib.Path(photocd.__file__).parent
assert home.parent == pathlib.Path(sys.argv[1])
assert (home / "py.typed").exists() and (home / "plugins/napari.yaml").exists()
assert sorted(file.name for file in home.glob("viewer/page/*")) == sys.argv[3:]
assert photocd.Metadata(film_term=72).film and photocd.read(sys.argv[2]).shape == (1024, 1536, 3)
photocd.cli.main(["--version"])
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "photocd", folder / "photocd", ignore=shutil.ignore_patterns("*.so", "__pycache__"))
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, folder)
    for command in (("init",), ("add", "."), ("-c", "user.name=test", "-c", "user.email=", "commit", "-m", "All")):
        run("git", *command, cwd=folder)
    run(sys.executable, "-m", "build", "--no-isolation", cwd=folder)
    return folder


@pytest.mark.parametrize("way", ["wheel", "sdist", "git", "clang", "no compiler"])
@posix_only
def test_it_installs_and_runs(speedups, source, tmp_path, way):
    package = (
        f"git+{source.as_uri()}" if way == "git" else next(source.glob("dist/*.whl" if way == "wheel" else "dist/*.gz"))
    )
    compiler = {"no compiler": {"CC": "false"}, "clang": {"CC": "clang"}}.get(way, {})
    if way == "clang":
        run("clang", "--version")
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir", "--target", tmp_path / "site")
    run(sys.executable, "-m", "pip", "install", *options, package, env=os.environ | compiler)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PHOTOCD_PURE": "0"}
    # An editable install would lend its C kernels to the copy under test.
    code = "import sys; sys.meta_path = [f for f in sys.meta_path if 'editable' not in repr(f)]\n" + CHECK
    page = sorted(os.listdir(ROOT / "photocd/viewer/page"))
    version = run(sys.executable, "-c", code, tmp_path / "site", FIXTURE, *page, cwd=tmp_path, env=environment).decode()
    assert ("numpy + bitarray kernels" if way == "no compiler" else "C kernels") in version
    assert way != "wheel" or "cp311-abi3" in package.name
    run(tmp_path / "site/bin/photocd", "convert", FIXTURE, "-o", "chart.jpg", cwd=tmp_path, env=environment)
    assert (tmp_path / "chart.jpg").read_bytes().startswith(b"\xff\xd8")
    with viewer(FIXTURE, "--edits", "edits.json", cwd=tmp_path, env=environment) as served:
        for path, start in (("", b"<!doctype html>"), ("pictures/0/image?side=768", b"BM")):
            with build_opener(ProxyHandler({})).open(served.address + path, timeout=60) as answer:
                assert answer.read().startswith(start)
