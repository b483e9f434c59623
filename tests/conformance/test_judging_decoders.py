"""What the judge says of a decoder that is wrong, or that misbehaves."""

import os
import shlex
import sys
import time

import numpy as np
import pytest
from PIL import Image
from support import cli, listing, posix_only

from photocd.conformance import programs

pytestmark = posix_only


def judged(kit, decoder, *cases, options=(), suffix=".yuv"):
    picked = (word for name in cases for word in ("--case", name))
    return cli("conformance", kit.folder, "--decoder", decoder, "--suffix", suffix, *picked, *options)


def record_of(kit, decoder, *cases, options=(), suffix=".yuv"):
    return judged(kit, decoder, *cases, options=("--json", *options), suffix=suffix).records[0]


def in_shell(script):
    return f"sh -c {shlex.quote(script)}"


def with_one_wrong_sample(decoder, number, offset):
    flip = (
        f"import sys; f = open(sys.argv[1], 'r+b'); b = f.read()[{offset}]; f.seek({offset}); f.write(bytes([b ^ 4]))"
    )
    spoil = f"{sys.executable} -c {shlex.quote(flip)} {{output}}"
    return in_shell(f"{decoder} && if [ {{number}} = {number} ]; then {spoil}; fi")


@pytest.mark.parametrize(
    ("name", "number", "plane", "row", "column"),
    [
        ("plain-chroma", 2, "C2", 5, 17),
        ("plain-chroma", 3, "Y", 0, 1),
        ("codes-not-canonical", 4, "Y", 700, 1535),
        ("codes-of-every-length", 5, "C1", 1023, 0),
        ("64base-ten-data-files", 6, "C2", 100, 300),
    ],
)
def test_the_first_wrong_sample_is_found_with_the_bits_of_its_code(kit, c_decoder, name, number, plane, row, column):
    width, height = 96 << number, 64 << number
    start = {"Y": 0, "C1": width * height, "C2": width * height * 5 // 4}[plane]
    offset = start + row * (width if plane == "Y" else width // 2) + column
    [case] = record_of(kit, with_one_wrong_sample(c_decoder, number, offset), name)["cases"]
    first = case["first_difference"]
    assert (first["plane"], first["row"], first["column"], first["got"]) == (plane, row, column, first["expected"] ^ 4)
    assert (case["wrong_samples"], case["largest_error"], len(case["levels"])) == (1, 4, number)
    with open(first["file"], "rb") as file:
        stored = file.read()[first["byte"] :][:3]
    if number <= 3:
        assert (stored[0], first["code"]) == (first["expected"], None)
    else:
        assert f"{int.from_bytes(stored):024b}"[first["bit"] :].startswith(first["code"])
        listed = next(each for each in kit.cases if each.name == name)
        below = listed.expected_planes(list(listed.expected)[number - 2])[["Y", "C1", "C2"].index(plane)]
        if row % 2 == column % 2 == 0:
            assert int(below[row // 2, column // 2]) + first["residual"] == first["expected"]


def test_the_report_tells_one_failure_in_full_and_its_command_repeats_it(kit, c_decoder, monkeypatch):
    monkeypatch.setenv("FAULT", "never-clamps")
    done = judged(kit, c_decoder, "extreme-residuals", "16base-clamps-at-0", "4base-clamps-at-0", "doubling")
    assert done.status == 1 and done.out.startswith("FAIL: 4base-clamps-at-0, at 4Base:")
    assert done.out.count("first wrong sample") == 1 and "16base-clamps-at-0, extreme-residuals" in done.out
    assert "clamping; section 6.4" in done.out and done.out.endswith("FAIL: required cases passed: 1 of 4\n")
    repeat = next(line for line in done.out.splitlines() if "to judge it again" in line).partition("photocd ")[2]
    again = cli(*shlex.split(repeat))
    assert again.status == 1 and again.out.partition("\n\n")[0] == done.out.partition("\n\n")[0]


def test_an_optional_case_does_not_set_the_exit_status(kit, c_decoder, monkeypatch):
    monkeypatch.setenv("FAULT", "at-most-128-entries")
    done = judged(kit, c_decoder, "4base-table-of-256-entries", "doubling", options=["--fail-fast"])
    assert done.status == 0 and "FAIL (optional): 4base-table-of-256-entries" in done.out


def test_the_corner_is_forgiven_except_in_its_own_case(kit, c_decoder):
    cases = record_of(kit, with_one_wrong_sample(c_decoder, 4, 7), "doubling", "top-left-corner")["cases"]
    assert [case["levels"][-1]["verdict"] for case in cases] == ["exact but for the corner", "1 sample differs"]
    assert judged(kit, with_one_wrong_sample(c_decoder, 4, 8), "doubling").status == 1


@pytest.mark.parametrize(
    ("fault", "verdict"), [("rgb-not-turned", "not turned"), ("rgb-turned-clockwise", "turned wrongly")]
)
def test_a_wrong_turn_is_named(kit, c_decoder, monkeypatch, fault, verdict):
    monkeypatch.setenv("FAULT", fault)
    assert record_of(kit, c_decoder, "turn-90", suffix=".ppm")["cases"][0]["verdict"] == verdict


def test_keep_saves_a_failures_output_and_errors_until_it_passes(kit, c_decoder, tmp_path, monkeypatch):
    (tmp_path / "notes.txt").write_text("mine")
    monkeypatch.setenv("FAULT", "last-row-mirrored")
    judged(kit, c_decoder, "doubling", "doubling-at-the-edges", options=("--keep", tmp_path))
    stem = "doubling-at-the-edges.4base"
    assert listing(tmp_path) == [f"{stem}.differences.png", f"{stem}.output.yuv", "notes.txt"]
    errors = np.asarray(Image.open(tmp_path / f"{stem}.differences.png"))
    assert np.flatnonzero(errors[..., 0].any(axis=1)).tolist() == [1023] and errors[-1].any(axis=0).all()
    monkeypatch.delenv("FAULT")
    judged(kit, c_decoder, "doubling-at-the-edges", options=("--keep", tmp_path))
    assert listing(tmp_path) == ["notes.txt"]


def test_a_decoder_that_stops_early_is_asked_for_no_more(kit, c_decoder):
    names = ("turn-90", "doubling-twice", "64base-monochrome")
    cases = record_of(kit, c_decoder, *names, options=("--max-level", "4base"))["cases"]
    assert [(case["status"], len(case["levels"])) for case in cases] == [("skipped", 0), ("passed", 4), ("skipped", 0)]
    [case] = record_of(kit, c_decoder.replace("{number}", "3"), "turn-90", options=("--max-level", "base"))["cases"]
    assert [(level["level"], level["passed"]) for level in case["levels"]] == [("base", True)]
    assert judged(kit, c_decoder, "64base-monochrome", options=("--max-level", "base")).status == 2
    assert judged(kit, c_decoder, "no-such-case").status == 2


@pytest.mark.parametrize(
    ("script", "suffix", "verdict"),
    [
        ("sleep 1000 & sleep 1000", ".yuv", "no end in 1 s"),
        ("yes", ".yuv", "no end in 1 s"),
        ("DECODE; kill -SEGV $$", ".yuv", "crashes"),
        ("echo rubbish > {output}", ".yuv", "8 bytes for 36,864"),
        ("DECODE; echo more >> {output}", ".yuv", "more than 36,864 bytes"),
        ("echo rubbish > {output}", ".ppm", "the output is not a picture"),
        ("printf 'P6 1 1 255 abc' > {output}", ".ppm", "1 x 1 pixels for 192 x 128"),
        ("mkfifo {output}", ".ppm", "no output"),
        ("printf '\\033[2Jno\\377'; exit 3", ".yuv", "no output"),
    ],
)
def test_a_decoder_that_misbehaves_fails_its_case_and_the_rest_go_on(kit, c_decoder, script, suffix, verdict):
    decoder = in_shell(f"case {{input}} in *plain-luma*) {script.replace('DECODE', c_decoder)};; *) {c_decoder};; esac")
    arguments = {"options": ("--timeout", 1), "suffix": suffix}
    first, second = record_of(kit, decoder, "plain-luma", "plain-chroma", **arguments)["cases"]
    assert (first["verdict"], second["status"]) == (verdict, "passed") and "plane" in first["first_difference"]
    assert judged(kit, decoder, "plain-luma", **arguments).out.replace("\n", "").isprintable()


def test_a_failure_has_the_decoders_status_and_last_lines(kit):
    [case] = record_of(kit, in_shell("seq 1 50; echo sorry >&2; exit 7"), "plain-luma")["cases"]
    assert (case["exit_status"], case["last_lines"]) == (7, ["47", "48", "49", "50", "sorry"])
    assert record_of(kit, "no-such-decoder", "plain-luma")["cases"][0]["verdict"] == "cannot be started"


def test_a_hang_is_noticed_sooner_once_a_like_run_has_ended_and_leaves_no_process(monkeypatch, tmp_path):
    monkeypatch.setattr(programs, "_SHORTEST_LIMIT", 0.2)
    with programs.Runner() as runner:
        runner.run(["true"], kind=1)
        assert runner.run(["sh", "-c", f"sleep 100 & echo $! > {tmp_path}/pid; wait"], kind=1).ending.value == "hung"
    status = f"/proc/{int((tmp_path / 'pid').read_text())}/status"
    time.sleep(0.2)
    assert not os.path.exists(status) or "zombie" in open(status).read()  # noqa: SIM115


@pytest.mark.parametrize(
    ("script", "response"),
    [
        ("DECODE", "reports it"),
        ("DECODE 2> /dev/null", "reports it"),
        ("DECODE; exit 0", "reports it"),
        (
            "echo v1.0 {input} {output} $$ $(wc -c < {input}) >&2; DECODE 2> /dev/null; exit 0",
            "silent",
        ),
        ("DECODE 2> /dev/null; echo corrupt >&2; exit 1", "silent"),
        ("DECODE 2> /dev/null || kill -SEGV $$", "crashes"),
        ("DECODE || sleep 100", "hangs"),
        ("false", "not judged"),
        ("echo A banner >&2", "not judged"),
    ],
)
def test_a_response_to_damage_is_judged_against_the_sound_file(kit, c_decoder, script, response):
    decoder = in_shell(script.replace("DECODE", c_decoder))
    done = judged(kit, decoder, "cut-in-16base", options=("--json", "--timeout", 3))
    assert done.status == 0 and [case["response"] for case in done.records[0]["damaged"]] == [response]
