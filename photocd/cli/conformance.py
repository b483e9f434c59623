import argparse
from pathlib import Path

from ..core.errors import OptionError
from . import common

EXAMPLES = """\
examples:
  photocd conformance kit
  photocd conformance kit --decoder 'mydecoder -{number} {input} {output}'
  photocd conformance --check theirs.pcd

In a command, {input} is the Image Pac, {output} the file to write, {level} its top level by name and {number}
by number (Base/16 is 1, 64Base 6); {lowres} is 1 for 4Base, as FFmpeg needs it, and otherwise 0.
The exit status is 1 if a --decoder fails a sound case, or a checked file breaks a rule."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kit", nargs="?", type=Path, metavar="KIT", help="the kit's folder, which is written if it is not there")
    add("--decoder", metavar="COMMAND", help="a decoder to judge")
    add("--suffix", default=".ppm", help="of the decoder's output; .yuv for raw Y, C1 and C2 planes")
    add("--chroma-offsets", type=int, nargs=2, default=(0, 0), metavar="N", help="what it takes from C1 and C2")
    add("--debian", action="store_true", help="judge FFmpeg, GraphicsMagick, ImageMagick and Pillow")
    add("--check", nargs="+", default=[], metavar="FILE", help="hold another encoder's files to the rules for a writer")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.kit or arguments.check) or (not arguments.kit and (arguments.decoder or arguments.debian)):
        raise OptionError("name the kit's folder, or files to --check")
    broken = [_check(path) for path in arguments.check]
    return int((_judge(arguments) if arguments.kit else False) or any(broken))


def _check(path: str) -> bool:
    from ..conformance.rules import check_rules

    verdicts = check_rules(path)
    common.say(path)
    common.say_table((rule, f"FAIL: {fault}" if fault else "kept") for rule, fault in verdicts.items())
    return any(verdicts.values())


def _judge(arguments: argparse.Namespace) -> bool:
    from ..conformance.judging import Candidate, debian_decoders, judge, judge_damaged
    from ..conformance.kit import open_kit

    decoders = debian_decoders() if arguments.debian else []
    if arguments.decoder:
        decoders.append(Candidate.of("Verdict", arguments.decoder, arguments.suffix, tuple(arguments.chroma_offsets)))
    kit, names = arguments.kit.absolute(), [decoder.name for decoder in decoders]
    sound, damaged = open_kit(kit)
    _say_heading(["Case", "Level", *names])
    has_failed = False
    for case in sound:
        verdicts = [judge(decoder, kit, case) for decoder in decoders]
        has_failed |= bool(arguments.decoder) and not verdicts[-1].passed
        _say_row([case["name"], case["level"].replace("b", "B"), *map(str, verdicts)])
    common.say()
    _say_heading(["Damaged case", *names])
    for case in damaged:
        _say_row([case["name"], *(judge_damaged(decoder, kit, case).value for decoder in decoders)])
    return has_failed


def _say_row(cells: list[str]) -> None:
    common.say(f"| {' | '.join(cells)} |")


def _say_heading(cells: list[str]) -> None:
    _say_row(cells)
    _say_row(["---"] * len(cells))
