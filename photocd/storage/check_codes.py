"""The check code (EDC) and parity (ECC) of raw CD sectors, as ECMA-130 defines them.

Sectors are the rows of an array, as the image holds them. `data_at` says where a row's data starts: 24 in Mode 2,
16 in Mode 1, and 8 in Mode 2 without its sync pattern and header.
"""

import functools

import numpy as np

from .. import kernels
from ..core.arrays import Array
from ..core.sectors import SECTOR

SYNC = b"\0" + b"\xff" * 10 + b"\0"
_RAW = 2352
_MODE_1_DATA_AT = 16
_SUBHEADER = 8
_FORM_2 = 0x20
_MOST_ROUNDS = 16
_HOPELESS = 120  # wrong words, of 138
_TOGETHER = 256  # sectors, to bound the temporaries


def _crc_is_zero(sectors: Array, first: int, last: int) -> Array:
    """For each sector, whether the bytes from `first` to `last` end in their own check code.

    The CRC of some bytes together with their own code is zero.
    """
    codes = np.empty(len(sectors), np.uint32)
    kernels.active.check_codes(sectors, codes, first, last)
    return np.asarray(codes == 0)


def has_right_code(sectors: Array, data_at: int) -> Array:
    """For each sector, whether its check code is right."""
    return _crc_is_zero(sectors, 0 if data_at == _MODE_1_DATA_AT else data_at - _SUBHEADER, data_at + SECTOR + 4)


def have_check_codes(sectors: Array, data_at: int) -> bool:
    """Whether any of the sectors has a true check code. Some software writes zeros or filler for all codes."""
    return bool(
        np.any(has_right_code(sectors, data_at) & sectors[:, data_at + SECTOR : data_at + SECTOR + 4].any(axis=1))
    )


def failing_rows(sectors: Array, data_at: int) -> Array:
    """The rows whose check code is there, and wrong."""
    rows = np.flatnonzero(~has_right_code(sectors, data_at))
    if not len(rows):
        return rows
    suspects, end = sectors[rows], _end(data_at)
    excused = ~suspects[:, data_at + SECTOR : end].any(axis=1)
    if data_at != _MODE_1_DATA_AT:
        # Form 2, for sound and video, has a code of its own at the end, or zeros.
        is_form_2 = suspects[:, data_at - 2] & suspects[:, data_at - 6] & _FORM_2 > 0
        excused |= is_form_2 & (
            _crc_is_zero(suspects, data_at - _SUBHEADER, end) | ~suspects[:, end - 4 : end].any(axis=1)
        )
    return rows[~excused]


def _end(data_at: int) -> int:
    return _RAW - 16 if data_at == _SUBHEADER else _RAW


def correct(sectors: Array, data_at: int) -> Array:
    """Correct failing sectors in place from their parity. Returns whether the check code of each now holds."""
    end = _end(data_at)
    data = sectors[:, data_at : data_at + SECTOR]
    # A ripper's filler has no parity, and one that is all the same byte could be "corrected" to a blank sector.
    hopeful = np.flatnonzero(data.min(axis=1) < data.max(axis=1))
    for start in range(0, len(hopeful), _TOGETHER):
        rows = hopeful[start : start + _TOGETHER]
        whole = np.zeros((len(rows), _RAW), np.uint8)
        whole[:, _RAW - end :] = sectors[rows, :end]
        whole[:, : len(SYNC)] = list(SYNC)
        _correct_words(whole[:, len(SYNC) :], header_counts=data_at == _MODE_1_DATA_AT)
        sectors[rows, :end] = whole[:, _RAW - end :]
    return np.asarray(has_right_code(sectors, data_at) & data.any(axis=1))


def _correct_words(bodies: Array, *, header_counts: bool) -> None:
    """Corrects sectors in place, by their P words and their Q words in turn.

    Each byte that one kind of word sets right may let the other kind find another.
    """
    going = np.arange(len(bodies))
    for _ in range(_MOST_ROUNDS):
        wrong = np.zeros(len(going), int)
        for words in _words():
            if not header_counts:
                bodies[:, :4] = 0
            wrong += _correct_one_byte_a_word(bodies, going, words)
        if not len(going := going[(wrong > 0) & (wrong < _HOPELESS)]):
            return


def _correct_one_byte_a_word(bodies: Array, rows: Array, words: Array) -> Array:
    """Corrects at most one byte in each word, and returns how many words of each row were wrong."""
    powers, logarithms = _galois_tables()
    length = words.shape[1]
    found = bodies[rows][:, words]
    error = np.bitwise_xor.reduce(found, axis=2)
    weighted = np.bitwise_xor.reduce(powers[logarithms[found] + np.arange(length, dtype=np.int16)[::-1]], axis=2)
    place = length - 1 - (logarithms[weighted] - logarithms[error]) % 255
    row, word = np.nonzero((error > 0) & (weighted > 0) & (place >= 0))
    bodies[rows[row], words[word, place[row, word]]] ^= error[row, word]
    return np.asarray(np.count_nonzero(error | weighted, axis=1))


def form_1_sectors(data: Array, first: int, submodes: Array) -> Array:
    """Raw Mode 2 Form 1 sectors with their codes, for rows of data from the address `first` on."""
    sectors = np.zeros((len(data), _RAW), np.uint8)
    sectors[:, 18] = sectors[:, 22] = submodes
    sectors[:, 24 : 24 + SECTOR] = data
    codes = np.empty(len(data), np.uint32)
    kernels.active.check_codes(sectors, codes, 16, 24 + SECTOR)
    sectors[:, 24 + SECTOR : 28 + SECTOR] = codes.astype("<u4").view(np.uint8).reshape(-1, 4)
    body = np.ascontiguousarray(sectors[:, len(SYNC) :].T)  # the header counts as zeros, so it is filled in last
    powers, logarithms = _galois_tables()
    thirds = np.append(0, powers[logarithms[1:] + 255 - logarithms[3]]).astype(np.uint8)
    for words in _words():
        total, value = np.zeros((2, len(words), len(data)), np.uint8)
        for place in range(words.shape[1]):
            total ^= (row := body[words[:, place]])
            value = value << 1 ^ (value >> 7) * np.uint8(0x1D) ^ row
        # The two parity bytes must bring both to zero: p + q = total, and 2p + q = value.
        body[words[:, -2]] = thirds[total ^ value]
        body[words[:, -1]] = total ^ body[words[:, -2]]
    sectors[:, len(SYNC) :] = body.T
    frames = np.arange(first, first + len(data))[:, None] + 150
    time = np.hstack([frames // 4500, frames // 75 % 60, frames % 75])
    sectors[:, :12], sectors[:, 12:15], sectors[:, 15] = list(SYNC), time // 10 << 4 | time % 10, 2
    return sectors


@functools.cache
def _words() -> tuple[Array, Array]:
    """The bytes of each P word and each Q word, counted from the header."""
    k = np.arange(52)[:, None]
    diagonals = (86 * (k // 2) + k % 2 + 88 * np.arange(43)) % 2236
    return np.arange(86)[:, None] + 86 * np.arange(26), np.hstack([diagonals, 2236 + k, 2288 + k])


@functools.cache
def _galois_tables() -> tuple[Array, Array]:
    """The powers of 2 in GF(256), and their logarithms. The logarithm of zero points into a stretch of zeros."""
    powers = [1]
    while len(powers) < 512:
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] & 128 else 0))
    logarithms = np.full(256, 512, np.int16)
    logarithms[powers[:255]] = range(255)
    return np.array(powers + [0] * 64, np.uint8), logarithms
