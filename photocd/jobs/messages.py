"""Turns an outcome into a line for a person. The viewer has words of its own for the same reasons."""

from dataclasses import replace

from ..core.findings import REPAIR_FIRST, summary
from ..core.text import counted, printable
from .outcome import Outcome, Reason

_UPDATE, _OVERWRITE = "--update makes it again", "--overwrite replaces it"
_ELSEWHERE = 'give each disc a folder of its own, or tell them apart with --name "{{disc}}-{{number}}"'
_WORDS = {
    Reason.MENDED: "{target}, from {detail}, is whole again",
    Reason.STILL_DAMAGED: "{target}, from {detail}, is still damaged: {findings}",
    Reason.WITHDRAWN: "{source} was withdrawn from the bag, and is left out",
    Reason.OTHER_OPTIONS: "{source}: {target} was made with other options ({detail}); " + _UPDATE,
    Reason.OTHER_SCAN_DATA: "{source}: {target} was made from a copy with other scan data; " + _UPDATE,
    Reason.BETTER_COPY: "{source}: {target} was made from a better copy, and is kept; this one {detail}",
    Reason.WORSE_COPY: "{source}: {target} has concealed damage that this conversion would not have; " + _UPDATE,
    Reason.OTHER_COPY: "{source}: {target} was made from a copy of this picture that differs from it; " + _UPDATE,
    Reason.OTHER_PICTURE: "{source}: {target} already holds another picture; " + _ELSEWHERE,
    Reason.OUTPUT_EDITED: "{source}: {target} is out of date, but its tags have been edited, so it is kept; "
    + _OVERWRITE,
    Reason.OUTPUT_CHANGED: "{source}: the picture in {target} has been changed or damaged since it was written, "
    "and is kept; " + _OVERWRITE,
    Reason.OUTPUT_UNKNOWN: "{source}: nothing shows that {target} is an unchanged conversion of this picture, so it "
    "is kept; " + _ELSEWHERE + ". If it is not needed, delete it",
    Reason.OUTPUT_EXISTS: "{target} exists; " + _OVERWRITE,
    Reason.OUTPUT_IS_INPUT: "{target} is an input, and inputs are never changed",
    Reason.NEEDS_REPAIR: "{source} is damaged: {findings}. " + REPAIR_FIRST,
    Reason.NAME_TAKEN: "{source} would get the same name as {detail}; add to the template",
    Reason.LOCKED: "{source}: another run is writing {detail} of the same name, so nothing is done; "
    "wait for it, or give each run a folder of its own",
    Reason.NO_MEMORY: "{source}: there is not enough memory for it; try again with fewer --jobs",
    Reason.WORKER_FAILED: "{source}: its worker failed: {detail}",
    Reason.NOT_AS_RECORDED: "{findings}",
    Reason.TAGS_EDITED: "{findings}",
    Reason.RECORDED_FAULT: "as recorded, {detail}",
} | dict.fromkeys((Reason.UNREADABLE, Reason.DISC_PROBLEM, Reason.CANNOT_WRITE), "{detail}")
#: The words for these reasons already say what the findings are.
_TELLING_THEIR_FINDINGS = (
    Reason.STILL_DAMAGED,
    Reason.NEEDS_REPAIR,
    Reason.NOT_AS_RECORDED,
    Reason.TAGS_EDITED,
    Reason.DISC_PROBLEM,
)


def with_message(outcome: Outcome, undone: int = 0) -> Outcome:
    """The outcome with its `message`, unless all went well. `undone` counts the pictures that a stopped run left."""
    sentences = []
    if outcome.findings and outcome.reason not in _TELLING_THEIR_FINDINGS:
        sentences.append(f"{outcome.source} is damaged{_effect_of_damage(outcome)}: {summary(outcome.findings)}")
    if words := _WORDS.get(outcome.reason):
        sentences.append(words.format(**vars(outcome) | {"findings": summary(outcome.findings)}))
    message = ". ".join(sentences)
    if undone:
        message += f"; stopped, with {counted(undone, 'picture')} not converted"
    return replace(outcome, message=printable(message) or None)


def _effect_of_damage(outcome: Outcome) -> str:
    if all(finding.harmless for finding in outcome.findings):
        return " (no pixel is lost)"
    return f" (concealed in {outcome.output or 'the output'})" if outcome.stamp else ""
