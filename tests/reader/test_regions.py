"""A region is that slice of the whole picture, from only the rows that it needs."""

import io
import shutil
import warnings

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from support import SECTOR, WHOLE_SECTOR_KINDS, harmed, patched, s4_of, zeroed

import photocd
from photocd.reader import kept_rows

LOOKS = st.fixed_dictionaries(
    {},
    optional={
        "dtype": st.sampled_from(["uint16", "float32"]),
        "tone": st.sampled_from(["clip", "full"]),
        "exposure": st.just(0.7),
        "mono": st.booleans(),
        "turn": st.sampled_from([90, 180, 270]),
        "mirror": st.booleans(),
        "upright": st.booleans(),
        "crop": st.sampled_from(["auto", (0.11, 0.23, 0.77, 0.9)]),
    },
)
TILE = (1400, 900, 1656, 1156)


def assert_a_box_is_a_slice(pac, level, look, data):
    whole = pac.render(level, **look)
    for _ in range(4):
        top, left = (data.draw(st.integers(0, side - 1) | st.just(side - 1)) for side in whole.shape[:2])
        bottom, right = (
            min(side, start + data.draw(st.integers(1, 300)))
            for start, side in zip((top, left), whole.shape, strict=False)
        )
        assert (
            pac.region((left, top, right, bottom), level, **look).tobytes() == whole[top:bottom, left:right].tobytes()
        )


@settings(max_examples=40)
@given(number=st.integers(0, 5), level=st.sampled_from(list(photocd.Level)[:5]), look=LOOKS, data=st.data())
def test_a_region_of_a_real_file_is_a_slice(samples, number, level, look, data):
    with photocd.open(sorted(samples.glob("kodak/*.PCD"))[number]) as pac:
        assert_a_box_is_a_slice(pac, level, look, data)


@settings(max_examples=8)
@given(look=LOOKS, data=st.data())
def test_a_region_of_64base_is_a_slice(samples, look, data):
    with photocd.open(min(samples.glob("pro/PHOTO_CD/IMAGES/*.PCD"))) as pac:
        assert_a_box_is_a_slice(pac, "64base", look, data)


class Counting(io.BytesIO):
    count = 0

    def read(self, size=-1):
        self.count += len(data := super().read(size))
        return data

    def readinto(self, buffer):
        self.count += (size := super().readinto(buffer))
        return size


def test_a_tile_reads_under_a_quarter_of_the_file(kodak):
    for data in kodak:
        with photocd.open(file := Counting(data)) as pac:
            pac.region(TILE, upright=False)
        assert 0 < file.count < len(data) / 4


def tile_of(data, **options):
    with photocd.open(data) as pac:
        return pac.region(TILE, upright=False, **options)


def test_only_damage_to_its_own_rows_fails_a_region(kodak):
    data, expected = kodak[0], tile_of(kodak[0])
    assert np.array_equal(tile_of(zeroed(data, 100, 395, s4_of(data) + 30)), expected)
    scratched = zeroed(data, 96 + 288 * 1000 // 2048)
    with pytest.raises(photocd.DamageError):
        tile_of(scratched)
    with pytest.warns(photocd.DamageWarning):
        whole = photocd.read(scratched, upright=False, on_damage="conceal")
    with pytest.warns(photocd.DamageWarning):
        assert np.array_equal(tile_of(scratched, on_damage="conceal"), whole[900:1156, 1400:1656])


@pytest.mark.parametrize("shift", [-300, -3, -1, 1, 3, 300, 60000])
def test_wrong_pointers_give_no_wrong_pixel(kodak, shift):
    data = kodak[0]
    for sector, count in ((387, 256), (s4_of(data) + 11, 1024)):
        pointers = np.frombuffer(data, ">u2", count, sector * SECTOR).astype(int)
        assert pointers.any()
        wrong = patched(data, sector * SECTOR, ((pointers + shift) % 65536).astype(">u2").tobytes())
        assert np.array_equal(tile_of(wrong), tile_of(data))


@pytest.mark.parametrize("box", [(0, 0, 0, 1), (-1, 0, 5, 5), (0, 0, 769, 5), (0, 0, 1.5, 2), "abcd", None, (1, 2, 3)])
def test_a_bad_box_is_refused(small_pacs, box):
    with photocd.open(small_pacs[0]) as pac, pytest.raises(photocd.OptionError, match="768 x 512"):
        pac.region(box)


@settings(max_examples=20)
@given(kind=st.sampled_from([*WHOLE_SECTOR_KINDS, "dropped", "doubled", "cut"]), data=st.data())
def test_a_region_of_a_damaged_file_is_the_slice_or_an_error(kodak, kind, data):
    sound = kodak[data.draw(st.integers(0, 5))]
    sector = data.draw(st.integers(0, len(sound) // SECTOR - 1))
    damaged = sound[: sector * SECTOR] if kind == "cut" else harmed(sound, kind, sector)
    whole = photocd.read(sound, upright=False)
    try:
        pac = photocd.open(damaged)
    except photocd.PhotoCDError:
        assert kind == "cut"
        return
    with pac, warnings.catch_warnings(action="ignore", category=photocd.DamageWarning):
        for top in range(0, 2048, 256):
            try:
                tile = pac.region((100, top, 356, top + 256), upright=False)
            except photocd.PhotoCDError:
                continue
            assert np.array_equal(tile, whole[top : top + 256, 100:356])


def test_a_region_is_never_of_a_smaller_level_than_the_size_says(pro_disc, tmp_path):
    folder = shutil.copytree(pro_disc[0], tmp_path / "disc")
    [index] = folder.rglob("INFO.IC")
    index.write_bytes(zeroed(index.read_bytes(), 0))
    with photocd.open(next(folder.rglob("IMG0001.PCD"))) as pac:
        with pytest.raises(photocd.DamageError, match="16Base is the largest"):
            pac.region(TILE)
        assert np.array_equal(pac.region(TILE, "16base"), pac.render("16base")[900:1156, 1400:1656])


def test_the_tiles_of_a_band_are_read_once_and_old_rows_are_let_go(kodak, monkeypatch):
    with photocd.open(file := Counting(kodak[0])) as pac:

        def bytes_for(left, top):
            before = file.count
            pac.region((left, top, left + 256, top + 256), upright=False)
            return file.count - before

        assert bytes_for(0, 512) and not any(bytes_for(left, 512) for left in range(256, 3072, 256))
        monkeypatch.setattr(kept_rows, "MOST_KEPT", 2 << 20)
        assert bytes_for(0, 1024) and not bytes_for(256, 1024) and bytes_for(0, 512)


def test_no_band_of_a_sound_file_needs_the_whole_level(kodak):
    for data in kodak:
        for top in range(0, 2048, 128):
            with photocd.open(file := Counting(data)) as pac:
                pac.region((0, top, 9, top + 128), upright=False)
            assert file.count < len(data) / 4
