"""The manual's examples run, its links lead somewhere, and its hex dump is true."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
import tifffile
from make_fixtures import write_extension
from PIL import Image
from support import FIXTURE, ROOT, run

import photocd

SPECIFICATION = (ROOT / "SPEC_NOTES.md").read_text()
PAGES = [ROOT / "README.md", ROOT / "SPEC_NOTES.md", *sorted(ROOT.glob("docs/*.md"))]


def examples():
    """Python blocks, and shell blocks of photocd commands, unless a comment above says why not."""
    for page in PAGES:
        blocks = re.findall(r"(<!-- not run.*?-->\n)?```(python|sh)\n(.*?)```", page.read_text(), re.DOTALL)
        for number, (excused, language, code) in enumerate(blocks):
            if not excused and (language == "python" or code.startswith("photocd ")):
                yield pytest.param(language, code, id=f"{page.stem}-{number}")


@pytest.fixture(scope="module")
def belongings(tmp_path_factory, pac_bytes, small_pacs):
    """The files that the examples speak of."""
    folder = tmp_path_factory.mktemp("belongings")
    shutil.copytree(ROOT / "fixtures", folder / "fixtures")
    (folder / "IMG0001.PCD").write_bytes(pac_bytes)
    Image.fromarray(photocd.read(FIXTURE)).save(folder / "photo.jpg")
    tifffile.imwrite(folder / "scan.tif", photocd.read(FIXTURE, "base", dtype="uint16"))
    photocd.write_disc(tree := tmp_path_factory.mktemp("disc"), small_pacs[:2])
    run("genisoimage", "-quiet", "-XA", "-o", folder / "disc.iso", tree)
    (folder / "captions.csv").write_text("number,title\n1,The harbour\n")
    photocd.archive(folder / "disc.iso", folder / "bag")
    return folder


@pytest.mark.parametrize(("language", "code"), list(examples()))
def test_the_example_runs(belongings, tmp_path, language, code):
    shutil.copytree(belongings, tmp_path, dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "XDG_DATA_HOME": str(tmp_path / "share")}
    command = (sys.executable, "-c") if language == "python" else ("bash", "-ec")
    ending = "print('the end')" if language == "python" else "echo the end"
    assert run(*command, code + ending, cwd=tmp_path, env=environment).endswith(b"the end\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
    assert page.parent == ROOT or f"(docs/{page.name})" in (ROOT / "README.md").read_text()


def test_the_hex_dump_is_the_fixtures():
    lines = re.findall(r"^([0-9a-f]{6})  ((?:[0-9a-f]{2} )+)", SPECIFICATION, re.MULTILINE)
    assert len(lines) > 20
    for offset, shown in lines:
        assert FIXTURE.read_bytes().startswith(bytes.fromhex(shown), int(offset, 16)), offset


def test_the_manual_names_every_public_name():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in photocd.__all__ if not re.search(rf"[`.]{name}\b", manual)] == []


def test_the_hex_dumps_of_the_extension_are_the_fixtures(tmp_path):
    write_extension(tmp_path)
    dumps = re.findall(r"`([\w.]+)` (?:is|starts):\n\n```hexdump\n(.*?)```", SPECIFICATION, re.DOTALL)
    assert [name for name, _ in dumps] == ["INFO.IC", "Y0001.ICR"]
    for name, dump in dumps:
        data = (ROOT / "fixtures/extension" / name).read_bytes()
        assert data == (tmp_path / name).read_bytes()
        for line in dump.splitlines():
            offset, shown, _ = re.split("  +", line)
            assert data.startswith(bytes.fromhex(shown), int(offset, 16)), line


def test_each_module_of_the_format_names_sections_that_exist():
    sections = set(re.findall(r"^#+ (\d+(?:\.\d)?)\.? ", SPECIFICATION, re.MULTILINE))
    for module in (ROOT / "photocd/imagepac").glob("[a-z]*.py"):
        [named] = re.findall(r"Specification: sections? ([\d., and]+)", module.read_text())
        assert set(re.findall(r"\d+(?:\.\d)?", named)) <= sections, module.name


def test_the_functions_that_the_developers_page_names_exist():
    named = re.findall(r"`([a-z_/]+\.py):(\w+)`", (ROOT / "docs/development.md").read_text())
    assert len(named) > 20
    for path, name in named:
        assert re.search(rf"^ *(def|class) {name}\b", (ROOT / "photocd" / path).read_text(), re.MULTILINE), name
