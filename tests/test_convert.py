"""`photocd convert` and `photocd.convert`: formats, tags, batches, and what a broken-off run leaves."""

import contextlib
import hashlib
import io
import json
import os
import pty
import resource
import select
import signal
import subprocess
import termios
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from support import FIXTURE, PHOTOCD, cli, exiftool, flat_planes, listing, make_tree, run, written, zeroed
from test_reading import macbinary
from test_writing import METADATA

import photocd
from photocd.codec.pyramid import plane_error


@pytest.mark.parametrize("name", ["a.tif", "a.TIFF", "a.png", "a.bmp", "a.ppm", "a.tga", "a.jp2"])
def test_lossless_formats_hold_what_read_returns(tmp_path, name):
    assert cli("convert", FIXTURE, "-o", tmp_path / name, "--level", "base/4") == (0, f"{tmp_path / name}\n", "")
    assert np.array_equal(Image.open(tmp_path / name), photocd.read(FIXTURE, "base/4"))


def test_every_format_that_pillow_knows_is_written_or_refused_as_usage(tmp_path):
    suffixes = {name: suffix for suffix, name in Image.registered_extensions().items()}
    results = {
        name: cli("convert", FIXTURE, "-o", tmp_path / f"a{s}", "--level", "base/16") for name, s in suffixes.items()
    }
    assert {name: result.err for name, result in results.items() if result.status == 1} == {}
    assert {name for name, result in results.items() if result.status == 0} >= {"PDF", "GIF", "WEBP", "PCX"}


def test_jpeg_is_of_high_quality_by_default(tmp_path):
    def psnr(*options):
        cli("convert", FIXTURE, "-o", tmp_path / "a.jpg", "--overwrite", *options)
        return plane_error([np.asarray(Image.open(tmp_path / "a.jpg"))], [photocd.read(FIXTURE)])[0]

    assert psnr() > 45 > psnr("--quality", 50)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.ppm"])
def test_ffmpeg_reads_our_sixteen_bit_files(tmp_path, name):
    cli(
        "convert",
        FIXTURE,
        "-o",
        tmp_path / name,
        "--depth",
        16,
        "--level",
        "base",
        "--exposure=-0.5",
        "--balance",
        "1,1,1.2",
    )
    found = run("ffmpeg", "-nostdin", "-i", tmp_path / name, "-f", "rawvideo", "-pix_fmt", "rgb48le", "-")
    assert (
        found
        == photocd.read(FIXTURE, "base", dtype="uint16", exposure=-0.5, balance=(1, 1, 1.2)).astype("<u2").tobytes()
    )


@pytest.mark.parametrize("options", [("--depth", 32), ("--tone", "linear")])
def test_float_tiff_is_linear_with_a_linear_profile(tmp_path, options):
    cli("convert", FIXTURE, "-o", tmp_path / "a.tif", *options)
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        light, profile = tiff.asarray(), tiff.pages.first.tags.valueof("InterColorProfile")
    assert np.array_equal(light, photocd.read(FIXTURE, tone="linear")) and light.min() < 0 and light.max() > 1.9
    assert "Linear" in ImageCms.getProfileDescription(io.BytesIO(profile))


@pytest.mark.parametrize(
    ("name", "depth"), [("a.tif", 8), ("a.tif", 16), ("a.png", 8), ("a.png", 16), ("a.jpg", 8), ("a.webp", 8)]
)
def test_exiftool_finds_profile_date_scanner_and_film(tmp_path, name, depth):
    photocd.write(tmp_path / "a.pcd", flat_planes("base"), metadata=METADATA)
    assert cli("convert", tmp_path / "a.pcd", "-o", tmp_path / name, "--depth", depth).status == 0
    tags = exiftool(tmp_path / name)
    assert (tags["ModifyDate"], tags["Make"], tags["ProfileDescription"]) == ("1994:05:06 07:08:09", "Vendor", "sRGB")
    assert "Kodak Gold 100 Gen 2" in tags["ImageDescription"] and "Warning" not in tags
    assert (tags["ImageWidth"], tags.get("Orientation", "Horizontal (normal)")) == (512, "Horizontal (normal)")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("-o a.jpg --depth 16", "JPEG cannot hold 16 bits"),
        ("-o a.png --depth 32", "PNG cannot hold 32 bits"),
        ("-o a.webp --tone linear", "32-bit floats"),
        ("-o a.png --quality 80", "no quality"),
        ("-o a.jpg --quality 0", "1 to 100"),
        ("-o a.png --format jpeg", "named as PNG"),
        ("-o a.xyz", "no format"),
        ("-o a.pcd", "photocd encode"),
        ("-o a.xbm", "cannot write"),
        ("-o a.png --level 8base", "no level"),
        ("-o a.png --tone vivid", "no tone"),
        ("-o a.png --tone gone.cube", "gone.cube"),
        ("-o a.png --balance 1,2", "three"),
        ("-o a.png --jobs 0", "above 0"),
        ("-o -", "standard output"),
        ("", "required"),
    ],
)
def test_wrong_usage_exits_2_and_writes_nothing(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    result = cli("convert", FIXTURE, *arguments.split())
    assert result.status == 2 and cause in result.err and os.listdir(tmp_path) == []


@pytest.mark.parametrize("command", ["", "convert", "encode", "info", "verify", "compare", "sheet", "thumbnailer"])
def test_help_has_examples(command):
    result = cli(*command.split(), "--help")
    assert result.status == 0 and f"examples:\n  photocd {command}" in result.out


def test_an_output_is_replaced_only_when_asked_and_an_input_never(tmp_path):
    make_tree(tmp_path, {"old.png": b"mine", "picture.png": FIXTURE.read_bytes()})
    result = cli("convert", FIXTURE, "-o", tmp_path / "old.png")
    assert result.status == 1 and "--overwrite" in result.err and (tmp_path / "old.png").read_bytes() == b"mine"
    assert cli("convert", FIXTURE, "-o", tmp_path / "old.png", "--overwrite").status == 0
    assert Image.open(tmp_path / "old.png").size == (1536, 1024)
    for arguments in (("convert", tmp_path / "picture.png"), ("convert", tmp_path, "--format", "png")):
        output = tmp_path / "picture.png" if len(arguments) == 2 else tmp_path
        cli(*arguments, "-o", output, "--overwrite")
        assert (tmp_path / "picture.png").read_bytes() == FIXTURE.read_bytes()
    assert (
        cli("convert", FIXTURE, "-o", tmp_path / "old.png", "--overwrite", "--record", tmp_path / "picture.png").status
        == 2
    )


@pytest.fixture
def collection(tmp_path, small_pacs):
    files = {
        "one/IMAGES/IMG0001.PCD": small_pacs[0],
        "one/IMAGES/img0001.pcd": small_pacs[1],
        "two/IMAGES/IMG0001.PCD": macbinary(small_pacs[2]),
        "two/IMAGES/IMG0002.PCD": b"not a picture",
        "two/IMAGES/IMG0003.PCD": zeroed(small_pacs[3], 200),
    }
    return make_tree(tmp_path / "in", files)


OUTPUTS = ["one/IMAGES/IMG0001.tif", "one/IMAGES/img0001-2.tif", "two/IMAGES/IMG0001.tif", "two/IMAGES/IMG0003.tif"]


def test_a_batch_keeps_structure_goes_on_and_keeps_a_record(collection, tmp_path):
    sources = (collection / "one", collection / "two", collection / "missing")
    done = subprocess.run(
        [*PHOTOCD, "convert", *sources, "-o", "out", "--record", "record"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1 and listing(tmp_path / "out") == OUTPUTS
    assert sorted(done.stdout.split()) == [f"out/{name}" for name in OUTPUTS]
    assert (
        done.stderr.endswith("4 pictures converted (1 of them damaged), 2 failed\n") and "Traceback" not in done.stderr
    )
    lines = {line["source"]: line for line in map(json.loads, (tmp_path / "record").read_text().splitlines())}
    assert len(lines) == 6
    for path in collection.glob("*/*/*"):
        assert lines[str(path)]["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    line = lines[str(collection / "two/IMAGES/IMG0003.PCD")]
    assert (line["level"], line["tone"], line["output"]) == ("base", "shoulder", f"out/{OUTPUTS[3]}")
    assert line["findings"][0]["sectors"] == [200]


def test_running_again_does_only_what_is_missing(collection, tmp_path):
    photocd.convert(collection, tmp_path / "out")
    (tmp_path / "out" / OUTPUTS[1]).unlink()
    make_tree(tmp_path / "out", {"one/IMAGES/.img0001-2.tif.0123abcd.photocd-part": b"left by a kill"})
    outcomes = photocd.convert(collection, tmp_path / "out")
    assert sorted(outcome.status for outcome in outcomes) == ["converted", "failed", "skipped", "skipped", "skipped"]
    assert listing(tmp_path / "out") == OUTPUTS


@pytest.mark.parametrize("format", ["tiff", "png", "jpeg", "webp"])
def test_another_discs_picture_of_the_same_name_is_not_taken_for_done(collection, tmp_path, format):
    cli("convert", collection / "one", "-o", tmp_path / "out", "--format", format)
    result = cli("convert", collection / "two/IMAGES/IMG0001.PCD", "-o", tmp_path / "out/IMAGES", "--format", format)
    assert result.status == 1 and "another picture" in result.err


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_any_executor_gives_the_same_files(collection, tmp_path, pool):
    photocd.convert(collection, tmp_path / "alone", jobs=1)
    arrived = []
    with pool(2) as executor:
        assert photocd.convert([collection], tmp_path / "out", executor=executor, on_outcome=arrived.append) == arrived
        assert len(arrived) == executor.submit(abs, -5).result()
    assert all((tmp_path / "out" / n).read_bytes() == (tmp_path / "alone" / n).read_bytes() for n in OUTPUTS)


@pytest.mark.parametrize("format", ["tiff", "png", "jpeg", "webp", "bmp"])
@pytest.mark.parametrize("short_by", [10, 9000])
def test_a_full_disk_leaves_no_output(tmp_path, format, short_by):
    [whole] = photocd.convert(FIXTURE, tmp_path / "whole", format=format)
    room = whole.output.stat().st_size - short_by
    done = subprocess.run(
        [*PHOTOCD, "convert", FIXTURE, "-o", tmp_path / "out", "--format", format],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and listing(tmp_path / "out") == []
    assert "chart" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("how", ["Ctrl-C", "terminate", "kill"])
def test_a_run_that_is_broken_off_leaves_whole_files_and_is_finished_by_the_next(tmp_path, how):
    make_tree(tmp_path / "in", {f"IMG{number:04}.PCD": FIXTURE.read_bytes() for number in range(40)})
    command = [*PHOTOCD, "convert", tmp_path / "in", "-o", tmp_path / "out", "--format", "png", "--jobs", "2"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env={name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"},
    ) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT) if how == "Ctrl-C" else getattr(process, how)()
        _, messages = process.communicate(timeout=60)  # returns only when the workers have gone too
    finished = list((tmp_path / "out").glob("*.png"))
    assert b"Traceback" not in messages and 0 < len(finished) < 40
    assert how == "kill" or (process.returncode, len(listing(tmp_path / "out"))) == (130, len(finished))
    assert len(run(*command).splitlines()) == 40 - len(finished)
    assert len({path.read_bytes() for path in (tmp_path / "out").iterdir()}) == 1


def test_a_terminal_gets_a_progress_bar(collection, tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run(
        [*PHOTOCD, "convert", collection / "one", "-o", tmp_path / "out"],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
        check=True,
    )
    shown = b""
    with contextlib.ExitStack() as stack:
        for descriptor in (ours, theirs):
            stack.callback(os.close, descriptor)
        while select.select([ours], [], [], 0.2)[0]:
            shown += os.read(ours, 9999)
    assert b"1/2" in shown and b"2 pictures converted" in shown


def test_compare_measures_known_differences(tmp_path):
    first = np.full((100, 100, 3), 255, np.uint8)
    second = first.copy()
    second[:2] = 0
    for name, pixels in (("a.png", first), ("b.png", second)):
        Image.fromarray(pixels).save(tmp_path / name)
    [found] = cli("compare", tmp_path / "a.png", tmp_path / "b.png", "--json", "--map", tmp_path / "map.png").records
    figures = [found[name] for name in ("psnr", "mean_delta_e", "p99_delta_e", "max_delta_e")]
    assert figures == pytest.approx([10 * np.log10(50), 2, 100, 100], abs=1e-3)
    assert np.array_equal(Image.open(tmp_path / "map.png"), 255 - second[..., 0])
    # L* of sRGB grey 119 is 50.03, and of 128 is 53.59.
    assert photocd.compare(np.full((1, 1), 119), np.full((1, 1), 128)).error_picture().tolist() == [[71]]


@pytest.mark.parametrize("options", [{}, {"depth": 16}, {"depth": 32}])
def test_an_image_pac_is_identical_to_its_conversion(tmp_path, options):
    photocd.convert(FIXTURE, tmp_path / "a.tif", level="base/4", **options)
    [found] = cli("compare", tmp_path / "a.tif", FIXTURE, "--json").records
    assert (found["level"], found["identical"], found["psnr"], found["max_delta_e"]) == ("base/4", True, None, 0)


def test_compare_takes_the_largest_level_of_both_and_refuses_other_sizes(tmp_path):
    result = photocd.compare(FIXTURE, written(flat_planes("base")))
    assert result.level is photocd.Level.BASE and 0 < result.psnr < result.planes_psnr < 30
    Image.new("RGB", (10, 10)).save(tmp_path / "a.png")
    refused = cli("compare", FIXTURE, tmp_path / "a.png")
    assert refused.status == 1 and "10 x 10" in refused.err and "768 x 512" in refused.err
