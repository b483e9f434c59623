"""The boxes that an AVIF file is made of."""

from collections.abc import Iterator


def main_properties(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """The properties of the main picture. Its alpha, thumbnail and gain map have their own."""
    meta = dict(_boxes(_first(memoryview(data), b"meta")[4:]))
    if b"pitm" not in meta or b"iprp" not in meta:
        return  # a film
    main = int.from_bytes(meta[b"pitm"][4:])
    listed, links = list(_boxes(_first(meta[b"iprp"], b"ipco"))), _first(meta[b"iprp"], b"ipma")
    id_size, link_size, at = 4 if links[0] else 2, 1 + (links[3] & 1), 8
    while at + id_size < len(links):
        item, start = int.from_bytes(links[at : at + id_size]), at + id_size + 1
        at = start + link_size * links[start - 1]
        for link in range(start, at, link_size) if item == main else ():
            if number := int.from_bytes(links[link : link + link_size]) & (1 << 8 * link_size - 1) - 1:
                yield listed[number - 1]


def _first(data: memoryview, wanted: bytes) -> memoryview:
    return next((body for kind, body in _boxes(data) if kind == wanted), data[:0])


def _boxes(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    while len(data) >= 8:
        size, head = int.from_bytes(data[:4]) or len(data), 8
        if size == 1:
            size, head = int.from_bytes(data[8:16]), 16
        yield bytes(data[4:8]), data[head:size]
        data = data[max(size, head) :]


def items(head: bytes) -> Iterator[tuple[bytes, list[range]]]:
    """The type of each item, and the parts of the file that hold it. `head` must reach past the `meta` box."""
    meta = dict(_boxes(_first(memoryview(head), b"meta")[4:]))
    entries = (body for _, body in _boxes(meta[b"iinf"][8 if meta[b"iinf"][0] else 6 :]))
    kinds = {int.from_bytes(entry[4:6]): bytes(entry[8:12]) for entry in entries}
    places, at = meta[b"iloc"], 6

    def take(size: int) -> int:
        nonlocal at
        at += size
        return int.from_bytes(places[at - size : at])

    offset_size, length_size, base_size = places[4] >> 4, places[4] & 15, places[5] >> 4
    for _ in range(take(2)):
        item, _, base = take(2), take(4 if places[0] else 2), take(base_size)
        extents = [(base + take(offset_size), take(length_size)) for _ in range(min(take(2), 16))]
        yield kinds[item], [range(start, start + size) for start, size in extents]
