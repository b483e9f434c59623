"""The bag that `archive` makes."""

import errno
import subprocess
import time

import numpy as np
import pytest
import tifffile
from bags import contents_of, is_valid
from discs import NAMES, genisoimage
from PIL import Image
from support import PHOTOCD, SECTOR, cli, listing, make_tree, psnr, reduced_by_pillow, zeroed

import photocd
from photocd.jobs.archive import building
from photocd.jobs.convert.conversion import Conversion


@pytest.fixture
def disc(tmp_path, small_pacs):
    pictures = [small_pacs[0], zeroed(small_pacs[1], 200), small_pacs[2][: 200 * SECTOR], b"junk"]
    files = {f"PHOTO_CD/IMAGES/IMG000{n}.PCD": data for n, data in enumerate(pictures, 1)}
    return make_tree(tmp_path / "<i>Fair & 100%", files | {"PHOTO_CD/RIGHTS/RIGHTS.USE": b"Ask first."})


def test_the_bag_holds_everything_and_validates(tmp_path, disc, small_pacs):
    iso = genisoimage(make_tree(tmp_path / "tree", dict(zip(NAMES, small_pacs[::-1], strict=True))))
    (image := tmp_path / "Winter.iso").write_bytes(iso)
    (captions := tmp_path / "c.csv").write_text("number,title\n1,<script>x</script>\n")
    bag = tmp_path / "bag"
    assert cli("archive", disc, image, "-o", bag, "--captions", captions).status == 1
    assert is_valid(bag)
    name, data = "_i_Fair & 100_", bag / "data"
    assert all(
        (data / "sources" / name / file[9:]).read_bytes() == (disc / file).read_bytes() for file in listing(disc)
    )
    assert (data / "sources/Winter/Winter.iso").read_bytes() == iso
    expected = photocd.read(disc / "PHOTO_CD/IMAGES/IMG0001.PCD", dtype="uint16")
    assert np.array_equal(tifffile.imread(data / "masters" / name / "IMG0001.tif"), expected)
    assert Image.open(data / "access" / name / "IMG0001.jpg").size == (768, 512)
    assert len(listing(data / "masters")) == len(listing(data / "access")) == 7
    report = (data / "report.html").read_text()
    assert "4 pictures: 1 whole, 1 healed, 1 cut short, 1 lost" in report
    assert "&lt;script&gt;x" in report and "<script" not in report and "<i>" not in report and "http:" not in report
    assert all(o.status != "failed" or o.output is None for o in photocd.verify(against=data / "record.jsonl"))


def test_damage_is_told_once_for_a_master_and_its_jpeg(tmp_path, disc):
    for _ in range(2):
        told = cli("archive", disc, "-o", tmp_path / "bag").err
        assert [told.count(f"IMG000{number}.PCD is damaged") for number in (1, 2, 3)] == [0, 1, 1]


def test_verify_names_each_fault_wherever_the_bag_is(tmp_path, disc):
    photocd.archive(disc, tmp_path / "bag")
    bag = (tmp_path / "bag").rename(tmp_path / "moved")
    assert cli("verify", bag).status == 0
    missing, changed, *_ = sorted(bag.glob("data/masters/*/*"))
    missing.unlink()
    changed.write_bytes(zeroed(changed.read_bytes(), 9))
    (extra := bag / "data/notes.txt").write_text("mine")
    faults = {finding.file: finding.kind for outcome in photocd.verify(bag) for finding in outcome.findings}
    assert faults == {str(missing): "missing", str(changed): "changed", str(extra): "foreign"}
    assert all(str(path) in cli("verify", bag).err for path in (missing, changed, extra))

    with pytest.raises(photocd.PhotoCDError, match=r"notes\.txt"):
        photocd.archive(disc, bag)
    extra.unlink()
    assert changed.name in cli("archive", disc, "-o", bag).err
    changed.unlink()
    photocd.archive([], bag)
    assert is_valid(bag) and missing.exists() and changed.exists()


def test_a_bag_keeps_the_size_of_its_jpegs(tmp_path, kodak):
    source, bag = make_tree(tmp_path / "Fair", {"IMG0001.PCD": kodak[0]}), tmp_path / "bag"
    shared, index = bag / "data/access/Fair/IMG0001.jpg", bag / "photocd-index.jsonl"

    def long_side(**options):
        photocd.archive(source, bag, **options)
        assert is_valid(bag)
        with Image.open(shared) as image:
            return max(image.size)

    assert long_side() == 1536
    assert psnr(np.asarray(Image.open(shared)), reduced_by_pillow(photocd.read(kodak[0]), (1536, 1024))) > 38
    assert [long_side(size=1000), long_side(), long_side(size=3072)] == [1000, 1000, 3072]
    # The first bags had this size, and did not note it.
    index.write_text("".join(line for line in index.read_text().splitlines(True) if '"setting"' not in line))
    assert not any(outcome.written for outcome in photocd.archive(source, bag))


def test_a_manifest_cannot_lead_outside(tmp_path, disc):
    photocd.archive(disc, bag := tmp_path / "bag")
    with open(bag / "manifest-sha256.txt", "a") as manifest:
        manifest.write(f"{'0' * 64}  ../secret\n{'0' * 64}  {tmp_path}/secret\n")
    faults = {finding.file for outcome in photocd.verify(bag) for finding in outcome.findings}
    assert faults == {str(bag / "manifest-sha256.txt")}


def test_another_disc_at_the_same_path_is_added(tmp_path, small_pacs):
    for data in (small_pacs[0], small_pacs[1], small_pacs[0]):
        outcomes = photocd.archive(make_tree(tmp_path / "Drive", {"IMG0001.PCD": data}), bag := tmp_path / "bag")
        assert is_valid(bag)
    assert not any(outcome.written for outcome in outcomes)
    assert listing(bag / "data/masters") == ["Drive-2/IMG0001.tif", "Drive/IMG0001.tif"]
    assert (bag / "data/report.html").read_text().count("<img") == 2


def test_a_picture_that_is_named_alone_brings_its_extension(tmp_path, pro_disc):
    photocd.archive(pro_disc[0] / "PHOTO_CD/IMAGES/IMG0001.PCD", bag := tmp_path / "bag")
    [copy] = bag.glob("data/sources/**/IMG0001.PCD")
    with photocd.open(copy) as pac:
        assert pac.levels[-1].value == "64base" and not pac.verify()


def test_a_full_disk_leaves_it_invalid_until_it_is_finished(tmp_path, disc, small_pacs, monkeypatch):
    def full(self, file):
        raise OSError(errno.ENOSPC, "No space left on device")

    photocd.archive(other := make_tree(tmp_path / "Other", {"IMG0001.PCD": small_pacs[3]}), bag := tmp_path / "bag")
    with monkeypatch.context() as patch, pytest.raises(photocd.PhotoCDError, match="not complete"):
        patch.setattr(Conversion, "write", full)
        photocd.archive(disc, bag)
    with pytest.raises(photocd.PhotoCDError, match="Fair"):
        photocd.archive(other, bag)
    assert not is_valid(bag) and cli("verify", bag).status == 1
    photocd.archive(disc, bag)
    assert is_valid(bag)


def test_files_that_an_interrupted_run_made_again_are_taken_in_by_the_next(tmp_path, small_pacs, monkeypatch):
    disc, bag = make_tree(tmp_path / "Fair", {"IMG0001.PCD": small_pacs[0]}), tmp_path / "bag"
    (captions := tmp_path / "c.csv").write_text("number,title\n1,The fair\n")
    photocd.archive(disc, bag)
    note = building.note_file

    def interrupted(bag, ledger, key, *values):
        if key.endswith(".tif"):
            raise KeyboardInterrupt
        note(bag, ledger, key, *values)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(building, "note_file", interrupted)
        photocd.archive(disc, bag, captions=captions)
    assert not is_valid(bag)
    assert not any(outcome.written for outcome in photocd.archive(disc, bag, captions=captions))
    assert is_valid(bag)


@pytest.mark.parametrize("name", ["masters/Fair/IMG0001.tif", "access/Fair/IMG0001.jpg", "sources/Fair/IMG0001.PCD"])
def test_a_later_run_does_not_vouch_for_a_changed_file(tmp_path, small_pacs, name):
    disc, bag = make_tree(tmp_path / "Fair", {"IMG0001.PCD": small_pacs[0]}), tmp_path / "bag"
    photocd.archive(disc, bag)
    data = (file := bag / "data" / name).read_bytes()
    file.write_bytes(data.replace(b"photocd", b"Photocd", 1))
    before = contents_of(bag)
    done = cli("archive", disc, "-o", bag, "--tone", "full")
    assert done.status == 1 and name in done.err and "--overwrite" not in done.err and contents_of(bag) == before
    assert [outcome.source for outcome in photocd.verify(bag) if outcome.status != "sound"] == [str(file)]


def test_a_kill_loses_nothing(tmp_path, small_pacs):
    disc = make_tree(tmp_path / "Long", {f"IMG{n:04}.PCD": small_pacs[n % 4] for n in range(1, 41)})
    with subprocess.Popen(
        [*PHOTOCD, "archive", disc, "-o", bag := tmp_path / "bag", "--jobs", "1"], stdout=subprocess.DEVNULL
    ) as process:
        while len(list(bag.glob("data/masters/*/*.tif"))) < 3 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    done = {path: path.stat().st_mtime_ns for path in bag.glob("data/masters/*/*.tif")}
    assert 3 <= len(done) < 40 and not is_valid(bag)
    assert cli("archive", disc, "-o", bag).status == 0 and is_valid(bag)
    assert done == {path: path.stat().st_mtime_ns for path in done}


def test_what_is_refused(tmp_path, disc):
    before = listing(disc)
    for bag in (disc / "bag", make_tree(tmp_path / "mine", {"a.txt": b""})):
        assert cli("archive", disc, "-o", bag).status == 2
    assert cli("archive", tmp_path / "absent", "-o", tmp_path / "bag").status == 1
    assert listing(disc) == before and listing(tmp_path / "mine") == ["a.txt"] and not (tmp_path / "bag").exists()
