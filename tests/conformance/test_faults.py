"""The kit passes a right decoder, and catches each fault that is put into it."""

import pytest
from benchmark_conformance import FAULTS
from support import cli

#: For each case, the faults of tools/faulty_decoder.c that it is there to catch.
CAUGHT_BY = {
    "plain-luma": "base16-at-its-opening-sector base4-one-sector-late plain-luma-rows-swapped small-levels-from-base",
    "plain-chroma": "plain-chroma-swapped",
    "plain-samples-0-to-255": "plain-samples-in-video-range",
    "file-of-384-sectors": "needs-385-sectors",
    "greys": "rgb-neutral-128 rgb-neutral-off-by-one rgb-highlights-wrap",
    "colours": "rgb-as-bgr rgb-luma-not-scaled rgb-green-as-in-jpeg rgb-one-chroma-gain",
    "colours-out-of-range": "rgb-shadows-wrap rgb-table-ends-at-346 rgb-luma-gain-1.402",
    "where-chroma-lies": "rgb-chroma-repeated rgb-chroma-centred",
    "doubling": "means-of-two-truncated halves-to-even centre-rounded-twice centre-rounded-down "
    "centre-from-one-diagonal 4base-chroma-repeated",
    "doubling-at-the-edges": "last-column-from-next-row last-column-mirrored last-column-wraps last-row-against-zero "
    "last-row-mirrored",
    "doubling-large-samples": "sums-in-a-byte",
    "4base-residuals": "residuals-unsigned residuals-negated last-entry-dropped last-sample-of-a-row-skipped "
    "last-row-not-read",
    "16base-luma-residuals": "row-in-ten-bits 16base-skips-4base-residuals",
    "16base-chroma-residuals": "c1-and-c2-swapped chroma-rows-not-halved chroma-residuals-ignored",
    "rows-start-at-any-bit": "rows-start-on-a-byte",
    "4base-clamps-at-0": "never-clamps 4base-not-clamped-at-0",
    "4base-clamps-at-255": "not-clamped-at-255 clamps-at-254",
    "16base-clamps-at-0": "chroma-not-clamped 16base-not-clamped",
    "16base-clamps-at-255": "c2-not-clamped",
    "clamping-before-the-next-level": "clamps-only-at-the-end",
    "extreme-residuals": "residual-128-is-positive",
    "a-table-for-each-plane": "c1-table-for-c2 4base-table-for-16base tables-of-equal-size",
    "codes-not-canonical": "assumes-canonical-codes",
    "entries-in-any-order": "assumes-sorted-entries",
    "unassigned-codes": "needs-the-code-of-zeros",
    "codes-of-every-length": "codes-up-to-12-bits length-in-four-bits",
    "codes-of-one-value": "code-0-means-unused",
    "long-codes-with-many-prefixes": "long-codes-start-with-ones",
    "four-entries": "more-than-four-entries",
    "no-residual-0": "shortest-code-is-zero",
    "two-codes-for-one-residual": "one-code-for-each-residual",
    "large-tables": "at-most-128-entries entry-count-in-a-byte",
    "tables-in-two-sectors": "tables-in-one-sector",
    "22-ones-in-a-row": "20-ones-end-a-row",
    "ones-before-a-sync-mark": "exactly-23-ones",
    "longest-rows": "row-buffer-of-4-kb file-buffer-of-16-mb s4-in-ten-bits",
    "end-mark-opens-a-sector": "s4-from-the-last-row",
    "end-mark-late-in-a-sector": "s4-from-the-read-ahead",
    "stream-fills-the-file": "reads-beyond-the-end",
    "turn-90": "rgb-not-turned rgb-turned-clockwise",
    "turn-180": "rgb-no-half-turn",
    "compression-class-2": "class-taken-for-the-top-level only-class-1",
    "every-field-set": "black-and-white-film-has-no-chroma needs-version-0.6",
    "no-line-pointers": "first-row-from-line-pointer",
    "no-copies-of-the-attributes": "attributes-from-sector-0",
    "as-imagemagick-writes": "needs-interleave-ratio-1",
    "as-kodak-writes": "checks-the-kind-at-s4",
    "64base-whole-frame": "64base-repeated only-the-luma-layer 64base-row-in-11-bits",
    "64base-short-layers": "layers-have-full-height short-layers-centred",
    "64base-narrow-layers": "narrow-layers-centred",
    "64base-left-offset": "left-offset-ignored chroma-offset-not-halved",
    "64base-each-layer-its-own": "chroma-geometry-from-luma one-table-for-64base",
    "64base-monochrome": "always-three-layers",
    "64base-one-segment-to-a-row": "offsets-in-24-bits four-segments-to-a-row",
    "64base-32-segments-to-a-row": "segment-in-four-bits pointer-count-in-16-bits",
    "64base-short-last-segment": "short-segment-dropped",
    "64base-ten-data-files": "at-most-four-data-files file-changes-only-between-rows",
    "64base-one-data-file": "one-file-for-each-layer",
    "64base-other-names": "always-the-first-extension names-of-11-characters",
    "64base-segments-in-any-order": "segments-follow-each-other",
    "64base-longer-records": "records-of-22-bytes",
    "64base-index-in-another-order": "layers-at-a-fixed-offset pointers-back-to-back tables-back-to-back",
    "64base-clamps-at-0": "64base-not-clamped",
}
CASE_FOR = {fault: case for case, faults in CAUGHT_BY.items() for fault in faults.split()}
#: These change a sample by one code, which a picture's tolerance hides.
ONLY_IN_PLANES = {
    "means-of-two-truncated",
    "halves-to-even",
    "centre-rounded-twice",
    "centre-rounded-down",
    "clamps-at-254",
}
TRIALS = [(fault, ".yuv") for fault in FAULTS if not fault.startswith("rgb-")]
TRIALS += [(fault, ".ppm") for fault in FAULTS if fault not in ONLY_IN_PLANES and "64base" not in CASE_FOR[fault]]


def judged(kit, decoder, suffix, *options):
    done = cli("conformance", kit.folder, "--decoder", decoder, "--suffix", suffix, "--json", *options)
    return done.status, done.records[0]["cases"]


def test_every_fault_has_its_case():
    assert sorted(CASE_FOR) == sorted(FAULTS) and len(FAULTS) >= 100


@pytest.mark.parametrize("suffix", [".yuv", ".ppm"])
def test_the_right_decoder_passes_every_level_of_every_case(kit, c_decoder, suffix):
    status, cases = judged(kit, c_decoder, suffix)
    assert status == 0 and {case["status"] for case in cases} == {"passed"}
    assert {case["name"]: len(case["levels"]) for case in cases} == {
        each.name: len(each.expected) for each in kit.cases
    }
    assert {level["verdict"] for case in cases for level in case["levels"]} == {
        "exact" if suffix == ".yuv" else "right"
    }


@pytest.mark.parametrize(("fault", "suffix"), TRIALS)
def test_the_fault_is_caught(kit, c_decoder, monkeypatch, fault, suffix):
    monkeypatch.setenv("FAULT", fault)
    status, [case] = judged(kit, c_decoder, suffix, "--case", CASE_FOR[fault])
    assert (status, case["status"], case["required"]) == (1, "failed", True)


@pytest.mark.parametrize(
    ("fault", "suffix"),
    [
        ("plain-chroma-swapped", ".yuv"),
        ("last-row-mirrored", ".yuv"),
        ("rows-start-on-a-byte", ".yuv"),
        ("never-clamps", ".yuv"),
        ("assumes-canonical-codes", ".yuv"),
        ("rgb-as-bgr", ".ppm"),
        ("rgb-chroma-repeated", ".ppm"),
    ],
)
def test_the_first_case_to_fail_is_the_one_that_names_the_fault(kit, c_decoder, monkeypatch, fault, suffix):
    monkeypatch.setenv("FAULT", fault)
    status, cases = judged(kit, c_decoder, suffix, "--fail-fast")
    assert status == 1 and [case["name"] for case in cases if case["status"] == "failed"] == [CASE_FOR[fault]]
    assert cases[-1]["name"] == CASE_FOR[fault]
