"""Runs one target of fuzz_targets.py under atheris. Start it through `tools/sanitize.sh fuzz`."""

import functools
import importlib
import pkgutil
import sys
from pathlib import Path

import atheris
from atheris.import_hook import HookManager

# Tracing comparisons helps to guess words in text. On whole pictures it is slow, and keeps every array compared.
_READS_TEXT = sys.argv[1:2] in (["cue_sheet"], ["any_file"], ["cube"], ["profile"])

with HookManager({"photocd"}, set(), enable_loader_override=True, trace_dataflow=_READS_TEXT):
    from fuzz_targets import TARGETS, feed

    import photocd

    # The library imports its rarer parts late, and they would go uninstrumented.
    for module in pkgutil.walk_packages(photocd.__path__, "photocd."):
        if module.name.split(".")[1] not in ("__main__", "plugins"):
            importlib.import_module(module.name)


if __name__ == "__main__":
    name, folder, seconds = sys.argv[1:]
    corpus = Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[name][1]):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = [f"-max_total_time={seconds}", "-timeout=30", "-rss_limit_mb=3000", f"-artifact_prefix={folder}/{name}-"]
    atheris.Setup([sys.argv[0], str(corpus), *options], functools.partial(feed, name))
    atheris.Fuzz()
