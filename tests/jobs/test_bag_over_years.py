"""A bag on its second run and after: it remembers, takes corrections and withdrawals, and stays valid."""

import hashlib
import io
import json
import os
import shutil
import sys
import unicodedata

import bagit
import pytest
from bags import contents_of, is_valid, master_options, master_tag
from discs import genisoimage
from support import cli, listing, make_tree, zeroed

import photocd


def folder_of(path, *pictures):
    return make_tree(path, {f"PHOTO_CD/IMAGES/IMG{n:04}.PCD": data for n, data in enumerate(pictures, 1)})


def iso_of(path, *pictures):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(genisoimage(folder_of(path.parent.parent / f"tree-{path.parent.name}-{path.stem}", *pictures)))
    return path


def sheet(path, text):
    path.write_text(text)
    return path


@pytest.fixture
def bag(tmp_path):
    return tmp_path / "bag"


@pytest.fixture
def fair(tmp_path, small_pacs):
    return folder_of(tmp_path / "Fair", *small_pacs[:2])


@pytest.fixture
def captions(tmp_path):
    return sheet(tmp_path / "c.csv", "disc,number,title\nFair,1,Roundabout\nFair,2,Neighbours\nLake,1,Boats\n")


def archive(bag, *arguments, status=0):
    done = cli("archive", *arguments, "-o", bag)
    assert done.status == status and is_valid(bag), done.err
    return done


def report_of(bag):
    return (bag / "data/report.html").read_text()


def test_options_and_captions_stay_and_reach_a_later_disc(tmp_path, bag, fair, captions, small_pacs):
    archive(bag, fair, "--captions", captions, "--tone", "full", "--compression", "deflate", "--mirror")
    before = contents_of(bag)
    assert before["data/captions/c.csv"] == captions.read_bytes()
    captions.unlink()
    assert not archive(bag, fair).out and contents_of(bag) == before
    archive(bag, folder_of(tmp_path / "Lake", small_pacs[2]))
    assert master_tag(bag, "Lake/IMG0001") == "Boats"
    assert master_options(bag, "Lake/IMG0001").items() >= {"tone": "full", "compression": "deflate"}.items()

    shutil.rmtree(fair)
    done = archive(bag, "--tone", "print", "--reset", "mirror")
    assert "Fair: changed tone from full to print, mirror from on to off" in done.err
    assert master_options(bag, "Fair/IMG0002").items() >= {"tone": "print", "mirror": False}.items()
    assert master_tag(bag, "Fair/IMG0002") == "Neighbours" and "Changed tone from full" in report_of(bag)


def test_a_tone_from_a_file_is_kept(tmp_path, bag, fair):
    archive(bag, fair, "--tone", cube := sheet(tmp_path / "soft.cube", "LUT_1D_SIZE 2\n0 0 0\n0.5 0.5 0.5\n"))
    master = (path := bag / "data/masters/Fair/IMG0001.tif").read_bytes()
    cube.unlink(), path.unlink()
    archive(bag)
    assert path.read_bytes() == master


def test_a_spreadsheet_replaces_its_earlier_version_and_lies_over_others(tmp_path, bag, fair, captions):
    archive(bag, fair, "--captions", captions)
    archive(bag, "--captions", sheet(tmp_path / "fix.csv", "disc,number,title\nFair,1,Carousel\n"))
    assert [master_tag(bag, f"Fair/IMG000{n}") for n in (1, 2)] == ["Carousel", "Neighbours"]
    done = archive(bag, "--captions", sheet(bag / "data/captions/c.csv", "disc,number,title\nFair,1,Horses\n"))
    assert [master_tag(bag, f"Fair/IMG000{n}") for n in (1, 2)] == ["Horses", None]
    assert "changed the captions of 2 pictures" in done.err


def test_discs_from_one_drive_keep_their_own_captions(tmp_path, bag, small_pacs):
    for number, title in enumerate(("First", "Second", None)):
        given = ["--captions", sheet(tmp_path / "c.csv", f"disc,number,title\nDrive,1,{title}\n")] if title else []
        archive(bag, folder_of(tmp_path / "Drive", small_pacs[number]), *given)
    assert [master_tag(bag, f"{disc}/IMG0001") for disc in ("Drive", "Drive-2", "Drive-3")] == ["First", "Second", None]


def test_a_disc_is_there_once(tmp_path, bag, small_pacs):
    image = iso_of(tmp_path / "box/holiday.iso", *small_pacs[:2])
    for text in ("one", "two"):
        sheet(image.with_suffix(".csv"), text)
        archive(bag, image)
    assert listing(bag / "data/sources") == ["holiday/holiday-2.csv", "holiday/holiday.csv", "holiday/holiday.iso"]
    iso_of(tmp_path / "box/winter.iso", *small_pacs[2:])
    archive(bag, tmp_path / "box")
    archive(bag, shutil.copy(image, tmp_path / "renamed.iso"))
    assert len(listing(bag / "data/masters")) == 4 and len(list(bag.glob("data/sources/**/*.iso"))) == 2


def test_pictures_that_come_later_join_their_folder(bag, fair, small_pacs):
    for name in ("IMG0001.PCD", "IMG0002.PCD"):
        archive(bag, fair / "PHOTO_CD/IMAGES" / name)
    archive(bag, folder_of(fair, *small_pacs[:3]))
    assert listing(bag / "data/sources") == [f"Fair/IMG000{n}.PCD" for n in (1, 2, 3)]
    assert listing(bag / "data/masters") == [f"Fair/IMG000{n}.tif" for n in (1, 2, 3)]


@pytest.mark.parametrize("make", [folder_of, iso_of])
def test_each_master_comes_from_the_best_of_two_rips(tmp_path, bag, small_pacs, make):
    first = make(tmp_path / "a/trip.iso", small_pacs[0], b"junk", zeroed(small_pacs[2], 200), small_pacs[3])
    archive(bag, first, status=1)
    assert "1 lost" in report_of(bag)
    second = make(tmp_path / "b/trip.iso", zeroed(small_pacs[0], 210), *small_pacs[1:])
    archive(bag, second)
    assert "1 disc, with 4 pictures: 4 whole" in report_of(bag) and len(os.listdir(bag / "data/sources")) == 2
    masters = contents_of(bag / "data/masters")
    shutil.rmtree(bag / "data/masters")
    archive(bag)
    assert contents_of(bag / "data/masters") == masters and not any(b"Healed" in data for data in masters.values())
    before = contents_of(bag)
    assert not archive(bag, first).out and not archive(bag, second).out and contents_of(bag) == before


def test_a_withdrawn_picture_leaves_no_trace_and_stays_out(bag, fair, captions):
    archive(bag, fair, "--captions", captions)
    assert cli("archive", "-o", bag, "--withdraw", "Fair:2").status == 2
    assert cli("archive", "-o", bag, "--withdraw", "Fair:9", "--reason", "x").status == 2
    done = archive(bag, "--withdraw", "fair:2", "--reason", "at <their> wish")
    assert "still holds the picture: data/sources/Fair/IMG0002.PCD" in done.err
    for _ in range(2):
        assert listing(bag / "data/access") == ["Fair/IMG0001.jpg"] and report_of(bag).count("<img") == 1
        assert not any(b"Neighbours" in data for data in contents_of(bag).values())
        assert "Withdrew picture 2 (at &lt;their&gt; wish)" in report_of(bag)
        assert cli("verify", "--record", bag / "data/record.jsonl").status == 0
        archive(bag, fair, "--captions", captions)
    archive(bag, "--withdraw", "data/sources/Fair/IMG0002.PCD", "--reason", "the same", "--yes")
    archive(bag, fair)
    assert listing(bag / "data/sources") == ["Fair/IMG0001.PCD"] and master_tag(bag, "Fair/IMG0001") == "Roundabout"


def test_withdrawing_a_disc_is_confirmed_and_takes_its_sources(tmp_path, bag, small_pacs, monkeypatch):
    box = iso_of(tmp_path / "box/one.iso", small_pacs[0]).parent
    iso_of(box / "two.iso", small_pacs[1]), sheet(box / "one.log", "a log")
    archive(bag, box)
    before, command = contents_of(bag), ("archive", "-o", bag, "--withdraw", "one", "--reason", "not ours")
    assert "--yes" in cli(*command).err
    for answer, status in (("n", 2), ("y", 0)):
        assert contents_of(bag) == before
        monkeypatch.setattr(sys, "stdin", type("Terminal", (io.StringIO,), {"isatty": lambda self: True})(answer))
        assert cli(*command).status == status
    assert "withdrawn" in archive(bag, box).err
    assert listing(bag / "data/sources") == ["box/two.iso"] and listing(bag / "data/masters") == ["box/two/IMG0001.tif"]


def test_a_disc_that_shares_an_archive_is_said_to_be_still_in_it(tmp_path, bag, small_pacs):
    folder_of(tmp_path / "box/one", small_pacs[0]), folder_of(tmp_path / "box/two", small_pacs[1])
    archive(bag, shutil.make_archive(tmp_path / "both", "zip", tmp_path / "box"))
    assert "still holds the disc" in archive(bag, "--withdraw", "one", "--reason", "x", "--yes").err
    archive(bag, "--withdraw", "two", "--reason", "x", "--yes")
    assert listing(bag / "data") == ["record.jsonl", "report.html"]


def test_a_rotten_or_missing_source_stops_the_run_until_its_original_is_given(bag, fair):
    archive(bag, fair)
    status = (copy := bag / "data/sources/Fair/IMG0001.PCD").stat()
    copy.write_bytes(zeroed(copy.read_bytes(), 200))
    os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert "changed" in cli("archive", "-o", bag, "--tone", "full").err
    copy.unlink()
    assert "lacks some of its sources" in cli("archive", "-o", bag).err
    archive(bag, fair)


def test_a_refusal_changes_nothing(tmp_path, bag, fair, small_pacs):
    archive(bag, fair)
    (bag / "data/.DS_Store").write_bytes(b"Bud1")
    before = contents_of(bag)
    done = cli("archive", folder_of(tmp_path / "Lake", small_pacs[2]), "-o", bag)
    assert done.status == 1 and ".DS_Store" in done.err and contents_of(bag) == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_what_other_tools_have_added_stays_true(tmp_path, bag, fair, small_pacs, encoding):
    archive(bag, fair)
    make_tree(bag, {"metadata/mets.xml": b"<mets/>"})
    other = bagit.Bag(str(bag))
    other.algorithms += ["md5", "sha512"]
    other.save(manifests=True)
    info = "Source-Organization: Musée\r\n  de Zürich\r\n" + (bag / "bag-info.txt").read_text()
    (bag / "bag-info.txt").write_bytes(info.encode(encoding))
    archive(bag, fair, folder_of(tmp_path / "Lake", small_pacs[2]), "--tone", "full")
    assert all("metadata/mets.xml" in (bag / f"tagmanifest-{name}.txt").read_text() for name in ("md5", "sha256"))
    assert "Lake" in (bag / "manifest-sha512.txt").read_text()
    info = (bag / "bag-info.txt").read_text("utf-8")
    assert "\nSource-Organization: Musée\n  de Zürich\n" in info and info.count("Bag-Software-Agent") == 1


def test_decomposed_names_are_the_same_names(tmp_path, bag, small_pacs):
    archive(bag, source := folder_of(tmp_path / "Zürich", small_pacs[0]))
    for part in ("sources", "masters", "access"):
        (bag / "data" / part / "Zürich").rename(bag / "data" / part / unicodedata.normalize("NFD", "Zürich"))
    assert cli("verify", bag).status == 0
    archive(bag, "--tone", "full")
    archive(bag, folder_of(source, *small_pacs[:2]))
    assert len(os.listdir(bag / "data/masters")) == 1 and cli("verify", bag).status == 0


@pytest.mark.parametrize("form", ["folder", "zip", "tar", "gztar"])
@pytest.mark.parametrize("maker", ["photocd", "bagit"])
def test_verify_checks_any_bag_wherever_it_lies(tmp_path, fair, form, maker):
    bag = tmp_path / "shelf/bag"
    if maker == "photocd":
        archive(bag, make_tree(fair, {"notes.txt": b"first"}))
    else:
        bagit.make_bag(str(make_tree(bag, {"notes.txt": b"first"})), checksums=["md5"])

    def verified():
        return cli("verify", bag.parent if form == "folder" else shutil.make_archive(tmp_path / "b", form, bag.parent))

    assert verified().status == 0
    next(bag.rglob("notes.txt")).write_bytes(b"other")
    assert (done := verified()).status == 1 and "notes.txt has changed" in done.err


def test_verify_checks_every_manifest_and_the_oxum(tmp_path):
    bagit.make_bag(str(bag := make_tree(tmp_path / "bag", {"a.txt": b"a"})), checksums=["sha1", "sha256"])
    for path in bag.glob("tagmanifest-*"):
        path.unlink()
    sheet(bag / "manifest-sha1.txt", f"{hashlib.sha1(b'b').hexdigest()}  data/a.txt\n")
    sheet(bag / "bag-info.txt", "Payload-Oxum: 2.1\n")
    told = cli("verify", bag).err
    assert "does not have its sha1 checksum" in told and "Payload-Oxum 2.1" in told


def as_before_the_ledger(bag):
    """Leaves the index with only the lines and keys that 0.6.0 wrote, and the payload without the spreadsheets."""
    lines = [json.loads(line) for line in (bag / "photocd-index.jsonl").read_text().splitlines()]
    thumbnails = {line["key"]: line["data"] for line in lines if line["kind"] == "thumbnail"}
    kept = {"file": ("sha256", "size"), "source": ("path", "done", "troubles")}
    kept["picture"] = ("number", "name", "condition", "words", "options")
    old = [{"kind": "setting", "key": "size", "pixels": 500}]
    for line in lines:
        if line["kind"] in kept and not line["key"].startswith("data/captions"):
            old.append({name: line[name] for name in ("kind", "key", *kept[line["kind"]])})
            if line["kind"] == "picture":
                caption = next(iter(line["captions"].values()), {})
                old[-1] |= {"label": None, "caption": caption, "thumbnail": thumbnails[line["key"]]}
    sheet(bag / "photocd-index.jsonl", "".join(f"{json.dumps(line)}\n" for line in old))
    shutil.rmtree(bag / "data/captions")


def test_a_bag_from_before_the_ledger_keeps_its_options_and_captions(tmp_path, bag, fair, captions, small_pacs):
    lake = iso_of(tmp_path / "box/Lake.iso", small_pacs[2])
    archive(bag, fair, lake, "--captions", captions, "--tone", "full", "--compression", "lzw", "--size", 500)
    as_before_the_ledger(bag)
    assert not archive(bag, fair, lake).out and report_of(bag).count("<img") == 3
    archive(bag, "--exposure", 1)
    archive(bag, folder_of(tmp_path / "New", small_pacs[3]))
    for picture, title in (("Fair/IMG0002", "Neighbours"), ("Lake/IMG0001", "Boats"), ("New/IMG0001", None)):
        assert master_tag(bag, picture) == title
        assert master_options(bag, picture).items() >= {"tone": "full", "compression": "lzw", "exposure": 1}.items()
    archive(bag, "--withdraw", "Lake", "--reason", "x", "--yes")
    assert os.listdir(bag / "data/sources").count("Lake") == 0


def test_a_ledger_cannot_lead_outside(tmp_path, bag, fair):
    archive(bag, fair)
    (secret := tmp_path / "secret").write_text("mine")
    with open(bag / "photocd-index.jsonl", "a") as index:
        index.write(json.dumps({"kind": "removal", "key": "data/../../secret"}) + "\n")
    with pytest.raises(photocd.PhotoCDError, match="not in the bag"):
        photocd.archive([], bag)
    assert secret.exists()
