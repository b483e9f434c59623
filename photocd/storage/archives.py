"""What the readers of all archives share: the list of members, and the errors."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from ..core.errors import DiscError
from ..core.text import explain, printable
from .byte_sources import ByteSource

#: Takes bytes and files from what one archive may unpack to, and raises a LimitError if too few are left.
Spend: TypeAlias = Callable[[int, int], None]


@dataclass
class Archive:
    """The files of an archive. Their names are as it has them, and not to be trusted.

    `unreadable` are the names of those that are encrypted or oddly packed. `fault` is why the rest cannot be listed.
    """

    files: list[tuple[tuple[str, ...], ByteSource]] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)
    fault: str | None = None

    def add(self, name: str, content: ByteSource, archive: ByteSource) -> None:
        parts = tuple(part for part in re.split(r"[/\\]", name) if part not in ("", ".")) or ("_",)
        named = archive.named_within("/".join(parts))
        self.files.append((parts, content._replace(name=named.name, path=named.path)))


def broken_archive_error(name: str, kind: str, cause: BaseException | str) -> DiscError:
    """The error for an archive that is cut short or broken."""
    told = cause if isinstance(cause, str) else explain(cause)
    return DiscError(f"{name} is {kind} that is cut short or broken ({printable(told[:400])}); fetch it again")


def not_installed_error(name: str, kind: str, needed: str, how: str) -> DiscError:
    """The error for an archive that needs a program or library which is missing."""
    return DiscError(f"{name} is {kind}, which needs {needed}: {how}")


def not_readable_error(name: str, kind: str, causes: Iterable[object], advice: str) -> DiscError:
    """The error for an archive that may well be sound, but that nothing here can unpack."""
    return DiscError(f"{name} is {kind} that cannot be read here: {'; '.join(map(str, causes))}; {advice}")
