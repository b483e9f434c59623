"""The file in which a bag keeps its ledger: a line of JSON for each entry, of which the last for a key counts."""

import contextlib
import json
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, Generic, Protocol, TypeVar

from ...core.errors import PhotoCDError
from ...core.text import printable
from ...storage.files import atomic_write
from ...storage.names import composed


class Index(contextlib.AbstractContextManager["Index"]):
    """The entries of an index, by kind and key. Only their places are in memory, since a bag may be large.

    Changes go to a draft until `save` is called, so a run that is refused changes nothing. From then on, each change
    is added to the bag's own file at once.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.is_changed = path, False
        self._offsets: defaultdict[str, dict[str, int]] = defaultdict(dict)
        self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115
        with contextlib.suppress(FileNotFoundError), open(path, "rb") as saved:
            shutil.copyfileobj(saved, self._file)
        self._file.write(b"\n")
        self._find_entries()

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def keys(self, kind: str) -> dict[str, int]:
        return self._offsets[kind]

    def read(self, kind: str, key: str) -> dict[str, Any]:
        self._file.seek(self._offsets[kind][key])
        return dict(json.loads(self._file.readline()))

    def write(self, kind: str, key: str, values: dict[str, Any]) -> None:
        offset = self._file.seek(0, 2)
        self._file.write(json.dumps({"kind": kind, "key": key, **values}).encode() + b"\n")
        self._file.flush()
        self._note(kind, key, values, offset)

    def save(self) -> None:
        """Replaces the bag's file with one that has only the entries which count."""
        with atomic_write(self.path) as file:
            for _, offsets in sorted(self._offsets.items()):
                for key in sorted(offsets):
                    self._file.seek(offsets[key])
                    offsets[key] = file.tell()
                    file.write(self._file.readline())
            self._file.close()  # Windows cannot replace a file that is open
        self._file = open(self.path, "rb+")  # noqa: SIM115

    def _find_entries(self) -> None:
        offset = self._file.seek(0)
        for line in self._file:
            with contextlib.suppress(ValueError, LookupError, TypeError, RecursionError):  # a kill has cut it short
                entry = json.loads(line)
                self._note(str(entry["kind"]), composed(str(entry["key"])), entry, offset)
            offset += len(line)

    def _note(self, kind: str, key: str, values: dict[str, Any], offset: int) -> None:
        if values.get("removed"):
            self._offsets[kind].pop(key, None)
        else:
            self._offsets[kind][key] = offset


class _Entry(Protocol):
    def _asdict(self) -> dict[str, Any]: ...


_Value = TypeVar("_Value", bound=_Entry)


class Table(Generic[_Value]):
    """The entries of one kind, as named tuples. Every field has a default, for a line that lacks it."""

    def __init__(self, index: Index, kind: str, make: Callable[..., _Value]) -> None:
        self._index, self._kind, self._make = index, kind, make
        self._defaults = make()._asdict()

    def __contains__(self, key: str) -> bool:
        return key in self._index.keys(self._kind)

    def __len__(self) -> int:
        return len(self._index.keys(self._kind))

    def __iter__(self) -> Iterator[str]:
        """The keys in order. The table may be changed meanwhile."""
        return iter(sorted(self._index.keys(self._kind)))

    def __getitem__(self, key: str) -> _Value:
        """The entry, or one of nothing but defaults if there is none."""
        line = self._index.read(self._kind, key) if key in self else {}
        values = {name: line[name] for name in self._defaults if line.get(name) is not None}
        if any(not isinstance(value, type(self._defaults[name])) for name, value in values.items()):
            raise PhotoCDError(printable(f"{self._index.path} is damaged: its entry for {key} makes no sense"))
        return self._make(**values)

    def __setitem__(self, key: str, entry: _Value) -> None:
        if key not in self or self[key] != entry:
            self.annotate(key, entry)
            self._index.is_changed = True

    def __delitem__(self, key: str) -> None:
        if key in self:
            self._index.write(self._kind, key, {"removed": True})
            self._index.is_changed = True

    def items(self) -> Iterator[tuple[str, _Value]]:
        return ((key, self[key]) for key in self)

    def change(self, key: str, **fields: Any) -> None:
        self[key] = self._make(**self[key]._asdict() | fields)

    def annotate(self, key: str, entry: _Value) -> None:
        """Sets an entry in a way that is worth keeping, but is no reason to change the bag."""
        self._index.write(self._kind, key, entry._asdict())
