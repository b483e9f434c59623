"""A second run into the same folder: what counts as done, and what `--update` replaces."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image
from support import (
    FIRST_RELEASE_FIXTURE,
    PHOTOCD,
    ROOT,
    cli,
    harmed,
    listing,
    make_tree,
    patched,
    posix_only,
    run,
    written,
    zeroed,
)

import photocd
from photocd import Reason
from photocd.storage.files import atomic_write

SEALED = ["tiff", "png", "jpeg", "webp", "avif", "dng"]
WITHOUT_TAGS = ["bmp", "ppm", "gif", "tga", "pdf"]
FORMATS = SEALED + WITHOUT_TAGS


@pytest.fixture
def convert(tmp_path):
    """Converts these bytes as IMG0001, and gives the outcome."""

    def convert(data, **options):
        make_tree(tmp_path / "in", {"IMG0001.PCD": data})
        [outcome] = photocd.convert(tmp_path / "in", tmp_path / "out", **options)
        return outcome

    return convert


@pytest.mark.parametrize("format", FORMATS)
def test_damage_is_reported_again_until_a_better_rip_replaces_it(convert, small_pacs, tmp_path, format):
    sound, damaged = small_pacs[0], zeroed(small_pacs[0], *range(200, 230))
    options = {"format": format, "record": tmp_path / "record" if format in WITHOUT_TAGS else None}
    first = convert(damaged, **options)
    concealed = first.output.read_bytes()
    for update in (False, True):
        again = convert(damaged, update=update, **options)
        assert (again.status, again.written, again.findings) == ("damaged", False, first.findings)
    outcome = convert(sound, **options)
    assert (outcome.status, outcome.reason) == ("damaged", Reason.WORSE_COPY) and first.output.read_bytes() == concealed
    assert convert(sound, update=True, **options).status == "converted"
    assert convert(sound, **options).reason is Reason.UP_TO_DATE and first.output.read_bytes() != concealed


def test_a_worse_rip_never_replaces_a_better(convert, small_pacs):
    output = convert(zeroed(small_pacs[0], 200)).output
    for better, status in ((zeroed(small_pacs[0], 200), "damaged"), (small_pacs[0], "skipped")):
        convert(better, update=True)
        kept = output.read_bytes()
        outcome = convert(zeroed(small_pacs[0], 200, 300), update=True)
        assert outcome.status == status and outcome.reason is Reason.BETTER_COPY and output.read_bytes() == kept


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
def test_other_options_are_said_and_updated(convert, samples, tmp_path, options, format):
    data = (samples / "kodak/IMG0023.PCD").read_bytes()
    first = {"level": "base", "format": format, "record": tmp_path / "record" if format == "bmp" else None}
    before, options = convert(data, **first).output.read_bytes(), first | options
    outcome = convert(data, **options)
    assert (
        outcome.status == "skipped" and outcome.reason is Reason.OTHER_OPTIONS and outcome.output.read_bytes() == before
    )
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
        assert convert(small_pacs[0], update=True, **options).status == "failed" and output.stat().st_size == length
        assert convert(small_pacs[0], overwrite=True, **options).written and output.read_bytes() == whole
    Image.effect_noise((768, 512), 50).save(output, "JPEG")
    for unrelated in (output.read_bytes(), b"a letter"):
        output.write_bytes(unrelated)
        assert convert(small_pacs[0], update=True, **options).status == "failed" and output.read_bytes() == unrelated


@pytest.mark.parametrize("format", FORMATS)
def test_a_second_disc_is_advised_to_go_elsewhere_and_replaces_nothing(convert, small_pacs, format):
    first = convert(small_pacs[0], format=format).output.read_bytes()
    for other in (small_pacs[2], zeroed(small_pacs[2], 5, 200)):
        outcome = convert(other, format=format, update=True)
        assert outcome.status == "failed" and "overwrite" not in outcome.message
        assert outcome.reason is (Reason.OTHER_PICTURE if format in (*SEALED, "pdf") else Reason.OUTPUT_UNKNOWN)
    assert convert(small_pacs[0], format=format).output.read_bytes() == first


def test_pictures_that_differ_in_one_spot_are_not_taken_for_each_other(convert):
    plain = np.full((512, 768, 3), 90, np.uint8)
    marked = plain.copy()
    marked[250:258, 300:308] = 200
    convert(written(plain, "base"))
    assert convert(written(marked, "base"), update=True).status == "failed"


def captioned(path):
    run("exiftool", "-overwrite_original", "-Title=Grandmother", path)
    return path.read_bytes()


def rotten(path):
    data = path.read_bytes()
    path.write_bytes(patched(data, at := len(data) * 2 // 3, bytes([data[at] ^ 0x40])))
    return path.read_bytes()


@pytest.mark.parametrize("format", [*SEALED, "hdr"])
def test_edited_tags_are_no_failure_but_are_never_erased(convert, small_pacs, format):
    options = {"hdr": True} if format == "hdr" else {"format": format}
    edited = captioned(output := convert(small_pacs[0], **options).output)
    outcome = convert(small_pacs[0], update=True, **options)
    assert (outcome.status, outcome.message) == ("skipped", None) and output.name in outcome.remarks[0]
    for update, status in ((False, "skipped"), (True, "failed")):
        outcome = convert(small_pacs[0], exposure=1, update=update, **options)
        assert (outcome.status, outcome.reason, output.read_bytes()) == (status, Reason.OUTPUT_EDITED, edited)
    assert convert(small_pacs[0], exposure=1, overwrite=True, **options).written


@pytest.mark.parametrize("format", [*SEALED, "hdr", "bmp"])
def test_rotten_picture_data_fails_is_kept_and_is_not_recorded_as_good(convert, small_pacs, tmp_path, format):
    options = ({"hdr": True} if format == "hdr" else {"format": format}) | {"record": tmp_path / "record"}
    changed = rotten(output := convert(small_pacs[0], **options).output)
    for more in ({}, {"update": True}, {"update": True, "exposure": 1}):
        outcome = convert(small_pacs[0], **options, **more)
        assert (outcome.status, outcome.reason, outcome.output_sha256) == ("failed", Reason.OUTPUT_CHANGED, None)
    assert output.read_bytes() == changed and cli("verify", "--record", tmp_path / "record").status == 1


@pytest.mark.parametrize(("format", "reason"), [("jpeg", Reason.OUTPUT_CHANGED), ("bmp", Reason.OUTPUT_UNKNOWN)])
def test_paint_is_never_erased(convert, small_pacs, format, reason):
    with Image.open(output := convert(small_pacs[0], format=format).output) as image:
        image.paste("red", (100, 100, 130, 130))
        image.save(output, exif=image.info.get("exif", b""))
    painted, outcome = output.read_bytes(), convert(small_pacs[0], format=format, update=True, exposure=1)
    assert (outcome.status, outcome.reason, output.read_bytes()) == ("failed", reason, painted)


def test_damage_to_an_extension_does_not_make_it_another_picture(pro_disc, tmp_path):
    data = shutil.copytree(pro_disc[0], tmp_path / "in") / "PHOTO_CD/IPE/IMG0001/64BASE/Y0001.ICR"
    data.write_bytes(zeroed(data.read_bytes(), *range(400)))
    [outcome] = photocd.convert(tmp_path / "in", tmp_path / "out", format="jpeg")
    assert {finding.file for finding in outcome.findings} == {"Y0001.ICR"}
    assert photocd.convert(pro_disc[0], tmp_path / "out", format="jpeg", update=True)[0].status == "converted"


@pytest.mark.parametrize("suffix", ["jpg", "tif", "png", "bmp"])
@pytest.mark.parametrize("release", ["0.1.0", "0.5.0"])
def test_outputs_that_earlier_releases_wrote(tmp_path, small_pacs, release, suffix):
    original, output = ROOT / f"fixtures/from-{release}/chart.{suffix}", tmp_path / f"chart.{suffix}"
    same = {"level": "base/16", "tone": "shoulder" if release == "0.1.0" else "print"}

    def again(change=None, source=FIRST_RELEASE_FIXTURE, **options):
        shutil.copy(original, output)
        before = (change or type(output).read_bytes)(output)
        [outcome] = photocd.convert(source, output, update=True, **same | options)
        assert outcome.written == (output.read_bytes() != before)
        return outcome.status, outcome.reason

    assert again() == ("skipped", Reason.UP_TO_DATE)
    assert again(tone="full") == ("converted", Reason.DONE)
    can_tell = release == "0.5.0" and suffix != "bmp"
    assert again(rotten, tone="full") == ("failed", Reason.OUTPUT_CHANGED if can_tell else Reason.OUTPUT_UNKNOWN)
    assert again(rotten)[0] == "failed"
    assert again(exposure=1) == (("converted", Reason.DONE) if can_tell else ("failed", Reason.OUTPUT_UNKNOWN))
    (other := tmp_path / "other.pcd").write_bytes(small_pacs[0])
    assert again(source=other)[0] == "failed"
    if suffix != "bmp":
        assert again(captioned) == ("skipped", Reason.UP_TO_DATE)
        assert again(captioned, tone="full") == ("failed", Reason.OUTPUT_EDITED)


def test_a_record_of_an_earlier_release_vouches_for_an_output_without_tags(tmp_path):
    shutil.copytree(ROOT / "fixtures/from-0.5.0", tmp_path, dirs_exist_ok=True)
    options = {"level": "base/16", "exposure": 1, "update": True, "record": tmp_path / "record.jsonl"}
    assert photocd.convert(FIRST_RELEASE_FIXTURE, tmp_path / "chart.bmp", **options)[0].written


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
