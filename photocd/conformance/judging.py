"""Runs a decoder on the sound cases of a kit, and judges what it gives for each level."""

from __future__ import annotations

import contextlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..core.arrays import Array, Planes
from ..core.errors import OptionError, PictureError
from ..core.levels import PLANE_NAMES, Level
from ..pictures.loading import load_picture
from ..pictures.picture import as_eight_bits
from ..storage.files import atomic_write
from ..storage.names import safe_name
from .cases.case import CaseRole
from .differences import Judgement, judge_planes, with_chroma_offsets, without_samples
from .locating import Location, locate_sample
from .manifest import Kit, ListedCase, check_inputs, planes_size
from .pictures import CHANNELS, TOLERANCE, TOLERANCE_FOR_GREYS, Rendering, judge_picture, learn_tone
from .programs import Command, Execution, Runner

PLANES_SUFFIX = ".yuv"


class DecoderUnderTest(NamedTuple):
    """A decoder to be judged. It writes raw planes if `suffix` is .yuv, and otherwise a picture."""

    name: str
    command: Command
    suffix: str = ".ppm"
    chroma_offsets: tuple[int, ...] = (0, 0)
    max_level: Level = Level.X64_BASE

    @property
    def writes_planes(self) -> bool:
        return self.suffix.lower() == PLANES_SUFFIX

    def levels_to_ask(self, case: ListedCase) -> list[Level]:
        """Every level of the case that the decoder reads and that its command can name, smallest first."""
        levels = [level for level in case.expected if level <= self.max_level]
        if case.needs > self.max_level:
            return []
        # FFmpeg's -lowres has no effect on a file that stops at Base.
        if self.command.names_the_level or ("lowres" in self.command.placeholders and case.top > Level.BASE):
            return levels
        return levels[-1:]


def check_suffix(suffix: str) -> str:
    if f"output{suffix}" != safe_name(f"output{suffix}"):
        raise OptionError(f"the suffix is {suffix!r}; expected a plain one such as .ppm")
    return suffix


class LevelResult(NamedTuple):
    """What a decoder made of one level of a case. `command` is what was run."""

    level: Level
    command: list[str]
    execution: Execution
    judgement: Judgement


class CaseResult(NamedTuple):
    """The levels of a case that were asked for, up to the first that failed. There are none if it was left out.

    `location` is that of the first wrong sample's code.
    """

    case: ListedCase
    levels: list[LevelResult]
    location: Location | None = None

    @property
    def failure(self) -> LevelResult | None:
        return next((result for result in self.levels if not result.judgement.passed), None)


class Judge:
    """Judges one decoder. Several threads may share it, once `calibrate` has run.

    If `keep` names a folder, each failure leaves the decoder's output and a picture of the differences there.
    """

    def __init__(self, kit: Kit, decoder: DecoderUnderTest, runner: Runner, keep: Path | None = None) -> None:
        self.kit, self.decoder, self._runner, self._keep = kit, decoder, runner, keep
        self.rendering = Rendering()

    def calibrate(self) -> None:
        """Learns a decoder's tone from its picture of the greys, and then how it enlarges chroma."""
        if self.decoder.writes_planes:
            return
        if (greys := self.kit.case_with(CaseRole.TONE)) and (levels := self.decoder.levels_to_ask(greys)):
            with self.decoding(greys.file, greys.top, levels[-1]) as (output, _, _):
                if (picture := _read_picture(output)) is not None:
                    self.rendering = Rendering(learn_tone(picture, greys.expected_planes(levels[-1])))
        if (chroma := self.kit.case_with(CaseRole.CHROMA)) and (levels := self.decoder.levels_to_ask(chroma)):
            is_right = self.judge_level(chroma, levels[-1], keep=False).judgement.passed
            self.rendering = self.rendering._replace(doubles_chroma=is_right)

    @contextlib.contextmanager
    def decoding(self, file: Path, top: Level, level: Level) -> Iterator[tuple[Path, list[str], Execution]]:
        """Has the decoder read one level of a file. Gives its output, which lasts for the block, and the run."""
        with tempfile.TemporaryDirectory(prefix="photocd-", ignore_cleanup_errors=True) as scratch:
            output = Path(scratch, f"output{self.decoder.suffix}")
            words = self.decoder.command.fill(file, output, level)
            yield output, words, self._runner.run(words, kind=(top, level))

    def judge_case(self, case: ListedCase) -> CaseResult:
        results: list[LevelResult] = []
        if levels := self.decoder.levels_to_ask(case):
            check_inputs(case)
        if self._keep and levels:
            self._forget_earlier_failures(case)
        for level in levels:
            results.append(result := self.judge_level(case, level))
            if not result.judgement.passed:  # the levels above are built on it, and would only repeat the fault
                return CaseResult(case, results, self._locate(case, result))
        return CaseResult(case, results)

    def judge_level(self, case: ListedCase, level: Level, *, keep: bool = True) -> LevelResult:
        with self.decoding(case.file, case.top, level) as (output, _, execution):
            judgement = self._judge_output(case, level, output, execution)
            if keep and self._keep and not judgement.passed:
                self._keep_evidence(case, level, output, judgement)
        lasting = self.decoder.command.fill(case.file, Path(output.name), level)
        return LevelResult(level, lasting, execution, judgement._replace(errors=()))

    def _judge_output(self, case: ListedCase, level: Level, output: Path, execution: Execution) -> Judgement:
        expected = case.expected_planes(level)
        if self.decoder.writes_planes:
            expected = with_chroma_offsets(expected, self.decoder.chroma_offsets)
        if execution.failure or not output.is_file():
            return self._without_samples(execution.failure or "no output", expected)
        judge_corner = case.role is CaseRole.CORNER
        if self.decoder.writes_planes:
            with open(output, "rb") as file:
                return judge_planes(file.read(planes_size(level) + 1), expected, level, judge_corner=judge_corner)
        if (picture := _read_picture(output)) is None:
            return self._without_samples("the output is not a picture", expected)
        rendering = self.rendering._replace(doubles_chroma=True) if case.role is CaseRole.CHROMA else self.rendering
        tolerance = TOLERANCE_FOR_GREYS if case.role is CaseRole.TONE else TOLERANCE
        return judge_picture(
            picture, expected, case.quarter_turns, rendering, tolerance=tolerance, judge_corner=judge_corner
        )

    def _without_samples(self, verdict: str, expected: Planes) -> Judgement:
        if self.decoder.writes_planes:
            return without_samples(verdict, PLANE_NAMES[0], expected.y)
        first_rows = Planes(expected.y[:2], expected.c1[:1], expected.c2[:1])
        return without_samples(verdict, CHANNELS[0], self.rendering.show(first_rows, 0)[..., 0])

    def _locate(self, case: ListedCase, result: LevelResult) -> Location | None:
        """The code of the first wrong sample. For a pixel of a picture, that is the code of its luma."""
        if (first := result.judgement.first) is None or first.got is None:
            return None
        plane = PLANE_NAMES.index(first.plane) if first.plane in PLANE_NAMES else 0
        return locate_sample(case.file, result.level, plane, first.row, first.column)

    def _evidence_paths(self, case: ListedCase, level: Level) -> tuple[Path, Path]:
        """Where the decoder's output is kept, and the picture of its differences."""
        assert self._keep
        stem = f"{case.name}.{level.value.replace('/', '-')}"
        return self._keep / f"{stem}.output{self.decoder.suffix}", self._keep / f"{stem}.differences.png"

    def _forget_earlier_failures(self, case: ListedCase) -> None:
        for level in case.expected:
            for path in self._evidence_paths(case, level):
                path.unlink(missing_ok=True)

    def _keep_evidence(self, case: ListedCase, level: Level, output: Path, judgement: Judgement) -> None:
        kept_output, kept_differences = self._evidence_paths(case, level)
        if output.is_file():
            with open(output, "rb") as source, atomic_write(kept_output) as target:
                shutil.copyfileobj(source, target)
        if judgement.errors:
            with atomic_write(kept_differences) as target:
                _picture_of_errors(judgement.errors).save(target, "png", compress_level=1)


def _read_picture(output: Path) -> Array | None:
    try:
        return as_eight_bits(load_picture(output).pixels)
    except PictureError:
        return None


def _picture_of_errors(errors: Sequence[Array]) -> Image.Image:
    """Black where all is right. Red, green and blue show errors in the three planes, brighter as they are larger."""
    height = len(errors[0])
    brightness = np.minimum(128 + 4 * np.arange(256), 255).astype(np.uint8)
    brightness[0] = 0
    at_full_size = (plane.repeat(height // len(plane), 0).repeat(height // len(plane), 1) for plane in errors)
    return Image.fromarray(brightness[np.dstack(list(at_full_size))])
