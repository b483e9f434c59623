"""What the commands that run a job share: their flags, the progress bar, and the count at the end."""

from __future__ import annotations

import argparse
import contextlib
from collections import Counter
from collections.abc import Callable, Generator, Iterator

from ..core.text import printable
from ..jobs.engine.plan import Plan
from ..jobs.engine.run import Engine
from ..jobs.engine.workers import Workers
from ..jobs.outcome import Outcome
from . import common


def add_job_flags(parser: argparse.ArgumentParser, record_flag: str = "--record") -> None:
    add = parser.add_argument
    add("--jobs", type=common.positive, metavar="N", help="pictures at a time (default: one for each core)")
    add(record_flag, dest="log", metavar="FILE", help="add a line of JSON for each picture to this record")


def workers(arguments: argparse.Namespace, *, processes: bool = True) -> Workers:
    return Workers(arguments.jobs, processes=processes)


def run_job(
    plan: Plan, arguments: argparse.Namespace, show: Callable[[Outcome], str], *, processes: bool = True
) -> Counter[str]:
    engine = Engine(workers(arguments, processes=processes), arguments.log)
    return show_outcomes(engine.run(plan), plan.total, show)


def show_outcomes(
    outcomes: Generator[Outcome, None, None], total: int | None, show: Callable[[Outcome], str]
) -> Counter[str]:
    """Prints each outcome's remarks. `show` prints the rest, and names the heading under which it is counted."""
    tally: Counter[str] = Counter()
    with contextlib.closing(outcomes), _progress(total) as step:
        for outcome in outcomes:
            with step():
                for remark in outcome.remarks:
                    common.complain(remark)
                tally[show(outcome)] += 1
    return tally


def show_output(outcome: Outcome) -> str:
    """Prints the outcome's message, and the name of a file that it wrote."""
    if outcome.message:
        common.complain(outcome.message)
    if outcome.written and outcome.output:
        common.say(str(outcome.output))
    return outcome.status


@contextlib.contextmanager
def _progress(total: int | None) -> Iterator[Callable[[], contextlib.AbstractContextManager[object]]]:
    """A bar, on a terminal only. Each step is a block within which lines can be printed."""
    if total in (0, 1) or not common.has_terminal():
        yield contextlib.nullcontext
        return
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread must not be running when workers are forked

    @contextlib.contextmanager
    def step() -> Iterator[None]:
        bar.clear()
        yield
        bar.update()
        bar.refresh()

    with tqdm(total=total, unit="picture" if total else "file", leave=False) as bar:
        yield step


@contextlib.contextmanager
def counting(total: int, unit: str, description: str) -> Iterator[Callable[[], object]]:
    """A bar, on a terminal only, for work that prints nothing meanwhile. The function that it gives takes one step."""
    from tqdm import tqdm

    tqdm.monitor_interval = 0  # its thread must not be running when workers are forked
    with tqdm(
        total=total, unit=unit, desc=printable(description)[-40:], leave=False, disable=not common.has_terminal()
    ) as bar:
        yield bar.update


def show_unpacking() -> None:
    """From now on, an archive that is being unpacked has a bar."""
    from ..storage import unpacking

    @contextlib.contextmanager
    def watch(name: str) -> Iterator[Callable[[int], object]]:
        from tqdm import tqdm

        tqdm.monitor_interval = 0
        with tqdm(desc=f"unpacking {printable(name)[-40:]}", unit="B", unit_scale=True, leave=False) as bar:
            yield bar.update

    unpacking.watch = watch
