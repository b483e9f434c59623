import argparse
from collections import Counter

from ..core.errors import PhotoCDError
from ..core.text import explain
from . import common

EXAMPLES = """\
examples:
  photocd verify IMG0001.PCD
  photocd verify disc.iso --json

Each level is checked against the others, and a raw disc image against its check codes. `repair` mends what is found."""


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_sources(parser)
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each picture")


def run(arguments: argparse.Namespace) -> int:
    from ..core.findings import Finding, finding_record
    from ..jobs.sources import open_sources
    from ..reader.decoder import open_found

    tally: Counter[str] = Counter()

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
        for found in source.contents.pictures:
            name = found.place.name
            try:
                with open_found(found) as pac:
                    findings = pac.verify()
            except (PhotoCDError, OSError) as error:
                common.complain(explain(error, name))
                conclude(name, [], explain(error, name))
            else:
                conclude(name, findings)
    if tally.total() > 1:
        common.complain(", ".join(f"{count:,} {status}" for status, count in tally.items()))
    return int(tally.total() > tally["sound"])
