"""The kernels in numpy + bitarray. They define what the C twins in `c/` must do, errors included.

Every array is C-contiguous. Results are written into arrays that the caller supplies.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice, pairwise

import numpy as np
from bitarray import bitarray, decodetree
from bitarray.util import int2ba

from ..core.arrays import Array
from .tetrahedra import blend

_DIFFERENCES = 511
_CURVE_POINTS = 16385
_LARGEST_GRID = 256
_RAW_SECTOR = 2352
_SCAN_STEP = 1 << 18
_LEADING_ONES = np.array([8 - (byte ^ 255).bit_length() for byte in range(256)])
_BAND = 32  # rows handled together, so that temporaries stay in the cache


def double(coarse: Array, fine: Array, first: int, last: int, /) -> None:
    """Fill rows `first` to `last` of `fine` with `coarse` doubled."""
    are_planes = _is(coarse, 2, 1) and _is(fine, 2, 1, writable=True)
    _require("double", are_planes and _is_half_of(coarse, fine) and 0 <= first <= last <= len(fine))
    for top in range(first, last, 4 * _BAND):
        bottom = min(top + 4 * _BAND, last)
        fine[top:bottom] = _doubled_rows(coarse, top, bottom)


def _doubled_rows(coarse: Array, first: int, last: int) -> Array:
    rows = np.arange(first, last)
    # An even row averages a row with itself, which rounds the same way.
    columns = coarse[rows // 2].astype(np.uint16) + coarse[np.minimum((rows + 1) // 2, len(coarse) - 1)]
    squares = 2 * columns
    np.add(columns[:, :-1], columns[:, 1:], out=squares[:, :-1])
    pairs: Array = (columns + 1) >> 1 | (squares + 2) >> 2 << 8
    return pairs.astype("<u2", copy=False).view(np.uint8)


def reduce(fine: Array, coarse: Array, /) -> None:
    """Kodak's reduction: halve the rows, round, halve the columns and round again, but for two rows at each end."""
    _require("reduce", _is(fine, 2, 1) and _is(coarse, 2, 1, writable=True) and _is_half_of(coarse, fine))
    for rows, band in _bands(fine):
        across = np.clip((_halved(band.T).T + 64) >> 7, 0, 255)
        numbers = np.arange(len(coarse))[rows, None]
        filtered = np.clip((_halved(across) + 64) >> 7, 0, 255)
        coarse[rows] = np.where((numbers < 2) | (numbers >= len(coarse) - 2), across[3:-3:2], filtered)


def subsample(fine: Array, coarse: Array, /) -> None:
    """The filter of `reduce`, on every row and rounded only once."""
    _require("subsample", _is(fine, 2, 1) and _is(coarse, 2, 1, writable=True) and _is_half_of(coarse, fine))
    for rows, band in _bands(fine):
        coarse[rows] = np.clip((_halved(_halved(band).T).T + 8192) >> 14, 0, 255)


def _bands(fine: Array) -> Iterator[tuple[slice, Array]]:
    """Some coarse rows, and the fine samples that they need. Edge samples are repeated."""
    padded = np.pad(fine, 3, mode="edge")
    for top in range(0, len(fine) // 2, _BAND):
        yield slice(top, top + _BAND), padded[2 * top : 2 * (top + _BAND) + 6].astype(np.int32)


def _halved(rows: Array) -> Array:
    """The even rows, filtered with (-11, 0, 43, 64, 43, 0, -11). Three at each end only feed the filter."""
    filtered: Array = 64 * rows[3:-3:2] + 43 * (rows[2:-4:2] + rows[4:-2:2])
    filtered -= 11 * (rows[:-6:2] + rows[6::2])
    return filtered


def subtract(fine: Array, predicted: Array, mapping: Array, residuals: Array, counts: Array, /) -> None:
    """Count each difference, -255 to 255, and store the residual that `mapping` gives for it."""
    _require(
        "subtract",
        _is(fine, 2, 1)
        and _is(predicted, 2, 1)
        and _is(mapping, 1, 1)
        and _is(residuals, 2, 1, writable=True)
        and _is(counts, 1, 8, writable=True)
        and fine.shape == predicted.shape == residuals.shape
        and len(mapping) == len(counts) == _DIFFERENCES,
    )
    counts[:] = 0
    for top in range(0, len(fine), _BAND):
        rows = slice(top, top + _BAND)
        differences = fine[rows].astype(np.intp) - predicted[rows] + 255
        residuals[rows] = mapping.take(differences)
        counts += np.bincount(differences.ravel(), minlength=_DIFFERENCES)


def find_marks(data: Array, positions: Array, headers: Array, /) -> int:
    """Store the bit at which each sync mark starts, and the 16 bits after it, while there is room. Returns how many."""
    is_room = _is(positions, 1, 8, writable=True) and _is(headers, 1, 8, writable=True)
    _require("find_marks", _is(data, 1, 1) and is_room and len(positions) == len(headers))
    count = 0
    for start in range(0, len(data), _SCAN_STEP):
        # Wherever 23 ones start, they cover two whole bytes, and end in the next.
        ones = data[start : start + _SCAN_STEP + 2] == 255
        pairs = np.flatnonzero(ones[:-2] & ones[1:-1] & ~ones[2:]) + start
        window = np.zeros(len(pairs), np.int64)
        for step in range(-1, 5):
            window = window << 8 | data.take(pairs + step, mode="clip")
        lead = _LEADING_ONES[data[pairs + 2]]
        position, prefix = 8 * pairs - 7 + lead, window >> (7 - lead)
        real = (prefix >> 16 & 0xFFFFFF == 0xFFFFFE) & (position >= 0) & (position + 40 <= 8 * len(data))
        found = np.flatnonzero(real)[: len(positions) - count]
        positions[count : count + len(found)] = position[found]
        headers[count : count + len(found)] = prefix[found] & 0xFFFF
        count += len(found)
        if count == len(positions):
            break
    return count


def decode_rows(
    data: Array, starts: Array, codes: Array, width: int, plane: Array, offsets: Array, ends: Array, /
) -> None:
    """From each bit in `starts`, decode `width` residuals and add them to `plane` at that row's offset.

    `codes` has a row (length, code, residual) for each entry. `ends` receives the bit after each row,
    or -1 where a code is unassigned or the data runs out; such a row leaves the plane as it was.
    """
    _require(
        "decode_rows",
        _is(data, 1, 1)
        and _is(starts, 1, 8)
        and _is(codes, 2, 4)
        and _is(plane, 2, 1, writable=True)
        and _is(offsets, 1, 8)
        and _is(ends, 1, 8, writable=True)
        and len(starts) == len(offsets) == len(ends)
        and 1 <= width <= plane.size
        and _is_prefix_code(codes)
        and _all_within(starts, 8 * len(data))
        and _all_within(offsets, plane.size - width),
    )
    # Symbols are entry numbers, since two codes may stand for one residual.
    tree = decodetree({i: int2ba(code, length, "big") for i, (length, code, _) in enumerate(codes.tolist())})
    residual_of = codes[:, 2].astype(np.int8).tobytes().ljust(256, b"\0")
    bits = bitarray(buffer=data.data, endian="big")
    samples = plane.reshape(-1)
    for row, (start, offset) in enumerate(zip(starts.tolist(), offsets.tolist(), strict=True)):
        symbols = bits[start : start + 16 * width].decode(tree)
        try:
            entries = bytearray(islice(symbols, width))
        except ValueError:
            entries = bytearray()
        if len(entries) < width:
            ends[row] = -1
            continue
        ends[row] = start + symbols.index
        target = samples[offset : offset + width]
        sums = target + np.frombuffer(entries.translate(residual_of), np.int8)
        target[:] = np.minimum(np.maximum(sums, 0), 255)


def encode_rows(
    residuals: Array,
    books: Array,
    headers: Array,
    header_bits: int,
    byte_aligned: bool,
    out: Array,
    position: int,
    starts: Array,
    /,
) -> int:
    """From bit `position` of `out`, write each row's sync mark, header and codes. Returns the next bit.

    Rows take `books` in turn; a book gives `length << 16 | code` for each residual byte. `starts` receives
    the bit of each sync mark. The last byte is filled with zeros; later ones are unspecified.
    """
    _require(
        "encode_rows",
        _is(residuals, 2, 1)
        and _is(books, 2, 4)
        and _is(headers, 1, 8)
        and _is(out, 1, 1, writable=True)
        and _is(starts, 1, 8, writable=True)
        and len(books) >= 1
        and books.shape[1] == 256
        and bool(np.all((books >> 16 <= 16) & ((books & 0xFFFF) >> (books >> 16) == 0)))
        and len(residuals) == len(headers) == len(starts)
        and 0 <= header_bits <= 24
        and 0 <= position // 8 <= len(out) - len(residuals) * (2 * residuals.shape[1] + 8) - 8,
    )
    codes = [
        {byte: int2ba(entry & 0xFFFF, entry >> 16, "big") for byte, entry in enumerate(book) if entry}
        for book in books.tolist()
    ]
    first_byte = position // 8
    bits = int2ba(int(out[first_byte]), 8, "big")[: position % 8]
    for row, header in enumerate(headers.tolist()):
        starts[row] = 8 * first_byte + len(bits)
        bits += int2ba(0xFFFFFE << header_bits | header % (1 << header_bits), 24 + header_bits, "big")
        try:
            if residuals.size:
                bits.encode(codes[row % len(codes)], residuals[row].tobytes())
        except ValueError:
            raise ValueError("encode_rows: a residual has no code") from None
        if byte_aligned:
            bits.fill()
    out[first_byte : first_byte + bits.nbytes] = np.frombuffer(bits.tobytes(), np.uint8)
    return 8 * first_byte + len(bits)


def to_rgb(
    y: Array,
    c1: Array,
    c2: Array,
    matrix: Array,
    shapers: Array,
    nodes: Array,
    curves: Array,
    out: Array,
    turns: int,
    mirror: bool,
    top: int,
    left: int,
    first: int,
    last: int,
    /,
) -> None:
    """Convert rows `first` to `last` of the part of the planes that starts at `top` and `left`.

    `out` receives that part turned `turns` times anticlockwise and then perhaps mirrored, and so gives its size.
    Chroma is half size or full size. A row of `matrix` weighs (Y, C1, C2, 1) into a 30-bit position on that
    channel's curve: 14 bits of point, 16 of fraction. Byte output takes the point from byte curves. 16-bit and
    float output interpolate float curves.

    Unless `nodes` (N, N, N, 4) is empty, the positions are on `shapers`, which give coordinates among the nodes.
    The square root of the value there, 0 to 1, is the position on the curve, so that its points crowd near black.
    """
    _require(
        "to_rgb",
        all(_is(plane, 2, 1) for plane in (y, c1, c2))
        and _is(matrix, 2, 4)
        and _is_grid(shapers, nodes)
        and _is(out, 3, None, writable=True)
        and out.itemsize in (1, 2, 4)
        and out.shape[2] == 3
        and _is(curves, 2, 1 if out.itemsize == 1 else 4)
        and 0 <= turns <= 3
        and c1.shape == c2.shape
        and (c1.shape == y.shape or _is_half_of(c1, y))
        and matrix.shape == (3, 4)
        and curves.shape == (3, _CURVE_POINTS),
    )
    stored = np.rot90(out[:, ::-1] if mirror else out, -turns)
    height, width = stored.shape[:2]
    is_within = 0 <= top < top + height <= len(y) and 0 <= left < left + width <= y.shape[1]
    _require("to_rgb", is_within and 0 <= first <= last <= height)
    band = _BAND // 4 if nodes.size else _BAND
    for start in range(first, last, band):
        stop = min(start + band, last)
        rows = (top + start, top + stop)
        full = (p[slice(*rows)] if p.shape == y.shape else _doubled_rows(p, *rows) for p in (y, c1, c2))
        planes = [plane[:, left : left + width].astype(np.uint32) for plane in full]
        positions: Iterable[Array] = (_locate(planes, *weights) for weights in matrix)
        for channel, position in enumerate(_through_grid(shapers, nodes, positions) if nodes.size else positions):
            stored[start:stop, :, channel] = _along_curve(curves[channel], position, out.itemsize)


def _locate(planes: list[Array], *weights: np.uint32) -> Array:
    position: Array = planes[0] * weights[0] + weights[3]
    for plane, weight in zip(planes[1:], weights[1:3], strict=True):
        if weight:
            position += plane * weight
    position &= (1 << 30) - 1
    return position


def _through_grid(shapers: Array, nodes: Array, positions: Iterable[Array]) -> Iterable[Array]:
    values = blend(nodes, [_along_curve(shaper, at, 4) for shaper, at in zip(shapers, positions, strict=True)])
    roots = np.sqrt(np.fmax(values, 0))
    return np.moveaxis(np.minimum(roots * np.float32(1 << 30), (1 << 30) - 64).astype(np.int32), -1, 0)[:3]


def _along_curve(curve: Array, position: Array, sample_size: int) -> Array:
    point = position >> 16
    value: Array = curve.take(point)
    if sample_size > 1:
        value += (curve.take(point + 1) - value) * ((position & 0xFFFF).astype(np.float32) / np.float32(65536))
    return np.clip(value, 0, 65535) + np.float32(0.5) if sample_size == 2 else value


def from_rgb(rgb: Array, terms: Array, planes: Array, /) -> int:
    """Convert byte RGB to three full-size planes. Returns how many pixels had to be clamped.

    `terms[channel, value, plane]` is what that value of that channel adds to the plane, times 2**20.
    """
    _require(
        "from_rgb",
        _is(rgb, 3, 1)
        and _is(terms, 3, 4)
        and _is(planes, 3, 1, writable=True)
        and rgb.shape[2] == 3
        and terms.shape == (3, 256, 3)
        and planes.shape == (3, *rgb.shape[:2]),
    )
    outside = 0
    for top in range(0, len(rgb), _BAND):
        red, green, blue = (terms[c].take(rgb[top : top + _BAND, :, c], axis=0) for c in range(3))
        codes = np.moveaxis((red + green + blue) >> 20, 2, 0)
        outside += int(np.count_nonzero((codes[0] | codes[1] | codes[2]) & ~255))
        planes[:, top : top + _BAND] = np.clip(codes, 0, 255)
    return outside


def fit_luma(rgb: Array, terms: Array, c1: Array, c2: Array, y: Array, /) -> None:
    """Fill `y` from byte RGB and from full-size chroma.

    `terms[part, value]` is what that value of R, G, B, C1 or C2 adds to the luma, times 2**20.
    """
    are_arrays = _is(rgb, 3, 1) and _is(terms, 2, 4) and _is(c1, 2, 1) and _is(c2, 2, 1) and _is(y, 2, 1, writable=True)
    _require(
        "fit_luma",
        are_arrays and rgb.shape == (*y.shape, 3) and terms.shape == (5, 256) and c1.shape == c2.shape == y.shape,
    )
    for top in range(0, len(y), _BAND):
        rows = slice(top, top + _BAND)
        sums = np.zeros(y[rows].shape, np.int32)
        for table, values in zip(terms, (*np.moveaxis(rgb[rows], 2, 0), c1[rows], c2[rows]), strict=True):
            sums += table.take(values)
        y[rows] = np.clip(sums >> 20, 0, 255)


def transpose(plane: Array, out: Array, /) -> None:
    _require("transpose", _is(plane, 2, 1) and _is(out, 2, 1, writable=True) and plane.shape == out.shape[::-1])
    out[:] = plane.T


def filter_rows(source: Array, starts: Array, weights: Array, out: Array, /) -> None:
    """Make row `n` of `out` the sum of the rows from `starts[n]` on, each times its `weights[n]` over 2**22."""
    are_arrays = _is(source, 2, 1) and _is(starts, 1, 8) and _is(weights, 2, 4) and _is(out, 2, 1, writable=True)
    _require("filter_rows", are_arrays and out.shape == (len(starts), source.shape[1]) and len(weights) == len(out))
    _require("filter_rows", bool(np.all((starts >= 0) & (starts <= len(source) - weights.shape[1]))))
    for top in range(0, len(out), _BAND):
        rows = slice(top, top + _BAND)
        sums = np.full(out[rows].shape, 1 << 21, np.int32)
        for tap, weight in enumerate(weights[rows].T):
            sums += source[starts[rows] + tap] * weight[:, None]
        out[rows] = np.clip(sums >> 22, 0, 255)


def check_codes(sectors: Array, codes: Array, first: int, last: int, /) -> None:
    """Store the CRC-32/CD-ROM-EDC of bytes `first` to `last` of each row."""
    fit = _is(sectors, 2, 1) and _is(codes, 1, 4, writable=True) and len(codes) == len(sectors)
    _require("check_codes", fit and 0 <= first <= last <= min(sectors.shape[1], _RAW_SECTOR))
    distances = 256 * np.arange(last - first)[::-1]
    for top in range(0, len(sectors), _BAND):
        shares = _crc_shares().take(distances + sectors[top : top + _BAND, first:last])
        codes[top : top + _BAND] = np.bitwise_xor.reduce(shares, axis=1)


@cache
def _crc_shares() -> Array:
    """A CRC is linear, so each byte has a share in it. These are by distance from the end, and by value."""
    shares = np.empty((_RAW_SECTOR, 256), np.uint32)
    shares[0] = range(256)
    for _ in range(8):
        shares[0] = shares[0] >> 1 ^ (shares[0] & 1) * np.uint32(0xD8018001)
    for nearer, further in pairwise(shares):
        further[:] = nearer >> 8 ^ shares[0].take(nearer & 255)
    return shares


def _require(kernel: str, fits: bool) -> None:
    if not fits:
        raise ValueError(f"{kernel}: the arguments do not fit each other")


def _is(array: Array, ndim: int, itemsize: int | None, *, writable: bool = False) -> bool:
    return (
        isinstance(array, np.ndarray)
        and array.ndim == ndim
        and itemsize in (None, array.itemsize)
        and array.flags.c_contiguous
        and array.flags.aligned
        and (array.flags.writeable or not writable)
    )


def _is_grid(shapers: Array, nodes: Array) -> bool:
    if not (_is(shapers, 2, 4) and _is(nodes, 4, 4)):
        return False
    is_cube = nodes.shape == (*[len(nodes)] * 3, 4) and 2 <= len(nodes) <= _LARGEST_GRID
    return nodes.size == 0 or (is_cube and shapers.shape == (3, _CURVE_POINTS))


def _is_half_of(coarse: Array, fine: Array) -> bool:
    return coarse.size > 0 and fine.shape == (2 * coarse.shape[0], 2 * coarse.shape[1])


def _all_within(values: Array, largest: int) -> bool:
    return bool(np.all((values >= 0) & (values <= largest)))


def _is_prefix_code(codes: Array) -> bool:
    if codes.shape[1] != 3 or not 1 <= len(codes) <= 256:
        return False
    entries = codes.tolist()
    if not all(1 <= n <= 16 and 0 <= code < 1 << n and -128 <= value <= 127 for n, code, value in entries):
        return False
    words = sorted(f"{code:0{length}b}" for length, code, _ in entries)
    return not any(later.startswith(earlier) for earlier, later in pairwise(words))
