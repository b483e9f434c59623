import os
import shutil

import pytest
from benchmark_conformance import build_decoder

from photocd.conformance.kit import write_kit
from photocd.conformance.manifest import read_kit
from photocd.storage.locks import locked


@pytest.fixture(scope="session")
def kit(tmp_path_factory):
    """The kit, which all the workers of a run share. Tests that change it copy a part first."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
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
