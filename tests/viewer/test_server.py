"""The viewer's server, as a real process."""

import http.client
import json
import os
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from requests_to_viewer import ask, change, date_disc, export
from support import (
    FIXTURE,
    cli,
    flat_planes,
    harmed,
    linux_only,
    listing,
    make_tree,
    posix_only,
    python,
    reduced_by_pillow,
    written,
    zeroed,
)
from viewing import viewer

import photocd
from photocd.viewer import locations


@pytest.fixture
def disc(tmp_path, files):
    return make_tree(tmp_path / "disc", files)


@pytest.fixture
def served(tmp_path, disc):
    with viewer(disc, "--edits", tmp_path / "edits.json", "-o", tmp_path / "out") as served:
        yield served


@pytest.fixture(scope="module")
def chart(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chart")
    with viewer(FIXTURE, "--edits", folder / "edits.json", "-o", folder) as served:
        yield served


@linux_only
def test_it_listens_on_loopback_alone_with_a_new_token(chart, served):
    address = urlsplit(served.address)
    assert address.hostname == "127.0.0.1" and len(address.path) > 32 and address.path not in chart.address
    with open("/proc/net/tcp") as table:
        bound = [line.split()[1] for line in table if line.split()[3] == "0A"]
    assert [name for name in bound if name.endswith(f":{address.port:04X}")] == [f"0100007F:{address.port:04X}"]


@pytest.mark.parametrize(
    ("path", "headers"),
    [
        ("/", {}),
        ("/album", {}),
        ("/wrong/album", {}),
        ("/%ff/page/main.js", {}),
        ("album", {"Host": "example.org"}),
        ("album", {"Host": "127.0.0.1:1"}),
        ("album", {"Origin": "http://example.org"}),
        ("album", {"Origin": "http://127.0.0.1:1"}),
        ("album", {"Origin": "null"}),
    ],
)
def test_the_door_refuses(chart, path, headers):
    assert ask(chart, path, headers=headers).status == ask(chart, path, {}, headers=headers).status == 403


def test_every_answer_has_the_policy(chart):
    for path, status in (("", 200), ("page/main.js", 200), ("page/../door.py", 404), ("nothing", 404), ("/", 403)):
        answer = ask(chart, path)
        policy = answer.headers["Content-Security-Policy"]
        assert answer.status == status and "default-src 'none'" in policy and "unsafe" not in policy


def test_a_large_request_is_refused_unread(chart):
    assert ask(chart, "edits", method="POST", headers={"Content-Length": str(2 << 20)}).status == 413


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.sampled_from([0, 1, 0.5]),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["tone", "crop", "turn", "balance"]), inner)
    ),
    max_leaves=6,
)


@given(value=JSON)
def test_no_value_makes_the_server_fail(chart, value):
    answers = [
        *(ask(chart, "pictures/0/image", **{"side": 1, name: value}) for name in ("side", "box", "edit")),
        ask(chart, "pictures/0/grey", at=value),
        ask(chart, "edits", {"changes": [{"index": value, "change": {}}]}),
        ask(chart, "edits", {"changes": [{"index": 0, "change": value}]}),
        ask(chart, "export", {"pictures": value, "purpose": value}),
    ]
    assert {answer.status for answer in answers} <= {200, 400}


@settings(max_examples=30)
@given(
    turn=st.sampled_from([0, 90, 180, 270]),
    mirror=st.booleans(),
    crop=st.sampled_from([None, "auto", [0.123, 0.3, 0.777, 0.91]]),
    corners=st.lists(st.floats(0, 1), min_size=4, max_size=4),
    side=st.sampled_from([1, 700, 9000]),
)
def test_a_quick_preview_is_the_librarys_pixels(chart, turn, mirror, crop, corners, side):
    edit = {"turn": turn, "mirror": mirror, "crop": crop, "exposure": -0.5, "balance": [1.2, 1, 0.8]}
    answer = ask(chart, "pictures/0/image", edit=edit, side=side, box=sorted(corners), quick=True)
    facts = json.loads(answer.headers["Picture"])
    whole = photocd.read(FIXTURE, facts["level"], **edit)
    left, top, right, bottom = np.rint(np.multiply(facts["box"], whole.shape[1::-1] * 2)).astype(int)
    assert np.array_equal(answer.pixels, whole[top:bottom, left:right])
    assert max(whole.shape) >= side or facts["level"] == "4Base"


@pytest.mark.parametrize("side", [150, 700, 1300])
def test_a_settled_preview_is_the_whole_picture_reduced(chart, side):
    edit = {"turn": 90, "exposure": -0.5}
    pixels = ask(chart, "pictures/0/image", edit=edit, side=side).pixels
    assert side <= len(pixels) < 2 * side
    assert np.array_equal(pixels, reduced_by_pillow(photocd.read(FIXTURE, **edit), pixels.shape[1::-1]))


def test_64base_comes_only_in_parts(pro_disc, tmp_path):
    with viewer(pro_disc[0], "--edits", tmp_path / "edits.json") as served:
        assert ask(served, "pictures/0/image", side=6144).pixels.shape == (2048, 3072, 3)
        part = ask(served, "pictures/0/image", side=6144, box=[0.5, 0.5, 0.75, 0.75]).pixels
    assert np.array_equal(part, photocd.read(photocd.open_disc(pro_disc[0])[0], "64base")[2048:3072, 3072:4608])


@pytest.mark.parametrize("tone", ["print", "srgb"])
def test_a_picked_grey_becomes_neutral(tmp_path, tone):
    make_tree(
        tmp_path,
        {"a.pcd": written(flat_planes("base", (90, 145, 146))), "b.pcd": written(flat_planes("base", (0, 156, 137)))},
    )
    with viewer(tmp_path, "--edits", tmp_path / "edits.json") as served:
        balance = ask(served, "pictures/0/grey", at=[1, 0], edit={"tone": tone, "balance": [2, 1, 1]}).json["balance"]
        assert "too dark" in ask(served, "pictures/1/grey", at=[0.5, 0.5]).json["error"]
    before, after = (photocd.read(tmp_path / "a.pcd", tone=tone, balance=gains)[0, 0] for gains in (None, balance))
    assert np.ptp(before) > 30 and np.ptp(after) <= 1 and abs(before.mean() - after.mean()) < 4


@pytest.mark.parametrize("edit", [{}, {"turn": 90}, {"turn": 270, "mirror": True, "crop": [0.1, 0.1, 1, 0.8]}])
def test_the_healed_rows_are_where_pixels_differ(tmp_path, small_pacs, edit):
    (tmp_path / "a.pcd").write_bytes(harmed(small_pacs[1], "zeros", *range(170, 180)))
    with viewer(tmp_path, "--edits", tmp_path / "edits.json") as served:
        [box] = ask(served, "pictures/0/healed", edit=edit).json["boxes"]
        healed = ask(served, "pictures/0/image", edit=edit, side=768).pixels
        assert ask(served, "pictures/0/facts").json["condition"] == "healed"
    rows, columns = np.nonzero((healed != photocd.read(small_pacs[1], **edit)).any(axis=2))
    found = columns.min(), rows.min(), columns.max() + 1, rows.max() + 1
    assert np.abs(np.clip(box, 0, 1) * (healed.shape[1::-1] * 2) - found).max() <= 2


def test_two_viewers_lose_no_edit(tmp_path, disc, served):
    options = [{"exposure": 1}, {"mono": True}, {"turn": 90}, {"mirror": True}, {"tone": "clip"}, {"crop": "auto"}]
    with viewer(disc, "--edits", tmp_path / "edits.json") as other, ThreadPoolExecutor(8) as pool:
        work = [(index, option, (served, other)[n % 2]) for index in range(4) for n, option in enumerate(options)]
        assert {*pool.map(lambda item: change(item[2], item[0], **item[1]).status, work)} == {200}
        for server, index in ((served, 0), (other, 1), (served, 2), (other, 3)):
            assert ask(server, f"pictures/{index}/edit").json == {k: v for option in options for k, v in option.items()}


def test_a_kill_loses_no_edit_that_was_confirmed(tmp_path, disc):
    for delay in (0.1, 0.13, 0.17):
        confirmed = []
        with viewer(disc, "--edits", tmp_path / "edits.json") as served, ThreadPoolExecutor(1) as pool:
            change(served, 0, exposure=0.001)
            pool.submit(lambda: (time.sleep(delay), served.process.kill()))  # noqa: B023
            with pytest.raises((OSError, http.client.HTTPException)):
                while True:
                    confirmed.append(change(served, 0, exposure=(len(confirmed) + 2) / 1000).json)
        [picture] = json.loads((tmp_path / "edits.json").read_text())["pictures"]
        assert round(1000 * picture["edit"]["exposure"]) - len(confirmed) in (1, 2)


@linux_only
def test_a_full_disk_keeps_the_edits_and_says_so(tmp_path, served):
    import resource

    change(served, 0, mono=True)
    before = (tmp_path / "edits.json").read_bytes()
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (len(before) + 9, len(before) + 9))
    assert "edits.json cannot be written (File too large)" in change(served, 1, mono=True).json["error"]
    assert (tmp_path / "edits.json").read_bytes() == before and ask(served, "pictures/1/edit").json == {}
    assert ask(served, "pictures/1/image", side=768).pixels.shape == (768, 512, 3)
    progress = export(served)
    assert (progress["state"], progress["saved"], progress["done"]) == ("stopped", 0, 1)
    assert "Make room on the disk" in progress["messages"][0]
    assert not [name for name in listing(tmp_path) if "part" in name or name.startswith("out")]


def test_a_file_that_is_spoilt_meanwhile_is_left_alone(tmp_path, served):
    change(served, 0, mono=True)
    (tmp_path / "edits.json").write_text('{"version": 3}')
    assert "later photocd" in change(served, 0, turn=90).json["error"] and "later photocd" in export(served)["error"]
    assert (tmp_path / "edits.json").read_text() == '{"version": 3}'
    assert ask(served, "pictures/0/edit").json == {"mono": True}


@pytest.mark.parametrize(
    ("purpose", "flags"),
    [("share", "--format jpeg"), ("share-hdr", "--hdr"), ("keep", "--depth 16"), ("edit", "--format dng")],
)
def test_an_export_has_the_bytes_of_convert(tmp_path, disc, served, purpose, flags):
    change(served, 3, tone="full", exposure=0.35, balance=[1.1, 1, 0.9], turn=270, crop=[0, 0.2, 0.9, 1])
    date_disc(served, 0, "July 1994")
    assert export(served, purpose=purpose, pictures=[1, 3], name="saved")["saved"] == 2
    same = ("--edits", tmp_path / "edits.json", "--name", "{name}", *flags.split())
    assert cli("convert", disc, "-o", tmp_path / "all", *same).status == 0
    assert listing(tmp_path / "out/saved") == listing(tmp_path / "all")[1::2]
    for path in (tmp_path / "out/saved").iterdir():
        assert path.read_bytes() == (tmp_path / "all" / path.name).read_bytes()


def test_saving_again_brings_only_its_own_unchanged_files_up_to_date(tmp_path, served):
    saved = make_tree(tmp_path / "out/123456789012", {"IMG0002.jpg": b"someone's letter"})
    assert export(served)["saved"] == 3
    first, retouched = (saved / "IMG0001.jpg").read_bytes(), (saved / "IMG0003.jpg").read_bytes() + b"paint"
    (saved / "IMG0003.jpg").write_bytes(retouched)
    for index in (0, 2):
        change(served, index, mono=True)
    progress = export(served)
    assert (progress["saved"], progress["there"]) == (1, 1) and (saved / "IMG0001.jpg").read_bytes() != first
    assert "IMG0003.jpg" in progress["messages"][1] and "--" not in "".join(progress["messages"])
    assert [(saved / f"IMG000{n}.jpg").read_bytes() for n in (2, 3)] == [b"someone's letter", retouched]


def test_another_disc_at_the_same_path_is_never_taken_for_the_first(tmp_path, small_pacs):
    drive = make_tree(tmp_path / "drive", {"IMG0001.PCD": small_pacs[0]})
    with viewer(drive, "--edits", tmp_path / "edits.json", "-o", tmp_path / "out") as served:
        key = ask(served, "album").json["key"]
        assert export(served, name="saved")["saved"] == 1
        make_tree(drive, {"IMG0001.PCD": small_pacs[2]})
        turn = {"changes": [{"index": 0, "change": {"turn": 90}}]}
        asked = [("pictures/0/image", None), ("edits", turn), ("export", {"purpose": "share"})]
        assert [ask(served, path, body, album=key, side=9).status for path, body in asked] == [410] * 3
        assert ask(served, "album").json["key"] != key and not (tmp_path / "edits.json").exists()
        assert [export(served, name="saved")[count] for count in ("saved", "there")] == [1, 1]
    assert listing(tmp_path / "out") == ["saved (2)/IMG0001.jpg", "saved/IMG0001.jpg"]


def test_warmth_and_tint_leave_each_other_alone(served):
    change(served, 0, warmth=1)
    change(served, 0, tint=0.6)
    red, green, blue = np.log2(change(served, 0, warmth=0).json["changed"][0]["after"]["balance"])
    assert (red - blue, red - green) == pytest.approx((0, 0.6), abs=0.001)


def test_a_folder_that_cannot_be_made_is_one_error(tmp_path, served):
    (tmp_path / "out").write_text("a file")
    assert str(tmp_path / "out/123456789012") in export(served)["error"]
    assert export(served, place=str(tmp_path / "other"))["saved"] == 4
    assert ask(served, "open", {"path": str(tmp_path / "out")}).status == 400
    assert ask(served, "listing", {"path": str(tmp_path / "out")}).json["folders"] == ["disc", "other"]


@posix_only
def test_an_export_stays_below_the_folder(tmp_path, served):
    for folder in ("out", "elsewhere"):
        (tmp_path / folder).mkdir()
    (tmp_path / "out/link").symlink_to(tmp_path / "elsewhere")
    before = listing(tmp_path)
    for folder in ("..", "../elsewhere", str(tmp_path / "elsewhere"), "a\\b", "", "link"):
        assert "folder" in export(served, name=folder)["error"]
    assert listing(tmp_path) == before


def test_each_disc_is_saved_in_a_folder_of_its_own(tmp_path, disc, iso):
    (tmp_path / "other.iso").write_bytes(iso)
    with viewer(disc, tmp_path / "other.iso", "--edits", tmp_path / "edits.json", "-o", tmp_path / "out") as served:
        names = [disc["name"] for disc in ask(served, "album").json["discs"]]
        assert export(served)["saved"] == 8
    assert len(set(names)) == 2 and {name.rpartition("/")[0] for name in listing(tmp_path / "out/My discs")} == set(
        names
    )


@linux_only
def test_without_a_source_it_shows_the_current_folder(tmp_path, disc):
    with viewer(cwd=disc, env=os.environ | {"XDG_DATA_HOME": str(tmp_path / "data")}) as served:
        assert len(ask(served, "album").json["pictures"]) == 4 and change(served, 0, mono=True).status == 200
        served.process.terminate()
        assert served.process.wait(20) == 0 and "Traceback" not in served.process.stderr.read()
    assert (tmp_path / "data/photocd/edits.json").exists()


@posix_only
def test_a_mounted_disc_is_found(tmp_path):
    make_tree(tmp_path, {"a/PCD1/photo_cd/info.pcd": b"", "a/stick/letter.txt": b"", "a/file": b""})
    (tmp_path / "cdrom").symlink_to(tmp_path / "a/PCD1")
    assert locations.mounted_discs([f"{tmp_path}/a/*", f"{tmp_path}/cdrom", f"{tmp_path}/none"]) == [
        f"{tmp_path}/a/PCD1"
    ]


def test_it_opens_the_browser_at_the_address(tmp_path):
    code = """
import os, sys, webbrowser, photocd.cli
webbrowser.open = lambda address: (print("opened", address, flush=True), os._exit(0))
photocd.cli.main(["view", *sys.argv[1:]])"""
    first, second = python(code, FIXTURE, "--edits", tmp_path / "edits.json").splitlines()
    assert second == f"opened {first}"


def test_what_stops_it_from_starting(tmp_path, monkeypatch):
    options = ("--no-browser", "--edits", tmp_path / "edits.json")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}: Address already in use" in cli("view", FIXTURE, "--port", port, *options).err
    monkeypatch.setitem(sys.modules, "flask", None)
    status, _, err = cli("view", FIXTURE, *options)
    assert status == 1 and 'pip install ".[view]"' in err


def test_a_correction_that_a_better_copy_keeps_out_is_named(disc, served):
    assert export(served)["saved"] == 4
    change(served, 0, mono=True)
    path = min(disc.glob("PHOTO_CD/IMAGES/*.PCD"))
    path.write_bytes(zeroed(path.read_bytes(), 200))
    ask(served, "album")
    progress = export(served)
    assert (progress["saved"], progress["there"]) == (0, 3)
    assert any("IMG0001.jpg was saved from a better copy, and is kept without" in line for line in progress["messages"])
