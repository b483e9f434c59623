"""The fuzzer's targets, as seeded properties."""

import numpy as np
import pytest
from fuzz_targets import TARGETS, edited, feed
from hypothesis import given, settings, strategies as st


@pytest.mark.parametrize("target", ["image_pac", "reading", "raw_sectors", "disc_image", "extension"])
@settings(max_examples=120)
@given(st.integers(0, 2**32), st.integers(1, 5))
def test_mutated_files_give_a_picture_or_our_error(target, seed, edits):
    feed(target, np.random.default_rng(seed).bytes(8 * edits + 1))


@pytest.mark.parametrize("target", ["structure", "rescue", "repair"])
@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(1, 5))
def test_mutated_files_are_healed_and_repaired_or_give_our_error(target, seed, edits):
    feed(target, np.random.default_rng(seed).bytes(8 * edits + 1))


@pytest.mark.parametrize("target", ["cue_sheet", "cube", "profile", "any_file"])
@settings(max_examples=150)
@given(st.data())
def test_mutated_text_and_headers_give_a_result_or_our_error(target, data):
    seed = data.draw(st.sampled_from(TARGETS[target][1]))
    at, cut = data.draw(st.integers(0, len(seed))), data.draw(st.integers(0, 12))
    words = st.sampled_from([b"\n", b'"', b"\0", b"-1", b"9" * 30, b"../", b"FILE ", b"TRACK ", b"INDEX ", b"\xff"])
    inserted = b"".join(data.draw(st.lists(words | st.binary(max_size=3), max_size=4)))
    feed(target, edited(seed[:at] + inserted + seed[at + cut :], data.draw(st.binary(max_size=9)), [0]))
