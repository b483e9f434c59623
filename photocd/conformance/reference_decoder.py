"""A slow and literal decoder of Photo CD Image Pacs, to be read beside the specification.

    python reference_decoder.py IMG0001.PCD LEVEL OUTPUT.yuv

It writes the planes Y, C1 and C2 of one level, one after another. LEVEL is base/16, base/4, base, 4base, 16base or
64base. It needs only numpy and bitarray, and shares no code with photocd's own reader. It does not mend damage: a
file that does not follow the specification raises ValueError.
"""

import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from bitarray import bitarray, decodetree
from bitarray.util import ba2int, int2ba

Plane = np.ndarray[Any, np.dtype[Any]]

SECTOR = 2048
SYNC_MARK = 0xFFFFFE
LONGEST_CODE = 16


def number(data: bytes, offset: int, size: int) -> int:
    """The unsigned big-endian integer at an offset."""
    require(offset + size <= len(data), "the file is cut short")
    return int.from_bytes(data[offset : offset + size], "big")


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def decode_image_pac(data: bytes) -> Iterator[tuple[str, list[Plane]]]:
    """Section 1: the name and the planes of each level up to 16Base, smallest first."""
    require(data[2048:2055] == b"PCD_IPI", "this is not an Image Pac")
    top_level = number(data, 0xE00 + 2, 1) >> 2 & 3  # section 4.1
    s4 = number(data, 0xE00 + 3, 2)

    yield "base/16", read_plain_level(data, 4, 192, 128)
    yield "base/4", read_plain_level(data, 23, 384, 256)
    planes = read_plain_level(data, 96, 768, 512)
    yield "base", planes
    if top_level >= 1:
        planes = recompose(planes, read_stream(data, read_tables(data, 388, 1), 389, 1536, 1024))
        yield "4base", planes
    if top_level >= 2:
        planes = recompose(planes, read_stream(data, read_tables(data, s4 + 12, 3), s4 + 14, 3072, 2048))
        yield "16base", planes


def read_plain_level(data: bytes, sector: int, width: int, height: int) -> list[Plane]:
    """Section 5: two rows of Y, a row of C1, a row of C2, and so on."""
    y: list[Plane] = []
    c1: list[Plane] = []
    c2: list[Plane] = []
    offset = sector * SECTOR
    for _ in range(height // 2):
        for rows, size in ((y, width), (y, width), (c1, width // 2), (c2, width // 2)):
            rows.append(np.frombuffer(data, np.uint8, size, offset))
            offset += size
    return [np.array(y), np.array(c1), np.array(c2)]


class CodeTable:
    """Section 6.1: the table at an offset. `size` is its number of bytes."""

    def __init__(self, data: bytes, offset: int) -> None:
        count = number(data, offset, 1) + 1
        self.size = 1 + 4 * count
        codes, residuals = {}, bytearray()
        for entry in range(count):
            at = offset + 1 + 4 * entry
            length = number(data, at, 1) + 1
            require(length <= LONGEST_CODE, "a code is longer than 16 bits")
            codes[entry] = int2ba(number(data, at + 1, 2), 16, "big")[:length]
            residuals.append(number(data, at + 3, 1))
        self.codes = decodetree(codes)
        self.residuals = np.frombuffer(residuals, np.int8)


def read_tables(data: bytes, sector: int, count: int) -> list[CodeTable]:
    """Section 3: the tables of a level stand one straight after another."""
    tables: list[CodeTable] = []
    offset = sector * SECTOR
    for _ in range(count):
        table = CodeTable(data, offset)
        is_blank = not any(data[offset : offset + table.size])
        tables.append(tables[-1] if tables and is_blank else table)  # section 12, small tables
        offset += table.size
    return tables


class BitReader:
    """Reads a file from a byte on, starting with the most significant bit of each byte."""

    def __init__(self, data: bytes, offset: int) -> None:
        self.bits = bitarray(buffer=data, endian="big")
        self.position = 8 * offset

    def read_number(self, length: int) -> int:
        field = self.bits[self.position : self.position + length]
        require(len(field) == length, "the file is cut short")
        self.position += length
        return ba2int(field)

    def expect(self, length: int, value: int, what: str) -> None:
        require(self.read_number(length) == value, f"bit {self.position - length} does not have the expected {what}")

    def read_residuals(self, table: CodeTable, count: int) -> Plane:
        """The residuals of the next `count` codes."""
        decoding = self.bits[self.position : self.position + LONGEST_CODE * count].decode(table.codes)
        entries = bytes(islice(decoding, count))
        require(len(entries) == count, "the file is cut short")
        self.position += decoding.index
        return table.residuals.take(np.frombuffer(entries, np.uint8))


def read_stream(data: bytes, tables: list[CodeTable], sector: int, width: int, height: int) -> list[Plane]:
    """Section 6.2: the residuals of Y, C1 and C2. A level with one table has none for chroma."""
    reader = BitReader(data, sector * SECTOR)
    y = np.zeros((height, width), np.int8)
    c1 = np.zeros((height // 2, width // 2), np.int8)
    c2 = np.zeros((height // 2, width // 2), np.int8)

    def read_row(plane_number: int, row_number: int, table: CodeTable, count: int) -> Plane:
        reader.expect(24, SYNC_MARK, "sync mark")
        reader.expect(16, plane_number << 14 | row_number << 1, "row header")
        return reader.read_residuals(table, count)

    for row in range(height):
        y[row] = read_row(0, row, tables[0], width)
    if len(tables) == 3:
        for row in range(height // 2):
            c1[row] = read_row(2, 2 * row, tables[1], width // 2)
            c2[row] = read_row(3, 2 * row, tables[2], width // 2)
    reader.expect(24, SYNC_MARK, "end mark")
    return [y, c1, c2]


def double(plane: Plane) -> Plane:
    """Section 6.3: a plane twice as wide and twice as high."""
    with_repeats = np.pad(plane.astype(np.int16), ((0, 1), (0, 1)), mode="edge")
    a, b = with_repeats[:-1, :-1], with_repeats[:-1, 1:]
    c, d = with_repeats[1:, :-1], with_repeats[1:, 1:]
    doubled = np.empty((2 * plane.shape[0], 2 * plane.shape[1]), np.int16)
    doubled[0::2, 0::2] = a
    doubled[0::2, 1::2] = (a + b + 1) >> 1
    doubled[1::2, 0::2] = (a + c + 1) >> 1
    doubled[1::2, 1::2] = (a + b + c + d + 2) >> 2
    return doubled


def recompose(below: list[Plane], residuals: list[Plane]) -> list[Plane]:
    """Section 6.4: double each plane, add its residuals, and clamp."""
    pairs = zip(below, residuals, strict=True)
    return [np.clip(double(plane) + added, 0, 255).astype(np.uint8) for plane, added in pairs]


def read_extension(files: dict[str, bytes]) -> list[Plane]:
    """Sections 7.2 to 7.4: the residuals of 64Base, from the files of an extension by their names in capitals."""
    index = files["INFO.IC"]
    layers_at, files_at = number(index, 44, 4), number(index, 48, 4)
    data_files = []
    for file_number in range(number(index, files_at, 2)):
        name = index[files_at + 2 + 16 * file_number :][:12].partition(b"\0")[0]
        data_files.append(files[name.decode("ascii").upper()])

    residuals = [np.zeros((4096, 6144), np.int8), np.zeros((2048, 3072), np.int8), np.zeros((2048, 3072), np.int8)]
    record = layers_at + 2
    for layer in range(number(index, layers_at, 2)):
        width, height = number(index, record + 4, 2), number(index, record + 6, 2)
        luma_left, samples = number(index, record + 8, 2), number(index, record + 10, 4)
        pointer, table = number(index, record + 14, 4), CodeTable(index, number(index, record + 18, 4))
        left = luma_left if layer == 0 else luma_left // 2
        for row in range(height):
            for segment, first in enumerate(range(0, width, samples)):
                reader = BitReader(data_files[number(index, pointer, 2)], number(index, pointer + 2, 4))
                reader.expect(24, SYNC_MARK, "sync mark")
                reader.expect(24, layer << 20 | row << 6 | segment << 1, "segment header")
                count = min(samples, width - first)
                residuals[layer][row, left + first : left + first + count] = reader.read_residuals(table, count)
                pointer += 6
        record += number(index, record, 2)
    return residuals


def find_extension(picture: Path) -> dict[str, bytes]:
    """Section 7.1: the files of a picture's extension. Names are matched in any letter case."""
    folder = picture.absolute().parent.parent
    for name in ("IPE", picture.stem.upper(), "64BASE"):
        matches = [child for child in folder.iterdir() if child.name.upper() == name]
        require(bool(matches), "the picture has no 64Base extension")
        folder = matches[0]
    return {file.name.upper(): file.read_bytes() for file in folder.iterdir()}


def decode(picture: Path, level: str) -> list[Plane]:
    """The planes of one level of the Image Pac at a path."""
    for name, planes in decode_image_pac(picture.read_bytes()):
        if name == level:
            return planes
        if name == "16base" and level == "64base":
            return recompose(planes, read_extension(find_extension(picture)))
    raise ValueError(f"the file has no level {level}")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    decoded = decode(Path(sys.argv[1]), sys.argv[2].lower())
    Path(sys.argv[3]).write_bytes(b"".join(plane.tobytes() for plane in decoded))
