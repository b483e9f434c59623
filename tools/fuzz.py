"""Runs one target of fuzz_targets.py under atheris. Start it through `tools/sanitize.sh fuzz`."""

import functools
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["photocd"]):
    from fuzz_targets import TARGETS, feed


if __name__ == "__main__":
    name, folder, seconds = sys.argv[1:]
    corpus = Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[name][1]):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", "-timeout=30", "-rss_limit_mb=3000", f"-artifact_prefix={folder}/{name}-"]
    atheris.Setup([sys.argv[0], str(corpus), *options], functools.partial(feed, name))
    atheris.Fuzz()
