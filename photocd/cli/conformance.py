"""`photocd conformance`."""

import argparse
from pathlib import Path

from ..conformance.cases import CASES
from ..conformance.encoders import EncoderUnderTest, run_encoder, select_encoder_cases
from ..conformance.judging import DecoderUnderTest, check_suffix
from ..conformance.kit import write_kit
from ..conformance.manifest import MANIFEST_NAME, Kit, read_kit
from ..conformance.peers import debian_decoders, debian_encoders
from ..conformance.programs import Command
from ..conformance.records import Record, encoder_record, kit_record, rules_record, suite_record
from ..conformance.rules import check_rules
from ..conformance.suite import SuiteOptions, run_suite, select
from ..core.errors import OptionError, PhotoCDError
from ..core.levels import Level
from ..core.text import explain_about
from . import common, conformance_report as report
from .running import counting

EXAMPLES = """\
examples:
  photocd conformance kit
  photocd conformance kit --decoder 'mydecoder -{number} {input} {output}'
  photocd conformance kit --decoder 'mydecoder {input} {level} {output}' --suffix .yuv --max-level 16base
  photocd conformance kit --encoder 'myencoder {input} {output}'
  photocd conformance --check theirs.pcd

In a command, {input} is the file to read and {output} the file to write. {level} is the level by name, {number} by
number (Base/16 is 1, 64Base 6), and {lowres} as FFmpeg counts it (16Base is 0, Base/16 4).
The exit status is 1 if a --decoder fails a required case, an --encoder fails any, or a checked file breaks a rule."""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("kit", nargs="?", type=Path, metavar="KIT", help="the kit's folder, which is written if it is not there")
    add("--decoder", metavar="COMMAND", help="a decoder to judge")
    add("--encoder", metavar="COMMAND", help="an encoder to judge")
    add("--suffix", default=".ppm", help="of a decoder's output (.yuv for raw planes), or of an encoder's input")
    add("--chroma-offsets", type=int, nargs=2, default=(0, 0), metavar="N", help="what it takes from C1 and C2")
    add("--max-level", type=common.level, metavar="LEVEL", help="the largest level that the program reads or writes")
    add("--case", action="append", default=[], metavar="NAME", help="run only this case; it can be given again")
    add("--fail-fast", action="store_true", help="stop at the first required case that fails")
    add("--keep", type=Path, metavar="FOLDER", help="save each failure's output there, with a picture of its errors")
    add("--jobs", type=common.positive, metavar="N", help="cases at a time (default: one for each core)")
    add("--timeout", type=common.positive, metavar="SECONDS", help="for each run of the program (default: up to 120)")
    add("--debian", action="store_true", help="tabulate FFmpeg, GraphicsMagick, ImageMagick, Pillow and photocd")
    add("--check", nargs="+", default=[], metavar="FILE", help="hold another encoder's files to the rules for a writer")
    add("--json", action="store_true", help="print a line of JSON for each program or file that is judged")


def run(arguments: argparse.Namespace) -> int:
    if not (arguments.kit or arguments.check or arguments.encoder):
        raise OptionError("name the kit's folder, an --encoder, or files to --check")
    if not arguments.kit and (arguments.decoder or arguments.debian):
        raise OptionError("name the kit's folder")
    options = SuiteOptions(arguments.case, arguments.fail_fast, arguments.keep, arguments.jobs, arguments.timeout)
    decoder, encoder = _programs(arguments)
    passed = [_check(path, arguments.json) for path in arguments.check]
    if encoder:
        passed.append(_show(_judge_encoder(encoder, options), report.show_encoder, arguments.json))
    if arguments.kit and (decoder or arguments.debian or not encoder):
        kit = _open_kit(arguments.kit.absolute(), arguments.jobs)
        if arguments.debian:
            _tabulate_debian(kit, options, arguments.json)
        if decoder:
            passed.append(_show(_judge_decoder(kit, decoder, options), report.show_decoder, arguments.json))
        if not (decoder or arguments.debian):
            _show(kit_record(kit), report.show_kit, arguments.json)
    return int(not all(passed))


def _programs(arguments: argparse.Namespace) -> tuple[DecoderUnderTest | None, EncoderUnderTest | None]:
    """The programs to judge. They are checked before a kit is written, which takes a while."""
    suffix, top, decoder, encoder = check_suffix(arguments.suffix), arguments.max_level, None, None
    if arguments.decoder is not None:
        command, offsets = Command.parse(arguments.decoder), tuple(arguments.chroma_offsets)
        decoder = DecoderUnderTest(command.words[0], command, suffix, offsets, top or Level.X64_BASE)
    if arguments.encoder is not None:
        command = Command.parse(arguments.encoder)
        encoder = EncoderUnderTest(command.words[0], command, suffix, top or Level.X16_BASE)
    return decoder, encoder


def _show(record: Record, as_text: report.Shower, as_json: bool) -> bool:
    """Prints a record, and returns whether it is a pass."""
    (common.say_json if as_json else as_text)(record)
    return bool(record.get("passed"))


def _check(path: str, as_json: bool) -> bool:
    try:
        return _show(rules_record(path, check_rules(path)), report.show_rules, as_json)
    except BrokenPipeError:
        raise
    except (PhotoCDError, OSError) as error:
        common.complain(message := explain_about(error, path))
        if as_json:
            common.say_json({"source": path, "passed": False, "error": message})
        return False


def _open_kit(folder: Path, jobs: int | None) -> Kit:
    if not (folder / MANIFEST_NAME).exists():
        with counting(len(CASES), "case", "writing the kit") as step:
            write_kit(folder, jobs, step)
    return read_kit(folder)


def _judge_decoder(kit: Kit, decoder: DecoderUnderTest, options: SuiteOptions) -> Record:
    chosen = select(kit, decoder, options.names)
    with counting(len(chosen.cases) + len(chosen.damaged), "case", decoder.name) as step:
        return suite_record(run_suite(kit, decoder, options, step))


def _judge_encoder(encoder: EncoderUnderTest, options: SuiteOptions) -> Record:
    with counting(len(select_encoder_cases(encoder, options.names)), "case", encoder.name) as step:
        return encoder_record(encoder, run_encoder(encoder, options, step))


def _tabulate_debian(kit: Kit, options: SuiteOptions, as_json: bool) -> None:
    """Prints the tables of Debian's decoders and encoders.

    The encoders have cases of their own, and are left out if the decoders' cases are picked by name.
    """
    options = options._replace(keep=None)
    picked = [case for case in kit.cases if not options.names or case.name in options.names]
    able = [decoder for decoder in debian_decoders() if not picked or any(map(decoder.levels_to_ask, picked))]
    decoders = [_judge_decoder(kit, decoder, options) for decoder in able]
    encoders = [] if options.names else [_judge_encoder(encoder, options) for encoder in debian_encoders()]
    if as_json:
        for record in (*decoders, *encoders):
            common.say_json(record)
    else:
        report.show_comparison(decoders, encoders)
