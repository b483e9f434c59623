"""Lists the public surface, a line for each promise. Run it to add what is new to tests/released_surface.txt."""

import contextlib
import enum
import inspect
import io
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, is_typeddict

import photocd
from photocd.cli import main
from photocd.core.version import VERSION

ROOT = Path(__file__).resolve().parents[1]
RELEASED = ROOT / "tests/released_surface.txt"
#: Only the library can make these, since their arguments are private types.
_MADE_FOR_THE_CALLER = ("ImagePac", "Disc", "Entry", "Inspection")


def _parameters(name: str, function: Any) -> Iterator[str]:
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {position}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        yield f"{name}({parameter.name}{default.replace(repr(VERSION), 'VERSION')}) {place}"


def _members(name: str, kind: type, instance: object) -> Iterator[str]:
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])
    for member in {*vars(kind), *vars(kind).get("__annotations__", ()), *getattr(instance, "__dict__", ())}:
        value = getattr(kind, member, None)
        if not member.startswith("_"):
            yield f"{name}.{member}" + (f" = {value.value}" if isinstance(value, enum.Enum) else "")
            yield from _parameters(f"{name}.{member}", value) if inspect.isfunction(value) else ()
    if not issubclass(kind, BaseException | enum.Enum) and name not in _MADE_FOR_THE_CALLER:
        yield from _parameters(name, kind)


def library() -> Iterator[str]:
    disc = photocd.open_disc(ROOT / "fixtures/chart.pcd")
    with disc[0].open() as pac:
        instances = {"Disc": disc, "ImagePac": pac, "Inspection": photocd.inspect(pac)}
    for name in vars(photocd)["__all__"]:
        yield name
        thing = getattr(photocd, name)
        if inspect.isfunction(thing):
            yield from _parameters(name, thing)
        elif isinstance(thing, type) and not is_typeddict(thing):
            yield from _members(name, thing, instances.get(name))


def _output(*arguments: object) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):  # noqa: SIM117
        with contextlib.suppress(SystemExit):
            main(list(map(str, arguments)))
    return out.getvalue()


def flags(*command: str) -> Iterator[str]:
    text, name = _output(*command, "--help"), " ".join(("photocd", *command))
    yield name
    for line in re.findall(r"^  (-.*?)(?:  |$)", text, re.MULTILINE):
        yield from (f"{name} {flag}" for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", line))
    for inner in re.findall(r"^    ([a-z]+)(?:  |$)", text, re.MULTILINE):
        yield from flags(*command, inner)


def _keys(name: str, value: Any) -> Iterator[str]:
    for item in value if isinstance(value, list) else ():
        yield from _keys(name, item)
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{name}.{key}"
        yield from _keys(f"{name}.{key}", item)


def json_keys() -> Iterator[str]:
    chart = ROOT / "fixtures/chart.pcd"
    with tempfile.TemporaryDirectory() as scratch:
        disc, record = Path(scratch, "disc"), Path(scratch, "record")
        disc.mkdir()
        (disc / "IMG0001.PCD").write_bytes(chart.read_bytes()[:900_000])
        (disc / "IMG0002.PCD").write_bytes(b"junk")
        (disc / "INFO.PCD").write_bytes(b"PHOTO_CD")
        _output("convert", disc, "-o", Path(scratch, "out"), "--record", record, "--jobs", 1)
        printed = {
            "info": _output("info", disc, "--json"),
            "verify": _output("verify", disc, "--json"),
            "encode": _output("encode", chart, "-o", Path(scratch, "a.pcd"), "--level", "base", "--json"),
            "inspect": _output("inspect", disc, "--json", "--rows"),
            "compare": _output("compare", chart, chart, "--level", "base/16", "--json"),
            "record": record.read_text(),
        }
    for name, lines in printed.items():
        yield from _keys(f"json {name}", [json.loads(line) for line in lines.splitlines()])


def surface() -> set[str]:
    return {*library(), *flags(), *json_keys()}


if __name__ == "__main__":
    released = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("\n".join(sorted(surface().union(released))) + "\n")
