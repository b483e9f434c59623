"""Whatever has been released stays: names, parameters with their places and defaults, flags and JSON keys."""

import pytest
from surface import RELEASED, surface


@pytest.fixture(scope="module")
def present():
    return surface()


def test_nothing_released_is_gone(present):
    assert sorted(set(RELEASED.read_text().splitlines()) - present) == []


def test_nothing_is_made_public_by_accident(present):
    assert sorted(present - set(RELEASED.read_text().splitlines())) == [], "if it is meant, run tools/surface.py"
