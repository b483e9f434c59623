"""Builds the viewer as one HTML file, with Python, numpy and the kernels inside it.

    python tools/build_page.py -o photocd.html

It needs pip, npm and Emscripten's `emcc`, which it also looks for in the folder PHOTOCD_EMSCRIPTEN.
`build_page.sh` fetches those first.
"""

import argparse
import base64
import gzip
import hashlib
import html
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WORK, PAGE, STANDALONE = ROOT / "build/page", ROOT / "photocd/viewer/page", ROOT / "photocd/viewer/standalone"
PLATFORM = "pyemscripten_2026_0_wasm32"
#: The SHA-256 of each.
WHEELS = {
    # A release candidate, since no release of numpy has a wheel for this Pyodide yet. Take the first that has.
    "numpy==2.6.0rc1": "e716de8a724cf127b8a0accf200d13cc1f985021dfa99894085ea60c16755da8",
    "bitarray==3.13.0": "b41bb09041e1674afaae23008472ab84fe5c5cd9fd1da4347c5252c5b5fb92e0",
    "cachetools==8.0.5": "bfde872a3964b249d4d8ff61a426010e44b2fa95c1984685831f84ceb678dca6",
    "platformdirs==4.16.0": "b1e850499b77dd0c1d949a34c72f54efa964c59e66eb94bcc9ea05ceeb33dc18",
    "pycdlib==1.22.0": "bfa0b3631345a14b2741fe088398b6b8dc2838442ea607fd07d027dcc67b9e94",
}
JPEG = "@cornerstonejs/codec-libjpeg-turbo-8bit"
#: The SHA-512 of each, as npm states it.
PACKAGES = {
    "pyodide@314.0.8": "74Wq1kXOC+CCEzAfxuRAO701nAcCMLjf8NrwvWpu8S41dVMXwXmLQ05dYB+F4e46AdnGo0oq7YHSVUpHsoarLQ==",
    f"{JPEG}@1.2.8": "qggTc0EAso+FAB4aND1wufjY/FnaVXKaJ/PAiabSksaAgf8jhCew+K3R4e3QWJI8SqcYczZFkhpVdFVwXG9ZgQ==",
    "fflate@0.8.4": "31zLjOeUJqsPvFbeH42HtJbWsD1yuoqmx8qkBr34rC7FbWbN8R8wdFydoXLcT2zM+LjOdXZxUQ6e7lcub5vuoQ==",
}
OF_PYODIDE = ("pyodide.mjs", "pyodide.asm.mjs", "pyodide.asm.wasm", "pyodide-lock.json")
UNUSED = re.compile(r"/tests?/|\.(pyi|h|a|pxd|c|pyc)$|-info/|^numpy/(f2py|random)/")
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval' data:; worker-src data: blob:; img-src blob: data:; "
    "style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
)
#: The licences of the parts that do not bring their own, each as its makers give it.
NOTICES = ROOT / "tools/notices"
ABOUT_THE_PARTS = """This page holds photocd and the parts below.

Pyodide 314.0.8 is unchanged, and its source is at https://github.com/pyodide/pyodide. It holds CPython 3.14, of whose
library some modules are here as bytecode, and is built with Emscripten, musl, LLVM's runtime, expat, libffi, libmpdec,
zlib, bzip2, liblzma, zstd and SQLite, which is in the public domain.

Cornerstone's build of libjpeg-turbo is based in part on the work of the Independent JPEG Group.

pycdlib 1.22.0 is by Chris Lalancette, and is used unchanged under the GNU Lesser General Public License 2.1. The button
below saves its whole source, which is also at https://github.com/clalancette/pycdlib. To use this page with a changed
pycdlib, name that in tools/build_page.py of photocd's source, and build the page again."""


def run(*command: object, folder: Path = WORK, path: str | None = None) -> bytes:
    environment = os.environ | {"PATH": path or os.environ["PATH"]}
    done = subprocess.run(list(map(str, command)), cwd=folder, env=environment, capture_output=True, check=False)
    if done.returncode:
        sys.exit(f"{command[0]} failed: {done.stderr.decode()[-2000:]}")
    return done.stdout


def wheels() -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for pin, sha256 in WHEELS.items():
        if not list(WORK.glob(pattern := f"{pin.replace('==', '-')}-*.whl")):
            target = ("--platform", PLATFORM, "--python-version", "3.14", "--only-binary=:all:")
            run(sys.executable, "-m", "pip", "download", "--no-deps", *target, pin)
        if hashlib.sha256(data := next(WORK.glob(pattern)).read_bytes()).hexdigest() != sha256:
            sys.exit(f"{pin} does not have its checksum")
        with zipfile.ZipFile(io.BytesIO(data)) as wheel:
            files |= {name: wheel.read(name) for name in wheel.namelist() if not name.endswith("/")}
    return files


def fetch_packages() -> None:
    for pin, sha512 in PACKAGES.items():
        if not (packed := WORK / f"{re.sub('[@/]', '-', pin).lstrip('-')}.tgz").exists():
            run("npm", "pack", pin)
        if hashlib.sha512(packed.read_bytes()).digest() != base64.b64decode(sha512):
            sys.exit(f"{pin} does not have its checksum")
        with tarfile.open(packed) as tar:
            for member in filter(tarfile.TarInfo.isfile, tar):
                path = WORK / "node_modules" / pin.rpartition("@")[0] / member.name.removeprefix("package/")
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes((tar.extractfile(member) or io.BytesIO()).read())


def kernels() -> bytes:
    """The stable ABI lets this Python's headers serve, once they say that a pointer has four bytes."""
    path = os.pathsep.join([f"{os.environ.get('PHOTOCD_EMSCRIPTEN', WORK)}/bin", os.environ["PATH"]])
    if not (emcc := shutil.which("emcc", path=path)):
        sys.exit(
            "emcc is missing: micromamba create -p DIR -c conda-forge emscripten=4.0.9; set PHOTOCD_EMSCRIPTEN=DIR"
        )
    shutil.copytree(headers := Path(sysconfig.get_path("include")), WORK / "include", dirs_exist_ok=True)
    of_machine = (
        headers.parent / (sysconfig.get_config_var("MULTIARCH") or "") / headers.name / "pyconfig.h"
    )  # on Debian
    config = (of_machine if of_machine.exists() else headers / "pyconfig.h").read_text()
    config = re.sub(r"(#define (?:SIZEOF|ALIGNOF)_(?:LONG|SIZE_T|VOID_P|UINTPTR_T)) 8", r"\1 4", config)
    (WORK / "include/pyconfig.h").write_text(config)
    flags = ["-O3", "-msimd128", "-fPIC", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
    sources = sorted(ROOT.glob("photocd/kernels/c/*.c"))
    run(emcc, *flags, "-DPy_LIMITED_API=0x030B0000", "-Iinclude", "-c", *sources, path=path)
    # Linked without optimising, since that step needs a later Binaryen than conda-forge's Emscripten has.
    linking = ("-sSIDE_MODULE=2", "-sWASM_BIGINT", "-sEXPORTED_FUNCTIONS=_PyInit__speedups", "-o", "kernels.wasm")
    run(emcc, *(f"{source.stem}.o" for source in sources), *linking, path=path)
    return (WORK / "kernels.wasm").read_bytes()


def packages(files: dict[str, bytes]) -> bytes:
    own = (path for path in ROOT.glob("photocd/**/*") if path.suffix in (".py", ".tsv"))
    files = files | {path.relative_to(ROOT).as_posix(): path.read_bytes() for path in own}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in (files | {"photocd/kernels/_speedups.abi3.so": kernels()}).items():
            if not UNUSED.search(name):
                archive.writestr(name, data)
    return packed.getvalue()


def scripts() -> list[str]:
    """The page's and the worker's. A module of `standalone` takes the place of the page's of the same name."""
    for folder in (PAGE, STANDALONE):
        shutil.rmtree(WORK / folder.name, ignore_errors=True)
        shutil.copytree(folder, WORK / folder.name)
    for name in {path.name for path in STANDALONE.glob("*.js")} & {path.name for path in PAGE.glob("*.js")}:
        (WORK / "page" / name).write_text(f'export * from "../standalone/{name}";')
    esbuild = ("npm", "exec", "--yes", "--", "esbuild@0.28.2", "--bundle", "--format=esm", "--legal-comments=inline")
    return [
        run(*esbuild, "--external:fs", "--external:path", f"standalone/{name}.js").decode()
        for name in ("start", "worker")
    ]


def licences(files: dict[str, bytes]) -> str:
    found = {name: data for name, data in files.items() if re.search(r"-info/.*(LICEN[CS]E|COPYING)", name)}
    found |= {
        path.parent.name: path.read_bytes() for path in (*ROOT.glob("LICENSE*"), *WORK.glob("node_modules/*/LICENSE*"))
    }
    found |= {path.stem: path.read_bytes() for path in sorted(NOTICES.glob("*.txt"))}
    return "\n\n".join(
        [ABOUT_THE_PARTS, *(f"===== {name} =====\n{data.decode(errors='replace')}" for name, data in found.items())]
    )


def embedded(name: str, data: bytes, kind: str) -> str:
    text = base64.b64encode(gzip.compress(data, 6)).decode()
    return f'<script class="{kind}" id="{name}" type="text/plain">{text}</script>'


def build() -> str:
    WORK.mkdir(parents=True, exist_ok=True)
    fetch_packages()
    files, (script, worker) = wheels(), scripts()
    parts = {name: (WORK / "node_modules/pyodide" / name).read_bytes() for name in OF_PYODIDE}
    (WORK / "packages.zip").write_bytes(packages(files))
    run("node", shutil.copy(ROOT / "tools/precompile.mjs", WORK))
    parts |= {name: (WORK / name).read_bytes() for name in ("packages.zip", "python_stdlib.zip")}
    parts["jpeg.wasm"] = (WORK / "node_modules" / JPEG / "dist/libjpegturbowasm.wasm").read_bytes()
    parts["worker.js"] = worker.encode()
    packed = "".join(embedded(name, data, "part") for name, data in parts.items())
    packed += embedded("pycdlib-source", next(WORK.glob("pycdlib-*.whl")).read_bytes(), "source")
    page = (PAGE / "index.html").read_text()
    page = re.sub(
        r'<link rel="stylesheet" href="page/(.*?)">', lambda m: f"<style>{(PAGE / m[1]).read_text()}</style>", page
    )
    page = re.sub(r" *(<link .*>|<script .*</script>)\n", "", page).replace("page/icons.svg#", "#icon-")
    icons = (PAGE / "icons.svg").read_text().replace(' id="', ' id="icon-')
    first = (STANDALONE / "start.html").read_text().replace("LICENCES", html.escape(licences(files)))
    page = page.replace("<title>", f'<meta http-equiv="Content-Security-Policy" content="{POLICY}"><title>')
    page = page.replace('<main id="index" class="view"', '<main id="index" class="view" hidden')
    page = page.replace("<body>", f'<body><div class="unseen" aria-hidden="true">{icons}</div>{first}')
    return page.replace("</body>", f'{packed}<script type="module">{script}</script></body>')


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, default=Path("photocd.html"))
    output = parser.parse_args().output
    output.write_text(build(), "utf-8")
    print(f"{output}: {output.stat().st_size / 1e6:.1f} MB")
