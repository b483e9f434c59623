"""Times the conformance kit, and tries every fault of faulty_decoder.c on the whole of it.

    python tools/benchmark_conformance.py [--faults]

It prints the table of docs/speed.md, and exits with 1 if a target is missed. With --faults it prints instead, for
each fault, the first case that fails when the decoder writes planes and when it writes pictures.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from tables import table

SOURCE = Path(__file__).with_name("faulty_decoder.c")
FAULTS = list(dict.fromkeys(re.findall(r'\bF\("([\w.-]+)"\)', SOURCE.read_text().partition("#include")[2])))
CONFORMANCE = (sys.executable, "-m", "photocd", "conformance")


def build_decoder(folder: Path) -> Path:
    subprocess.run(["gcc", "-O2", "-Wall", "-o", folder / "faulty_decoder", SOURCE], check=True)
    return folder / "faulty_decoder"


def judge(kit: Path, decoder: Path, suffix: str, *options: str, fault: str = "") -> dict[str, Any]:
    command = [*CONFORMANCE, str(kit), "--decoder", f"{decoder} {{input}} {{number}} {{output}}", "--suffix", suffix]
    done = subprocess.run([*command, "--json", *options], capture_output=True, env=os.environ | {"FAULT": fault})
    return dict(json.loads(done.stdout))


def judging_over_decoding(kit: Path, decoder: Path, suffix: str) -> float:
    """One case at a time, so that the whole time is the decoder's runs and the judge's own work."""
    start = time.perf_counter()
    suite = judge(kit, decoder, suffix, "--jobs", "1")
    whole = time.perf_counter() - start
    assert suite["passed"]
    decoding = sum(level["seconds"] for case in suite["cases"] for level in case["levels"])
    return float((whole - decoding) / decoding)


def first_failure(kit: Path, decoder: Path, suffix: str, fault: str) -> str:
    cases = judge(kit, decoder, suffix, "--fail-fast", fault=fault)["cases"]
    return next((case["name"] for case in cases if case["required"] and case["status"] == "failed"), "not caught")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--faults", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        kit, decoder = Path(name, "kit"), build_decoder(Path(name))
        start = time.perf_counter()
        subprocess.run([*CONFORMANCE, str(kit)], check=True, capture_output=True)
        seconds = time.perf_counter() - start
        if arguments.faults:
            for fault in FAULTS:
                suffixes = (".ppm",) if fault.startswith("rgb-") else (".yuv", ".ppm")
                print(
                    fault,
                    *(f"{suffix}: {first_failure(kit, decoder, suffix, fault)}" for suffix in suffixes),
                    flush=True,
                )
            return 0
        figures = [
            ("writing the kit, s", seconds, 30),
            ("its size, MB", sum(path.stat().st_size for path in kit.rglob("*") if path.is_file()) / 1e6, 500),
            ("judging planes, over a C decoder's own runs", judging_over_decoding(kit, decoder, ".yuv"), 1),
            ("judging pictures, likewise", judging_over_decoding(kit, decoder, ".ppm"), 1),
        ]
    rows = (
        (work, f"{figure:.2f}", f"under {most}", "yes" if figure < most else "NO") for work, figure, most in figures
    )
    print(table(("The kit", "Figure", "Target", "Met"), rows))
    return int(any(figure >= most for _, figure, most in figures))


if __name__ == "__main__":
    sys.exit(main())
