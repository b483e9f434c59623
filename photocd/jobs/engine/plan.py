"""A plan, which is what a job asks the engine to do."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...disc.pictures import UNKNOWN
from ..outcome import Outcome
from ..sources import ScannedSource
from .task import Result, Task


@dataclass(eq=False, repr=False)
class Plan:
    """The tasks of a job, and what is to be done around them.

    job: the job's name in the record.
    folder: the folder below which every output lies; None for a job that writes nothing.
    settled: the outcomes that are known before any work.
    remarks: lines on the run as a whole, which come with its first outcome.
    unknown_files: the large files in which no picture was found. The record has all their names.
    inputs: the files that must not be changed, besides the tasks' own sources.
    shared_targets: the outputs that belong to no single task, such as a disc image.
    in_order: whether the results are taken in the order of the tasks, and not as they finish.
    is_recorded: whether the outcomes go into the record. `prepare` may find that a run changes nothing.

    The engine calls these in turn, in the caller's thread and while it holds the lock:

    prepare: adds tasks that depend on what the folder already holds. Only the shared targets are then locked.
    resources: entered before the first task, and left after `finish`.
    commit: takes each result, and gives the result to report.
    finish: follows the last task, unless the run was stopped. It returns further outcomes.
    """

    job: str
    folder: Path | None = None
    tasks: list[Task] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    unknown_files: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    shared_targets: list[Path] = field(default_factory=list)
    in_order: bool = False
    is_recorded: bool = True
    prepare: Callable[[], object] | None = None
    resources: contextlib.AbstractContextManager[object] = field(default_factory=contextlib.nullcontext)
    commit: Callable[[Result], Result] | None = None
    finish: Callable[[], list[Outcome]] = list

    @property
    def total(self) -> int:
        """About how many outcomes there will be."""
        return len(self.tasks) + len(self.settled)

    def targets(self) -> list[str]:
        """The absolute path of every output."""
        own = [task.absolute_target for task in self.tasks if task.absolute_target]
        return [*own, *map(os.path.abspath, self.shared_targets)]


def plan_for(job: str, sources: Sequence[ScannedSource]) -> Plan:
    """A plan that has no tasks yet, but has all that there is to say of the sources themselves."""
    settled = [outcome for source in sources for outcome in (*source.problems(), *source.failures())]
    remarks = [remark for source in sources for remark in source.remarks]
    unknown = [name for source in sources for name in source.contents.passed_over.get(UNKNOWN, ())]
    return Plan(
        job, settled=settled, remarks=remarks, unknown_files=unknown, inputs=[source.path for source in sources]
    )
