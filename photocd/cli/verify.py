import argparse
from collections import Counter

from .._errors import PhotoCDError
from .._text import explain
from . import common

_EXAMPLES = """\
examples:
  photocd verify IMG0001.PCD
  photocd verify disc.iso --json

The format has no checksum over pixels, so a changed byte in a plain level cannot be noticed."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("sources", nargs="+", metavar="SOURCE", help=common.SOURCE_HELP)
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each picture")


def run(arguments: argparse.Namespace) -> int:
    from .._findings import Finding, finding_record
    from ..batch.sources import open_sources

    tally: Counter[str] = Counter()

    def conclude(name: str, findings: list[Finding], error: str | None = None) -> None:
        status = "failed" if error else "damaged" if findings else "sound"
        tally[status] += 1
        if arguments.json:
            records = [finding_record(finding) for finding in findings]
            common.say_json(
                {"source": name, "status": status, "ok": status == "sound", "findings": records, "error": error}
            )
        elif not error:
            common.say(f"{name}: {status}")
            for finding in findings:
                common.say(f"  {finding}{' (no pixel is lost)' if finding.harmless else ''}")

    for source in open_sources(arguments.sources):
        common.report_source(source)
        if source.failure or source.problems:
            conclude(source.path, [Finding("disc", problem) for problem in source.problems], source.failure)
        for entry in source.disc or ():
            name = entry._found.place.name
            try:
                with entry.open() as pac:
                    findings = pac.verify()
            except (PhotoCDError, OSError) as error:
                common.complain(explain(error, name))
                conclude(name, [], explain(error, name))
            else:
                conclude(name, findings)
    if tally.total() > 1:
        common.complain(", ".join(f"{count:,} {status}" for status, count in tally.items()))
    return int(tally.total() > tally["sound"])
