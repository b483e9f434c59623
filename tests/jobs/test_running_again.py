"""A second run into the same folder: what counts as done, and what `--update` replaces."""

import os
import subprocess

import numpy as np
import pytest
from PIL import Image
from support import PHOTOCD, cli, harmed, listing, make_tree, posix_only, run, written, zeroed

import photocd
from photocd.jobs.stamp import Stamp
from photocd.storage.files import atomic_write

FORMATS = ["tiff", "png", "jpeg", "webp", "avif", "dng", "bmp", "ppm", "gif", "tga", "pdf"]


@pytest.fixture
def convert(tmp_path):
    """Converts these bytes as IMG0001, and gives the outcome."""

    def convert(data, **options):
        make_tree(tmp_path / "in", {"IMG0001.PCD": data})
        [outcome] = photocd.convert(tmp_path / "in", tmp_path / "out", **options)
        return outcome

    return convert


@pytest.fixture
def without_stamps(monkeypatch):
    """Outputs as 0.1.0 and 0.2.0 wrote them."""

    def earlier(convert, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(Stamp, "text", lambda self: "")
            return convert(*arguments, **options)

    return earlier


@pytest.mark.parametrize("format", FORMATS)
def test_damage_is_reported_again_until_a_better_rip_replaces_it(convert, small_pacs, format):
    sound, damaged = small_pacs[0], zeroed(small_pacs[0], *range(200, 230))
    first = convert(damaged, format=format)
    concealed = first.output.read_bytes()
    for options in ({}, {"update": True}):
        again = convert(damaged, format=format, **options)
        assert (again.status, again.written, again.findings) == ("damaged", False, first.findings)
    assert convert(sound, format=format).message and first.output.read_bytes() == concealed
    assert convert(sound, format=format).status == "damaged" or format == "gif"  # its palette changes every row
    assert convert(sound, format=format, update=True).status == "converted"
    assert convert(sound, format=format).status == "skipped" and first.output.read_bytes() != concealed


def test_a_worse_rip_never_replaces_a_better(convert, small_pacs):
    output = convert(zeroed(small_pacs[0], 200)).output
    for better, status in ((zeroed(small_pacs[0], 200), "damaged"), (small_pacs[0], "skipped")):
        convert(better, update=True)
        kept = output.read_bytes()
        outcome = convert(zeroed(small_pacs[0], 200, 300), update=True)
        assert outcome.status == status and "better copy" in outcome.message and output.read_bytes() == kept


@pytest.mark.parametrize("sectors", [[0], [1], [0, 1, 2, 3], [5], range(4, 30)])
@pytest.mark.parametrize("kind", ["zeros", "0x55", "dropped"])
def test_damage_in_the_first_sectors_does_not_make_it_another_picture(convert, small_pacs, kind, sectors):
    damaged = harmed(small_pacs[0], kind, *(sectors[:1] if kind == "dropped" else sectors))
    convert(damaged)
    assert convert(small_pacs[0], update=True).status in ("converted", "skipped")
    assert convert(damaged).status in ("skipped", "damaged")


@pytest.mark.parametrize(
    "options",
    [{"tone": "clip"}, {"exposure": 0.5}, {"level": "base/4"}, {"turn": 90}, {"mirror": True}, {"mono": True}],
    ids=str,
)
@pytest.mark.parametrize("format", ["jpeg", "bmp"])
def test_other_options_are_said_and_updated(convert, samples, options, format):
    data = (samples / "kodak/IMG0023.PCD").read_bytes()
    options = {"level": "base", "format": format} | options
    before = convert(data, level="base", format=format).output.read_bytes()
    outcome = convert(data, **options)
    assert outcome.status == "skipped" and "other options" in outcome.message and outcome.output.read_bytes() == before
    assert convert(data, update=True, **options).written and not convert(data, update=True, **options).written


def test_options_that_come_to_the_same_are_the_same_and_an_edited_table_is_not(convert, small_pacs, tmp_path):
    convert(small_pacs[0], format="jpeg")
    same = {"tone": "print", "level": "base", "quality": 95, "turn": 360, "balance": (1, 1, 1), "crop": (0, 0, 1, 1)}
    assert convert(small_pacs[0], format="jpeg", **same).message is None
    for top, is_written in ((1, True), (1, False), (0.9, True)):
        (tmp_path / "a.cube").write_text(f"LUT_1D_SIZE 2\n0 0 0\n1 1 {top}\n")
        assert convert(small_pacs[0], format="jpeg", tone=tmp_path / "a.cube", update=True).written == is_written


@pytest.mark.parametrize("format", [*FORMATS, "hdr"])
def test_an_empty_cut_off_or_unrelated_file_is_not_work_done(convert, small_pacs, format):
    options = {"hdr": True} if format == "hdr" else {"format": format}
    output = convert(small_pacs[0], **options).output
    whole = output.read_bytes()
    for length in (0, 30, len(whole) // 2, len(whole) - 2):
        output.write_bytes(whole[:length])
        assert convert(small_pacs[0], **options).status == "failed" and output.stat().st_size == length
        assert convert(small_pacs[0], update=True, **options).written and output.read_bytes() == whole
    Image.effect_noise((768, 512), 50).save(output, "JPEG")
    for unrelated in (output.read_bytes(), b"a letter"):
        output.write_bytes(unrelated)
        assert convert(small_pacs[0], update=True, **options).status == "failed" and output.read_bytes() == unrelated


@pytest.mark.parametrize("format", FORMATS)
def test_a_second_disc_is_advised_to_go_elsewhere_and_replaces_nothing(convert, small_pacs, format):
    first = convert(small_pacs[0], format=format).output.read_bytes()
    for other in (small_pacs[2], zeroed(small_pacs[2], 5, 200)):
        outcome = convert(other, format=format, update=True)
        assert outcome.status == "failed" and "--name" in outcome.message and "overwrite" not in outcome.message
    assert convert(small_pacs[0], format=format).output.read_bytes() == first


def test_pictures_that_differ_in_one_spot_are_not_taken_for_each_other(convert):
    plain = np.full((512, 768, 3), 90, np.uint8)
    marked = plain.copy()
    marked[250:258, 300:308] = 200
    convert(written(plain, "base"))
    assert convert(written(marked, "base"), update=True).status == "failed"


@pytest.mark.parametrize("format", ["jpeg", "tiff", "png"])
def test_an_output_whose_tags_were_edited_is_still_done(convert, small_pacs, format):
    run("exiftool", "-overwrite_original", "-Title=Grandmother", convert(small_pacs[0], format=format).output)
    outcome = convert(small_pacs[0], format=format, update=True)
    assert (outcome.status, outcome.message) == ("skipped", None)


@pytest.mark.parametrize("format", ["jpeg", "tiff", "png"])
def test_outputs_of_earlier_versions(convert, without_stamps, small_pacs, format):
    sound, damaged = small_pacs[0], zeroed(small_pacs[0], *range(200, 230))
    without_stamps(convert, sound, format=format)
    assert convert(sound, format=format, update=True).status == "skipped"
    assert convert(zeroed(sound, 0, 5), format=format).status == "damaged"
    assert "another picture" in convert(small_pacs[2], format=format, update=True).message
    without_stamps(convert, sound, format=format, tone="shoulder", overwrite=True)
    outcome = convert(sound, format=format)
    assert outcome.status == "skipped" and "tone shoulder" in outcome.message
    without_stamps(convert, damaged, format=format, tone="shoulder", overwrite=True)
    assert convert(damaged, format=format).status == convert(sound, format=format).status == "damaged"
    assert convert(sound, format=format, update=True).status == "converted"


def test_the_second_of_two_runs_at_once_fails_and_the_first_is_whole(small_pacs, tmp_path):
    make_tree(tmp_path, {f"{disc}/IMG000{n}.PCD": small_pacs[2 * disc + n] for disc in (0, 1) for n in (0, 1)})
    make_tree(tmp_path, {"other.pcd": small_pacs[0]})
    rivals = []

    def start_others(outcome):
        for source in ("1", "other.pcd") if not rivals else ():
            rivals.append(subprocess.run([*PHOTOCD, "convert", source, "-o", "out"], cwd=tmp_path, capture_output=True))

    outcomes = photocd.convert(tmp_path / "0", tmp_path / "out", jobs=1, on_outcome=start_others)
    assert [outcome.status for outcome in outcomes] == ["converted"] * 2 and [r.returncode for r in rivals] == [1, 0]
    assert b"another run" in rivals[0].stderr and listing(tmp_path / "out") == [
        "IMG0000.tif",
        "IMG0001.tif",
        "other.tif",
    ]


@pytest.mark.parametrize("has_links", [True, False])
def test_a_name_that_is_taken_meanwhile_is_not_replaced(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *paths: open(tmp_path))  # noqa: SIM115 (it raises)
    with pytest.raises(FileExistsError), atomic_write(tmp_path / "a", only_if_new=True):
        (tmp_path / "a").write_text("theirs")
    with atomic_write(tmp_path / "b", only_if_new=True) as file:
        file.write(b"ours")
    assert listing(tmp_path) == ["a", "b"] and (tmp_path / "a").read_text() == "theirs"


@pytest.mark.parametrize("jobs", [1, 2])
@posix_only
def test_a_full_disk_stops_the_run_with_one_message(small_pacs, tmp_path, jobs):
    make_tree(tmp_path / "in", {f"IMG{number:04}.PCD": small_pacs[0] for number in range(30)})
    command = ["bash", "-c", 'ulimit -f 100; "$@"', "-", *PHOTOCD, "convert", "in", "-o", "out", "--jobs", str(jobs)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.count("too large") == 1 and "30 pictures not converted" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_read_only_folder_stops_the_run_too(small_pacs, tmp_path, monkeypatch):
    make_tree(tmp_path / "in", {f"IMG{number:04}.PCD": small_pacs[0] for number in range(30)})

    def refuse(path, *modes):
        raise OSError(30, "Read-only file system", path)

    monkeypatch.setattr(os, "mkdir", refuse)
    result = cli("convert", tmp_path / "in", "-o", tmp_path / "out", "--jobs", 1)
    assert result.status == 1 and result.err.count("Read-only") == 1
