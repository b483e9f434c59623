"""Judges the file that already has an output's name."""

from typing import NamedTuple

from ..colour.tones import TONES
from ..core.findings import summary
from ..core.levels import Level
from ..core.text import abridged
from ..pictures import gain_map, inspection
from .making import Making
from .outcome import Status
from .stamp import Stamp, find_mark, find_stamp

ELSEWHERE = 'give each disc a folder of its own, or tell them apart with --name "{disc}-{number}"'
UPDATE = "--update makes it again"
#: They agree over most of a picture, so one could pass for a damaged copy of another. 0.1.0 used `shoulder`.
_SIMILAR_TONES = ("print", "shoulder", "clip")


class Verdict(NamedTuple):
    """`said` follows the output's name. `stamp` is the output's own, if it is known. `--update` redoes a `stale` one.

    The source's findings are the output's too if it is `of_this_copy`.
    """

    status: Status
    said: str | None = None
    stamp: Stamp | None = None
    stale: bool = False
    of_this_copy: bool = False


_UNFINISHED = Verdict("failed", f"is empty or cut short; {UPDATE}", stale=True)
_ANOTHER = Verdict("failed", f"already holds another picture; {ELSEWHERE}")
_UNRELATED = Verdict("failed", f"exists, and is not a conversion of this picture; move it away, or {ELSEWHERE}")


def judge(making: Making) -> Verdict:
    target = making.task.target
    if not 0 < (size := target.stat().st_size) <= inspection.LARGEST_OUTPUT:
        return _UNRELATED if size else _UNFINISHED
    ends = inspection.both_ends(target)
    if not (stamp := find_stamp(ends)):
        return _by_pixels(making, find_mark(ends))
    if not stamp.is_of_the_same_picture(making.stamp):
        return _ANOTHER
    return _by_stamp(making, stamp) if inspection.is_whole(target) else _UNFINISHED


def _by_stamp(making: Making, old: Stamp) -> Verdict:
    new = making.stamp
    at_one_level = old.level == new.level
    has_fewer_levels = making.task.request.level is None and making.level < Level(old.level)
    if has_fewer_levels or (at_one_level and new.concealed > old.concealed and old.planes != new.planes):
        lacks = f"is damaged ({summary(making.findings)})" if making.findings else "has fewer levels"
        kept = f"was made from a better copy, and is kept; this one {lacks}"
        return (
            Verdict("damaged", f"has concealed damage, but {kept}", old)
            if old.concealed
            else Verdict("skipped", kept, old)
        )
    if old.concealed and (not new.concealed or (at_one_level and old.planes != new.planes)):
        return Verdict("damaged", f"has concealed damage that this conversion would not have; {UPDATE}", old, True)
    if at_one_level and old.planes != new.planes:
        return Verdict("failed", f"was made from a copy of this picture that differs from it; {UPDATE}", stale=True)
    changes = [
        f"{name} {_shown(old.options.get(name))}, not {_shown(value)}"
        for name, value in new.options.items()
        if (old.options.get(name) or None) != (value or None)
    ]
    said = f"was made with other options ({abridged(changes, 3, '; ')}); {UPDATE}" if changes else None
    if not said and old.header != new.header and not making.findings:
        said = f"was made from a copy with other scan data; {UPDATE}"
    is_damaged = bool(old.concealed or (making.findings and at_one_level))
    return Verdict("damaged" if is_damaged else "skipped", said, old, bool(said), is_damaged)


def _shown(value: object) -> str:
    return "none" if value is None else str(value).lower()[:40]


def _by_pixels(making: Making, mark: str | None) -> Verdict:
    """For a format without tags, or an output from before stamps: the picture is made again, and compared."""
    task, there = making.task, making.task.target.read_bytes()
    status: Status = "damaged" if making.findings else "skipped"
    done = Verdict(status, None, making.stamp, of_this_copy=True)
    fresh = making.as_bytes(task.settings)
    if fresh.startswith(there):
        return done if len(fresh) == len(there) else _UNFINISHED
    if not mark and find_mark(fresh):
        # Ours would have had a mark. Either it went with the file's end, or this is someone's own work.
        is_cut = there[:64] == fresh[:64] and not inspection.is_whole(task.target)
        return _UNFINISHED if is_cut else _UNRELATED
    ours, theirs = inspection.read_back(fresh), inspection.read_back(there)
    if ours is None or theirs is None or (mark and not inspection.is_whole(task.target)):
        return _UNRELATED if not mark else _UNFINISHED if mark == making.mark else _ANOTHER
    other_options = Verdict(status, f"was made with other options; {UPDATE}", stale=True, of_this_copy=True)
    if not (share := inspection.differing_share(ours, theirs)):
        return other_options if mark and (task.taken or task.request.hdr != gain_map.is_announced(there)) else done
    tone = making.stamp.options["tone"]
    for name in (name for name in _SIMILAR_TONES if name != tone and ours.shape == theirs.shape):
        other = inspection.read_back(making.as_bytes(task.settings._replace(tone=TONES[name])))
        if other is not None and not (share := min(share, inspection.differing_share(other, theirs))):
            return other_options._replace(said=f"was made with other options (tone {name}, not {tone}); {UPDATE}")
    if share < 0.5:
        # Which of the two copies is the worse is only known if this one is sound.
        advice = "--overwrite makes it again" if making.stamp.concealed else UPDATE
        said = f"differs in part from this conversion, as concealed damage does; {advice}"
        return Verdict("damaged", said, stale=not making.stamp.concealed, of_this_copy=bool(making.findings))
    if mark == making.mark or inspection.resemble(ours, theirs):
        return other_options
    return _ANOTHER if mark else _UNRELATED
