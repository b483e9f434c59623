"""Black, contrast and saturation, and the estimate of a roll's fade."""

import io
import json

import fit_restore
import numpy as np
import pytest
import tifffile
from fit_restore import FADES, error, faded, true_options
from hypothesis import given, strategies as st
from peers import openjdk_profile
from PIL import Image
from restore_doubt import judge
from support import FIXTURE, cli, flat_planes, make_tree, written, zeroed
from themed_rolls import Scene, themed_rolls

import photocd
from photocd.colour import fading
from photocd.colour.difference import ciede2000
from photocd.disc.catalogue import find_image_pac
from photocd.jobs.metadata.edits import Edits
from photocd.jobs.provenance.fingerprint import fingerprint
from photocd.reader.decoder import open_picture

RAMP = photocd.Planes(
    np.arange(256, dtype=np.uint8)[None].repeat(2, 0), *(np.full((1, 128), c, np.uint8) for c in (156, 137))
)
LOOKS = [{"tone": tone} for tone in ("print", "clip", "srgb", "linear", "video")] + [{"space": "prophoto"}]


def test_the_formula():
    light = photocd.read(FIXTURE, "base/4", tone="linear").astype(float)
    black, contrast, balance = (0.01, 0.02, 0), (1.6, 1.1, 0.8), (1.2, 1, 0.9)
    found = photocd.read(FIXTURE, "base/4", tone="linear", black=black, contrast=contrast, balance=balance, exposure=1)
    expected = 0.2 * (np.maximum(light - black, 0) * balance * 2 / 0.2) ** contrast
    assert np.allclose(found[light > 0.03], expected[light > 0.03], rtol=2e-3)
    luminance = (light @ (0.2126, 0.7152, 0.0722))[..., None]
    for saturation in (0, 0.5, 4):
        found = photocd.read(FIXTURE, "base/4", tone="linear", saturation=saturation)
        assert np.allclose(found, luminance + saturation * (light - luminance), atol=2e-3)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "float32"])
@pytest.mark.parametrize("look", [*LOOKS, {"profile": "kodak"}])
def test_with_every_look(look, dtype):
    if "profile" in look:
        look = {"profile": openjdk_profile() or pytest.skip("OpenJDK's PhotoYCC profile is not installed")}

    def read(**options):
        full_scale = 1 if dtype == "float32" else np.iinfo(dtype).max
        return photocd.read(FIXTURE, "base/16", dtype=dtype, **look, **options) / full_scale

    assert np.array_equal(read(black=(0, 0, 0), contrast=1, saturation=1), read())
    assert np.ptp(read(saturation=0), axis=2).max() < 0.005
    assert np.abs(read(saturation=1.0001) - read()).max() < 0.01
    assert read(black=0.05).mean() < read().mean() and read(contrast=1.5).std() > read().std()


@given(st.floats(-1, 1), st.floats(0.1, 10), st.floats(0, 4), st.sampled_from(LOOKS))
def test_greys_keep_their_order_and_nothing_is_wild(black, contrast, saturation, look):
    options = {"black": black, "contrast": contrast, "saturation": saturation, "dtype": "float32", **look}
    greys = photocd.render(RAMP, **options)[0].astype(float)
    assert np.diff(greys, axis=0).min() >= -1e-4 * max(1, greys.max())
    assert np.isfinite(photocd.read(FIXTURE, "base/16", **options)).all()


def test_sixteen_bits_have_no_bands():
    greys = photocd.render(RAMP, black=0.01, contrast=0.7, saturation=1.2, dtype="uint16")[0, 20:240, 1].astype(int)
    assert np.diff(greys).min() > 0


def test_a_dng_holds_the_corrected_light():
    options = {"black": 0.02, "contrast": 1.4, "level": "base/4"}
    photocd.export(FIXTURE, file := io.BytesIO(), "dng", saturation=0, **options)
    with tifffile.TiffFile(io.BytesIO(file.getvalue())) as tiff:
        raw = max((series.asarray() for series in tiff.series), key=lambda pixels: pixels.itemsize) / 65535 * 4
    assert np.allclose(raw, photocd.read(FIXTURE, tone="linear", saturation=0, **options).clip(0, 4), atol=2e-3)


@pytest.mark.parametrize(
    ("option", "span"), [("black", "-1 to 1"), ("contrast", "0.1 to 10"), ("saturation", "0 to 4")]
)
@pytest.mark.parametrize("value", [99, float("nan"), "1", (1, 1), None])
def test_a_bad_value_is_told_the_range(option, span, value):
    with pytest.raises(photocd.OptionError, match=span):
        photocd.read(FIXTURE, **{option: value})


@pytest.fixture(scope="module")
def six(samples):
    return sorted(samples.glob("renderings/*.png"))


@pytest.mark.parametrize("fade", FADES)
def test_the_true_numbers_undo_a_fade(six, fade):
    assert max(error(scan, photocd.render(faded(scan, fade), **true_options(fade))) for scan in six) < 2


def test_rolls_and_pictures_that_were_left_out_are_restored(samples, six):
    scans = sorted(samples.glob("scans/*.png")) + six
    method = fit_restore.left_out(scans)
    for rolls in (fit_restore.rolls_of_six(scans, 20), [six]):
        unfaded, *fades = fit_restore.figures(rolls, method, 3)
        assert unfaded <= 3 and np.mean(fades) <= 4.5
    unfaded, *fades = fit_restore.figures([[scan] for scan in scans], method, 3)
    assert unfaded < 5.5 and np.mean(fades) < 11.1


def test_odd_pictures_do_not_throw_the_estimate(six):
    roll = [fit_restore.summary(scan, "none") for scan in six]
    night = fading.PictureSummary(*(light**2 * 0.05 for light in roll[0]))
    sunset = fading.PictureSummary(*(light * (1.6, 0.6, 0.15) for light in roll[1]))
    mono = [
        fading.PictureSummary(*(light.mean(axis=1, keepdims=True).repeat(3, axis=1) for light in each)) for each in roll
    ]

    def change(pictures):
        options = fading.estimate_fade(pictures).options
        return np.mean([error(scan, photocd.render(faded(scan, "none"), **options)) for scan in six])

    assert change([*roll, night, sunset]) < change(roll) + 1
    assert np.ptp(photocd.render(RAMP, **fading.estimate_fade(mono).options), axis=2).max() <= 3


def test_frames_blanks_and_lost_rows_are_left_out(six):
    planes = faded(six[0], "haze")
    framed = photocd.Planes(
        *(np.pad(p, n, constant_values=c) for p, n, c in zip(planes, (12, 6, 6), (3, 156, 137), strict=True))
    )
    assert np.allclose(fading.summarise(framed).medians, fading.summarise(planes).medians, atol=1e-3)
    assert fading.summarise(flat_planes("base/16")) is None
    holed = planes._replace(y=planes.y * (np.arange(128)[:, None] // 8 != 5).astype(np.uint8))
    assert np.allclose(
        fading.summarise(holed, range(40, 48)).medians[:2], fading.summarise(planes).medians[:2], atol=0.01
    )
    nothing = photocd.estimate(written(flat_planes("base")))
    assert np.array_equal(photocd.read(FIXTURE, **nothing), photocd.read(FIXTURE))


def test_convert_restores_each_folder_by_itself(tmp_path, six):
    def roll(fade):
        large = (photocd.Planes(*(p.repeat(4, 0).repeat(4, 1) for p in faded(scan, fade))) for scan in six[:3])
        return {f"{fade}/IMG000{n}.PCD": written(planes) for n, planes in enumerate(large, 1)}

    box, out = make_tree(tmp_path / "box", roll("red") | roll("dark") | {"red/IMG0009.PCD": b"junk"}), tmp_path / "out"
    done = cli("convert", box, "-o", out, "--format", "png", "--restore", "--record", out / "record.jsonl")
    lines = {line["output_path"]: line for line in map(json.loads, (out / "record.jsonl").read_text().splitlines())}
    for fade in ("red", "dark"):
        options = photocd.estimate(box / fade)
        assert f"--exposure={options['exposure']}" in done.err
        assert lines[f"{fade}/IMG0001.png"]["options"]["exposure"] == options["exposure"]
        assert np.array_equal(
            Image.open(out / fade / "IMG0001.png"), photocd.read(box / fade / "IMG0001.PCD", **options)
        )
    assert photocd.estimate(box / "dark")["exposure"] > 0.7 and photocd.estimate(box / "red")["contrast"][0] > 1.2
    assert photocd.estimate(zeroed((box / "red/IMG0001.PCD").read_bytes(), 10)).keys() == options.keys()

    with open_picture(find_image_pac(box / "red/IMG0001.PCD")) as pac:
        (edits := Edits([])).change(fingerprint(pac), "1", {"exposure": 0.5})
    (tmp_path / "edits.json").write_bytes(edits.as_bytes())
    own, other, *_ = (
        o
        for o in photocd.convert(box / "red", out / "2", restore=True, edits=tmp_path / "edits.json", jobs=1)
        if o.options
    )
    assert (own.options["exposure"], own.options["contrast"]) == (0.5, 1) and other.options["contrast"] != 1


def roll_of(folder, scenes):
    pictures = (written(scene.pixels().astype(np.uint8), "base") for scene in scenes)
    return make_tree(folder, {f"IMG{number:04}.PCD": data for number, data in enumerate(pictures, 1)})


def test_a_roll_of_the_sea_keeps_its_colour_and_the_doubt_is_said(samples, tmp_path):
    boats = [samples / f"scans/kodim{number}.png" for number in ("06", "11")]
    sea = roll_of(tmp_path / "sea", [Scene(path, (x, 270, x + 360, 510)) for path in boats for x in (0, 200, 400)])
    done = cli("convert", sea, "-o", tmp_path / "out", "--format", "png", "--restore", "--jobs", 1)
    assert done.status == 0 and "doubtful" in done.err and "--balance=" in done.err
    before, after = photocd.read(sea / "IMG0001.PCD"), np.asarray(Image.open(tmp_path / "out/IMG0001.png"))
    assert ciede2000(fit_restore.lab(before, 4), fit_restore.lab(after, 4)).mean() < 4
    with pytest.warns(UserWarning, match="doubtful"):
        photocd.estimate(sea)


def test_rolls_of_one_subject_are_doubted_and_varied_faded_rolls_are_not(samples, six):
    scans = sorted(samples.glob("scans/*.png")) + six
    in_full, applied, _ = np.mean([judge(roll, "none", scans) for roll in themed_rolls(scans, 12, seed=3)], axis=0)
    assert applied < in_full / 2
    assert not any(judge([Scene(scan) for scan in six], fade, scans)[2] for fade in list(FADES)[1:])
