"""Options that cannot go together."""

import pytest
from support import FIXTURE, cli, listing


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--profile film.icm --tone print", "one or the other"),
        ("--profile missing.icm", "missing.icm"),
        ("--tone missing.cube", "missing.cube"),
        ("--tone video --space prophoto", "volts"),
        ("--format bmp --space prophoto", "holds no profile"),
        ("--format png --hdr", "gain-map JPEG"),
        ("--format dng --hdr", "gain-map JPEG"),
        ("--hdr --tone linear", "linear tone"),
        ("--hdr --depth 16", "cannot hold 16 bits"),
        ("--format dng --tone print", "no tone"),
        ("--format dng --space prophoto", "no tone, profile or space"),
        ("--format dng --depth 8", "its depth is 16"),
        ("--format dng --quality 90", "no quality"),
        ("--turn 45", "multiple of 90"),
        ("--crop 0.5,0,0.4,1", "crop is"),
    ],
)
def test_one_error_comes_before_any_work(tmp_path, flags, cause):
    done = cli("convert", FIXTURE, FIXTURE, "-o", tmp_path / "out", "--record", tmp_path / "record", *flags.split())
    assert (done.status, done.err.count("\n"), listing(tmp_path)) == (2, 1, []) and cause in done.err


def test_an_index_print_cannot_be_a_dng(tmp_path):
    done = cli("sheet", FIXTURE, "-o", tmp_path / "index.dng")
    assert done.status == 2 and "only for converted pictures" in done.err
