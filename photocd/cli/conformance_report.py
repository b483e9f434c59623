"""The text that `photocd conformance` prints. It is made from the records that --json gives."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from ..conformance.pictures import CHANNELS
from ..conformance.records import Record
from ..core.levels import Level, title
from ..core.text import counted
from . import common

Shower: TypeAlias = Callable[[Record], None]
_WIDTH = 110


def _say_wrapped(text: str) -> None:
    for line in textwrap.wrap(text, _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False):
        common.say(line)


def _say_markdown(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    for cells in (headings, ["---"] * len(headings), *rows):
        common.say(f"| {' | '.join(cells)} |")


def _by_feature(cases: Sequence[Record]) -> dict[str, list[Record]]:
    features: dict[str, list[Record]] = {}
    for case in cases:
        features.setdefault(case["feature"] if case["required"] else f"{case['feature']} (optional)", []).append(case)
    return features


def _count_passes(cases: Sequence[Record]) -> str:
    counts = Counter(case["status"] for case in cases)
    if counts["skipped"] == len(cases):
        return "not run"
    return f"{counts['passed']} of {counts['passed'] + counts['failed']}"


def _count_responses(damaged: Sequence[Record]) -> str:
    counts = Counter(case["response"] for case in damaged)
    return ", ".join(f"{response} {count}" for response, count in counts.most_common()) or "not run"


def show_kit(kit: Record) -> None:
    rows = (
        [case["name"], feature, case["section"], title(Level(case["level"]))]
        for feature, cases in _by_feature(kit["cases"]).items()
        for case in cases
    )
    _say_markdown(["Case", "Feature", "Section", "Top level"], rows)
    common.say()
    _say_markdown(["Damaged case"], ([case["name"]] for case in kit["damaged"]))


def show_rules(record: Record) -> None:
    common.say(record["source"])
    common.say_table((rule["name"], "kept" if rule["kept"] else f"FAIL: {rule['breach']}") for rule in record["rules"])


def show_decoder(suite: Record) -> None:
    """The simplest failure in full, the other failures by name, and then the counts."""
    failed = sorted((case for case in suite["cases"] if case["status"] == "failed"), key=lambda c: not c["required"])
    if failed:
        _show_failure(failed[0])
    for required, group in itertools.groupby(failed[1:], lambda case: case["required"]):
        names = [case["name"] for case in group]
        kind = "required case" if required else "optional case"
        common.say(
            f"{counted(len(names), f'other {kind}')} failed too, maybe for the same reason; --case NAME shows one:"
        )
        _say_wrapped(", ".join(names))
        common.say()
    if suite["cases"]:
        common.say("Cases passed")
        common.say_table((feature, _count_passes(cases)) for feature, cases in _by_feature(suite["cases"]).items())
        common.say()
    if suite["damaged"]:
        common.say("Damaged cases, which do not set the exit status")
        common.say_table((case["name"], case["response"]) for case in suite["damaged"])
        common.say()
    for note in _notes_on(suite):
        common.say(note)
    required = [case for case in suite["cases"] if case["required"]]
    common.say(f"{'PASS' if suite['passed'] else 'FAIL'}: required cases passed: {_count_passes(required)}")


def _notes_on(suite: Record) -> Iterable[str]:
    passes = [level for case in suite["cases"] for level in case["levels"] if level["passed"]]
    verdicts = Counter(level["verdict"] for level in passes)
    if passes:
        yield (
            "The levels that passed were: " + "; ".join(f"{words} ({count})" for words, count in verdicts.items()) + "."
        )
    if complaints := sum(bool(level["exit_status"]) for level in passes):
        yield f"For {complaints} of those levels, the decoder exited with an error all the same."
    if passes and not suite["judges_chroma_edges"]:
        yield "Its pictures were judged only where chroma is flat, since it may enlarge chroma in a way of its own."


def _show_failure(case: Record) -> None:
    kind = "" if case["required"] else " (optional)"
    common.say(f"FAIL{kind}: {case['name']}, at {title(Level(case['level']))}: {case['verdict']}")
    _say_wrapped(case["description"])
    first, extent = case["first_difference"], None
    if case["wrong_samples"]:
        extent = (
            f"{case['wrong_samples']:,}, by {case['mean_error']:.1f} on average and by {case['largest_error']} at most"
        )
    common.say_table(
        [
            ("feature", f"{case['feature']}; section {case['section']} of the specification"),
            ("first wrong sample", _describe_sample(first)),
            ("in the file", _describe_code(first)),
            ("wrong samples", extent),
            *_execution_rows(case),
            ("to judge it again", case["repeat"]),
        ]
    )
    common.say()


def _execution_rows(case: Record) -> list[tuple[str, object]]:
    status = case["exit_status"]
    ending = f"killed by signal {-status}" if status is not None and status < 0 else status
    lines = [("its last lines" if number == 0 else "", line) for number, line in enumerate(case["last_lines"])]
    return [("its exit status", ending), *lines, ("its command", case["command"])]


def _describe_sample(first: Record) -> str | None:
    if first["plane"] is None:
        return None
    got = "nothing" if first["got"] is None else first["got"]
    place = f"{title(Level(first['level']))} {first['plane']}, row {first['row']}, column {first['column']}"
    return f"{place}: expected {first['expected']}, got {got}"


def _describe_code(first: Record) -> str | None:
    if first["got"] is None:
        return None
    whose = "its luma is " if first["plane"] in CHANNELS else ""
    if first["file"] is None:
        return f"{whose}doubled from the level below, with no code of its own"
    if first["code"] is None:
        return f"{whose}byte {first['byte']:,} of {first['file']}"
    code = f"the code {first['code']} for the residual {first['residual']}"
    return f"{whose}{code}, at byte {first['byte']:,}, bit {first['bit']} of {first['file']}"


def show_encoder(record: Record) -> None:
    """Each fault once, under the first case that has it, and then the figures of every case."""
    told: set[str] = set()
    for case in record["cases"]:
        if fresh := [fault for fault in case["faults"] if fault["text"] not in told]:
            told.update(fault["text"] for fault in fresh)
            common.say(f"FAIL: {case['name']}")
            _say_wrapped(case["description"])
            common.say_table([*((fault["check"], fault["text"]) for fault in fresh), *_execution_rows(case)])
            common.say()
    common.say("PSNR of each level against the picture, in decibels")
    common.say_table((case["name"], _describe_encoding(case)) for case in record["cases"])
    common.say()
    common.say(f"{'PASS' if record['passed'] else 'FAIL'}: cases passed: {_count_passes(record['cases'])}")


def _describe_encoding(case: Record) -> str:
    figures = [
        f"{title(Level(level['level']))} {'exact' if level['psnr'] is None else format(level['psnr'], '.1f')}"
        for level in case["levels"]
    ]
    return f"{case['status']}: {', '.join(figures)}; tone {case['tone']}" if figures else case["status"]


def show_comparison(decoders: Sequence[Record], encoders: Sequence[Record]) -> None:
    """Several programs side by side, as the manual has them."""
    by_feature = [_by_feature(decoder["cases"]) for decoder in decoders]
    features = dict.fromkeys(feature for each in by_feature for feature in each)
    rows = [[feature, *(_count_passes(each.get(feature, [])) for each in by_feature)] for feature in features]
    rows.append(["damaged files", *(_count_responses(decoder["damaged"]) for decoder in decoders)])
    _say_markdown(["Cases passed", *(decoder["decoder"] for decoder in decoders)], rows)
    common.say()
    _say_markdown(["Decoder", "`--decoder`", "Other options", "Fails first"], map(_decoder_row, decoders))
    if encoders:
        common.say()
        _say_markdown(
            ["Encoder", "`--encoder`", "Other options", "Cases passed", "Faults"], map(_encoder_row, encoders)
        )


def _decoder_row(decoder: Record) -> list[str]:
    options = [f"--suffix {decoder['suffix']}", f"--max-level {decoder['max_level']}"]
    if any(decoder["chroma_offsets"]):
        options.append("--chroma-offsets {} {}".format(*decoder["chroma_offsets"]))
    first = next((f"`{case['name']}`" for case in decoder["cases"] if case["status"] == "failed"), "none")
    return [decoder["decoder"], f"`{decoder['command']}`", f"`{' '.join(options)}`", first]


def _encoder_row(encoder: Record) -> list[str]:
    faults = dict.fromkeys(fault["text"] for case in encoder["cases"] for fault in case["faults"])
    options = f"`--max-level {encoder['max_level']}`"
    return [
        encoder["encoder"],
        f"`{encoder['command']}`",
        options,
        _count_passes(encoder["cases"]),
        "; ".join(faults) or "none",
    ]
