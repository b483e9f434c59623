"""Work on the kernels or the tables must not move a pixel."""

import zlib

import pytest
from support import FIXTURE

import photocd

#: The CRC-32 of the fixture's Base at 8 and 16 bits, as version 0.4.0 rendered it.
RELEASED = {
    "print": (0x76336C08, 0xC33DF4EC),
    "shoulder": (0x6C18A317, 0xA7718102),
    "clip": (0x6F591AF1, 0x1E1C385C),
    "full": (0xB83D0C5D, 0xBB9CDE7F),
    "srgb": (0x59618FCA, 0x9EE0D4D6),
    "linear": (0xB8F8798F, 0xB8D5A0E6),
    "video": (0x5DDF3A5E, 0x2B1DDF8D),
}


@pytest.mark.parametrize("tone", RELEASED)
def test_every_tone_gives_the_bytes_that_were_released(either_kernels, tone):
    pictures = (photocd.read(FIXTURE, "base", tone=tone, dtype=dtype) for dtype in ("uint8", "uint16"))
    assert tuple(map(zlib.crc32, pictures)) == RELEASED[tone]
