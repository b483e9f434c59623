"""Raw sectors are checked and corrected, against the codes that vcdimager writes and those of the standard."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import SECTOR, listing, patched, raw_image, same

import photocd
from photocd.core.sectors import Fault
from photocd.storage.byte_sources import Reader, as_byte_source
from photocd.storage.check_codes import SYNC
from photocd.storage.tracks import Geometry, join_tracks, track_extent

RAW = 2352
CONTENT = np.random.default_rng(0).bytes(8 * SECTOR)


def times_two(byte):
    return byte << 1 ^ (0x11D if byte & 128 else 0)


def parity(word):
    """The two bytes that bring a word's sum, and its value at 2, to zero. Found by search."""
    total = value = 0
    for byte in word:
        total, value = total ^ byte, times_two(value) ^ byte
    return next((p, total ^ p) for p in range(256) if times_two(times_two(value) ^ p) == total ^ p)


def mode_1_sector(data):
    sector, crc = bytearray((SYNC + b"\0\2\0\1" + data).ljust(RAW, b"\0")), 0
    for byte in sector[:2064]:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xD8018001 if crc & 1 else 0)
    sector[2064:2068] = crc.to_bytes(4, "little")
    for k in range(86):
        sector[2076 + k], sector[2162 + k] = parity(sector[12 + k : 2076 : 86])
    for k in range(52):
        diagonal = [sector[12 + (86 * (k // 2) + k % 2 + 88 * i) % 2236] for i in range(43)]
        sector[2248 + k], sector[2300 + k] = parity(diagonal)
    return bytes(sector)


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    """The same content in each sector format."""
    mode_1 = b"".join(mode_1_sector(CONTENT[at : at + SECTOR]) for at in range(0, len(CONTENT), SECTOR))
    image = raw_image(tmp_path_factory.mktemp("raw"), {"DATA.BIN": CONTENT})
    mode_2 = np.frombuffer(image, np.uint8, 8 * RAW, image.index(CONTENT[:64]) - 24).reshape(-1, RAW)
    return {
        Geometry(RAW, 16): mode_1,
        Geometry(RAW, 24): mode_2.tobytes(),
        Geometry(2336, 8): mode_2[:, 16:].tobytes(),
        Geometry(2448, 24): np.pad(mode_2, ((0, 0), (0, 96))).tobytes(),
    }


def read(track, geometry):
    place = as_byte_source(bytes(track))
    with Reader(join_tracks(place, [track_extent(place, 0, place.size, geometry)])) as reader:
        return reader.read(0, reader.size), reader.faults


def test_sound_sectors_pass(either_kernels, tracks):
    assert all(read(track, geometry) == (CONTENT, {}) for geometry, track in tracks.items())


@settings(max_examples=25)
@given(st.integers(0, 7), st.integers(0, SECTOR - 1), st.binary(min_size=1, max_size=80).filter(lambda b: b[0]))
def test_a_burst_of_wrong_bytes_is_corrected_exactly(tracks, sector, start, burst):
    for geometry, track in tracks.items():
        damaged = np.frombuffer(track, np.uint8).copy()
        at = sector * geometry.stride + geometry.data_at + start
        damaged[at : at + len(burst)] ^= np.frombuffer(burst, np.uint8)
        assert read(damaged, geometry) == (CONTENT, {sector: Fault.CORRECTED})


@pytest.mark.parametrize("filler", [b"\x55", b"\xff", b"BAD SECTOR ", CONTENT[:999]])
@pytest.mark.parametrize("with_codes", [False, True])
def test_what_cannot_be_corrected_is_lost(tracks, filler, with_codes):
    for geometry, track in tracks.items():
        at, size = 3 * geometry.stride + geometry.data_at, SECTOR + 280 * with_codes
        damaged = track[:at] + (filler * size)[:size] + track[at + size :]
        expected = CONTENT[: 3 * SECTOR] + bytes(SECTOR) + CONTENT[4 * SECTOR :]
        assert read(damaged, geometry) == (expected, {3: Fault.UNCORRECTABLE})


@pytest.mark.parametrize("byte", [0, 0xEC])
def test_an_image_without_codes_is_not_damaged(tracks, byte):
    for geometry, track in tracks.items():
        sectors = np.frombuffer(track, np.uint8).reshape(-1, geometry.stride).copy()
        sectors[:, geometry.data_at + SECTOR :] = byte
        assert read(sectors.tobytes(), geometry) == (CONTENT, {})


def test_corrections_in_an_extension_are_reported_too(pro_disc, tmp_path):
    files = {name: (pro_disc[0] / name).read_bytes() for name in listing(pro_disc[0])}
    image = raw_image(tmp_path, files)
    at = image.index(files["PHOTO_CD/IPE/IMG0001/64BASE/Y0001.ICR"][9 * SECTOR :][:SECTOR])
    with photocd.open_disc(patched(image, at, b"scratch"))[0].open() as pac:
        [finding] = pac.verify()
        assert (finding.sectors, finding.harmless) == ((9,), True) and "Y0001.ICR" in finding.message
        assert same(pac.planes(), pro_disc[1])
