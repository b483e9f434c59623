import argparse
from collections import Counter

from ..core.errors import OptionError, PhotoCDError
from ..core.text import counted, explain
from . import common

EXAMPLES = """\
examples:
  photocd verify IMG0001.PCD
  photocd verify disc.iso --json
  photocd verify --record archive/record.jsonl

Each level is checked against the others, and a raw disc image against its check codes. `repair` mends what is found."""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser, "*")
    parser.add_argument(
        "--record", metavar="FILE", help="check the sources and outputs of a conversion against its record"
    )
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each picture")


def run(arguments: argparse.Namespace) -> int:
    from ..core.findings import Finding, finding_record
    from ..jobs.sources import open_sources
    from ..reader.decoder import open_picture

    if not (arguments.sources or arguments.record):
        raise OptionError("name a SOURCE to verify, or a record with --record")
    tally = _check_record(arguments.record, arguments.json) if arguments.record else Counter()

    def conclude(name: str, findings: list[Finding], error: str | None = None) -> None:
        status = "failed" if error else "damaged" if findings else "sound"
        tally[status] += 1
        if arguments.json:
            records = [finding_record(finding) for finding in findings]
            verdict = {"source": name, "status": status, "ok": status == "sound"}
            common.say_json(verdict | {"findings": records, "error": error})
        elif not error:
            common.say(f"{name}: {status}")
            for finding in findings:
                common.say(f"  {finding}{' (no pixel is lost)' if finding.harmless else ''}")

    for source in open_sources(arguments.sources):
        common.report_source(source)
        if (problems := source.contents.problems) or source.failure:
            conclude(source.path, [Finding("disc", problem) for problem in problems], source.failure)
        for file in source.contents.failures:
            conclude(file.name, [], file.message)
        for ref in source.contents.pictures:
            name = ref.name
            try:
                with open_picture(ref) as pac:
                    findings = pac.verify(2)
            except (PhotoCDError, OSError) as error:
                common.complain(explain(error, name))
                conclude(name, [], explain(error, name))
            else:
                conclude(name, findings)
    if tally.total() > 1:
        common.complain(", ".join(f"{count:,} {status}" for status, count in tally.items()))
    return int(tally.total() > tally["sound"])


def _check_record(path: str, as_json: bool) -> Counter[str]:
    from ..jobs.record import check_record, read_record

    tally: Counter[str] = Counter()
    unhashed = 0
    for source, output, faults, damage, is_hashed in check_record(path, read_record(path, common.complain)):
        status = "failed" if faults else "damaged" if damage else "sound"
        tally[status] += 1
        unhashed += not is_hashed
        said = faults + ([f"as recorded, {damage}"] if damage else [])
        if as_json:
            verdict = {"source": source, "output": output, "status": status, "ok": status == "sound"}
            common.say_json(verdict | {"findings": [], "error": "; ".join(said) or None})
        else:
            common.say(f"{source}: {status}")
            for line in said:
                common.say(f"  {line}")
    if unhashed:
        common.complain(
            f"{path} has no checksum for {counted(unhashed, 'output')}, which could only be seen to be whole"
        )
    return tally
