"""Huffman code tables, as the file stores them and as the kernels take them. Specification: section 6.1."""

from __future__ import annotations

import functools
import struct
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Array
from ..core.findings import CodeTableError

LONGEST_CODE = 16
FEWEST_ENTRIES = 4
_ENTRY = struct.Struct(">BHb")
LONGEST_TABLE = 1 + 256 * _ENTRY.size  # bytes


class Code(NamedTuple):
    """One entry of a table: the `length` low bits of `code` stand for `residual`."""

    length: int
    code: int
    residual: int

    @property
    def digits(self) -> str:
        """The code as zeros and ones."""
        return f"{self.code:0{self.length}b}"


class CodeTable(NamedTuple):
    """The entries of one plane's table, in the order of the file."""

    codes: tuple[Code, ...]

    def pack(self) -> bytes:
        entries = (_ENTRY.pack(n - 1, code << LONGEST_CODE - n, residual) for n, code, residual in self.codes)
        return bytes([len(self.codes) - 1]) + b"".join(entries)

    def numbered(self) -> CodeTable:
        """The same codes, with each entry's number less 128 as its residual. Two entries may share a true residual."""
        return CodeTable(tuple(code._replace(residual=number - 128) for number, code in enumerate(self.codes)))

    def for_decoding(self) -> Array:
        return np.fromiter(chain.from_iterable(self.codes), np.int32).reshape(-1, 3)

    def for_encoding(self) -> Array:
        book = np.zeros(256, np.uint32)
        for length, code, residual in self.codes:
            book[residual % 256] = length << 16 | code
        return book

    def bits(self, counts: Array) -> int:
        """The bits that residuals take, given how often each of -128 to 127 occurs."""
        return sum(length * int(counts[residual + 128]) for length, _, residual in self.codes)


def parse_table(data: bytes) -> tuple[CodeTable, bytes]:
    """The table at the start of `data`, and the bytes after it."""
    size = 1 + _ENTRY.size * (data[0] + 1) if data else 1
    if len(data) < size:
        raise CodeTableError("the code table is cut short")
    if not any(data[:size]):
        raise CodeTableError("the code table is blank")
    return _parse_entries(bytes(data[1:size])), data[size:]


@functools.lru_cache(16)  # Kodak's pictures all use the same few
def _parse_entries(entries: bytes) -> CodeTable:
    codes = []
    for number, (shortfall, aligned, residual) in enumerate(_ENTRY.iter_unpack(entries)):
        length = shortfall + 1
        if length > LONGEST_CODE:
            raise CodeTableError(f"entry {number} of the code table is {length} bits long; expected at most 16")
        codes.append(Code(length, aligned >> LONGEST_CODE - length, residual))
    for earlier, later in pairwise(sorted(code.digits for code in codes)):
        if later.startswith(earlier):
            raise CodeTableError(f"the code table is ambiguous: code {later} starts with code {earlier}")
    return CodeTable(tuple(codes))


def parse_tables(data: bytes, count: int) -> Iterator[CodeTable]:
    """Tables that stand back to back. A later one that has under four entries and is no table means "as before"."""
    table = None
    for _ in range(count):
        try:
            table, data = parse_table(data)
        except CodeTableError:
            if table is None or not data or data[0] + 1 >= FEWEST_ENTRIES:
                raise
            data = data[1 + _ENTRY.size * (data[0] + 1) :]
        yield table
