"""Gives an encoder pictures, and judges the Image Pacs that it makes of them."""

import contextlib
import enum
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..colour.convert import planes_to_rgb
from ..colour.tones import TONES, ToneCurve
from ..colour.transform import ColourTransform
from ..core.arrays import Array, Planes
from ..core.errors import OptionError, PhotoCDError
from ..core.levels import PLANE_NAMES, Level, coded_planes, title
from ..core.text import explain
from ..disc.catalogue import find_image_pac
from ..imagepac.pyramid import doubled_planes, plane_error
from ..kernels.threads import usable_cores
from ..reader.decoder import open_picture
from ..storage.files import atomic_write
from . import reference_decoder
from .agreement import misfit, reductions
from .encoder_pictures import ENCODER_CASES, EncoderCase
from .pictures import plausible_tone
from .programs import Command, Execution, Runner
from .rules import check_rules
from .suite import SuiteOptions

#: With its residuals, a level of the detailed picture must be nearer to the original by this many decibels.
LEAST_GAIN = 1.0
GREATEST_MISFIT = 6  # codes
#: An encoder may take a picture to be in any of these tones, or in a plausible one of its own.
_TONES = ("clip", "full", "shoulder", "print", "srgb")
_WORTH_A_TONE_OF_ITS_OWN = 1  # decibel; a fitted curve always does a little better than a named one


class EncoderUnderTest(NamedTuple):
    """An encoder to be judged. `suffix` is that of the pictures that it is given."""

    name: str
    command: Command
    suffix: str = ".ppm"
    max_level: Level = Level.X16_BASE


class Check(enum.StrEnum):
    """What is judged of each Image Pac."""

    OUTPUT = "output"
    RULES = "rules"
    TURN = "turn"
    FIDELITY = "fidelity"
    AGREEMENT = "agreement"


class LevelFigures(NamedTuple):
    """A level's PSNR against the picture, the decibels that its residuals add, and its misfit to the level below."""

    level: Level
    psnr: float
    gain: float | None
    misfit: float | None


class EncodingResult(NamedTuple):
    """`faults` has a sentence for each thing that is wrong. `tone` is the one that explains the file best."""

    case: EncoderCase
    command: list[str]
    execution: Execution
    faults: list[tuple[Check, str]]
    tone: str | None = None
    levels: tuple[LevelFigures, ...] = ()


def select_encoder_cases(encoder: EncoderUnderTest, names: Sequence[str]) -> list[EncoderCase]:
    if encoder.max_level < Level.BASE:
        raise OptionError("every Image Pac goes up to Base at least, so --max-level cannot be lower for an encoder")
    if Image.registered_extensions().get(encoder.suffix.lower()) not in Image.SAVE:
        raise OptionError(f"the suffix is {encoder.suffix!r}; an encoder is given a picture such as .ppm or .png")
    can_stop_early = encoder.command.names_the_level
    cases = [case for case in ENCODER_CASES if not case.top or (can_stop_early and case.top < encoder.max_level)]
    if unknown := [name for name in names if name not in {case.name for case in cases}]:
        raise OptionError(f"there is no case {unknown[0]!r}; this encoder has {', '.join(case.name for case in cases)}")
    return [case for case in cases if not names or case.name in names]


def run_encoder(
    encoder: EncoderUnderTest, options: SuiteOptions, on_case: Callable[[], object] = lambda: None
) -> list[EncodingResult]:
    cases, results = select_encoder_cases(encoder, options.names), []
    pool = ThreadPoolExecutor(options.jobs or usable_cores())
    with pool, Runner(options.timeout) as runner:
        try:
            for result in pool.map(lambda case: _judge_case(encoder, case, runner, options.keep), cases):
                results.append(result)
                on_case()
                if options.fail_fast and result.faults:
                    break
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return results


def _judge_case(encoder: EncoderUnderTest, case: EncoderCase, runner: Runner, keep: Path | None) -> EncodingResult:
    level = case.top or encoder.max_level
    picture = case.picture(level)
    with tempfile.TemporaryDirectory(prefix="photocd-", ignore_cleanup_errors=True) as scratch:
        source, output = Path(scratch, f"{case.name}{encoder.suffix}"), Path(scratch, "PHOTO_CD/IMAGES/IMG0001.PCD")
        Image.fromarray(picture).save(source)
        output.parent.mkdir(parents=True)
        execution = runner.run(encoder.command.fill(source, output, level), kind=case.name)
        result = EncodingResult(
            case, encoder.command.fill(Path(source.name), Path(f"{case.name}.pcd"), level), execution, []
        )
        try:
            if execution.failure or not output.is_file():
                result.faults.append((Check.OUTPUT, execution.failure or "no output"))
            else:
                result = _judge_file(result, output, picture, level if encoder.command.names_the_level else None)
        except (PhotoCDError, OSError) as error:
            result.faults.append((Check.OUTPUT, explain(error)))
        if keep and result.faults:
            for path, name in ((source, source.name), (output, f"{case.name}.pcd")):
                if path.is_file():
                    with open(path, "rb") as file, atomic_write(keep / name) as copy:
                        shutil.copyfileobj(file, copy)
    return result


def _judge_file(result: EncodingResult, output: Path, picture: Array, wanted: Level | None) -> EncodingResult:
    faults = [(Check.RULES, f"{rule}: {how}") for rule, how in check_rules(output).items() if how]
    with open_picture(find_image_pac(output)) as pac:
        turns, stored_levels = pac.metadata.quarter_turns, pac.levels
    planes = _decode_unhealed(output)
    if unreadable := [level for level in stored_levels or [Level.BASE_16] if level not in planes]:
        faults.append((Check.OUTPUT, f"{title(unreadable[0])} does not follow the specification"))
    if not planes:
        return result._replace(faults=faults)
    if wanted and not unreadable and max(planes) is not wanted:
        faults.append((Check.OUTPUT, f"its top level is {title(max(planes))}, and {title(wanted)} was asked for"))
    tone, true_turns = _best_explanation(picture, planes[Level.BASE_16], turns)
    if true_turns != turns:
        faults.append(
            (Check.TURN, f"it needs {true_turns} quarter turns to stand upright, and its header says {turns}")
        )
    # Each level is judged against the picture as it is stored, so that a wrong turn is only one fault.
    stored = np.rot90(picture, -true_turns)
    comparable = [level for level in planes if level.size[0] <= stored.shape[1]]
    levels = tuple(_measure(level, planes, stored, tone) for level in comparable)
    faults += (fault for figures in levels for fault in _level_faults(figures, result.case))
    return result._replace(faults=faults, tone=tone.name, levels=levels)


def _decode_unhealed(output: Path) -> dict[Level, Planes]:
    """The levels as far as they follow the specification. photocd's reader would heal what it takes for damage."""
    levels: dict[Level, Planes] = {}
    with contextlib.suppress(ValueError, LookupError):
        for name, planes in reference_decoder.decode_image_pac(output.read_bytes()):
            levels[Level(name)] = Planes(*planes)
        if Level.X16_BASE in levels:
            residuals = reference_decoder.read_extension(reference_decoder.find_extension(output))
            levels[Level.X64_BASE] = Planes(*reference_decoder.recompose(planes, residuals))
    return levels


def _psnr(planes: Planes, tone: ToneCurve, stored: Array) -> float:
    """The PSNR of a level against the picture, which is reduced to its size by whichever filter suits best."""
    shown = planes_to_rgb(planes, ColourTransform(tone, np.dtype(np.uint8)))
    channels = zip(*(reductions(np.ascontiguousarray(stored[..., c]), len(shown)) for c in range(3)), strict=True)
    return max(plane_error([shown], [np.dstack(reduced)])[0] for reduced in channels)


def _best_explanation(picture: Array, smallest: Planes, stated_turns: int) -> tuple[ToneCurve, int]:
    """The tone and the turn with which Base/16 is nearest to the picture. In a tie, the stated turn wins."""
    step = max(picture.shape) // Level.BASE_4.size[0]
    is_portrait = picture.shape[0] > picture.shape[1]
    turns = sorted(range(is_portrait, 4, 2), key=lambda each: each != stated_turns)
    stored = {each: np.rot90(picture[::step, ::step], -each) for each in turns}
    named = [(TONES[name], each) for each in turns for name in _TONES]
    own = [(_fit_tone(smallest, stored[each]), each) for each in turns]

    def closeness(pair: tuple[ToneCurve, int]) -> float:
        return _psnr(smallest, pair[0], stored[pair[1]])

    best_named, best_own = max(named, key=closeness), max(own, key=closeness)
    return best_own if closeness(best_own) > closeness(best_named) + _WORTH_A_TONE_OF_ITS_OWN else best_named


def _fit_tone(smallest: Planes, twice_as_large: Array) -> ToneCurve:
    """The plausible curve from the display codes of Base/16 to the picture's own values."""
    codes = planes_to_rgb(smallest, ColourTransform(TONES["full"], np.dtype(np.uint8))).ravel()
    counts = np.bincount(codes, minlength=256)
    sums, seen = np.bincount(codes, twice_as_large[::2, ::2].ravel(), 256), np.flatnonzero(counts)
    return plausible_tone(np.interp(np.arange(256), seen, sums[seen] / counts[seen]))


def _measure(level: Level, planes: dict[Level, Planes], stored: Array, tone: ToneCurve) -> LevelFigures:
    psnr = _psnr(planes[level], tone, stored)
    if level is Level.BASE_16:
        return LevelFigures(level, psnr, None, None)
    below = planes[max(each for each in planes if each < level)]
    gain = None
    if level > Level.BASE and psnr < np.inf:
        gain = psnr - _psnr(doubled_planes(below), tone, stored)
    own_planes = len(PLANE_NAMES) if level <= Level.BASE else coded_planes(level)
    return LevelFigures(level, psnr, gain, max(misfit(planes[level][n], below[n]) for n in range(own_planes)))


def _level_faults(figures: LevelFigures, case: EncoderCase) -> Iterator[tuple[Check, str]]:
    name = title(figures.level)
    if figures.psnr < case.least_psnr:
        yield (
            Check.FIDELITY,
            f"{name} is {figures.psnr:.1f} dB from the picture; expected at least {case.least_psnr:.0f}",
        )
    if case.has_detail and figures.gain is not None and figures.gain < LEAST_GAIN:
        yield Check.FIDELITY, f"the residuals of {name} add {figures.gain:.1f} dB; expected at least {LEAST_GAIN:.0f}"
    if figures.misfit is not None and figures.misfit > GREATEST_MISFIT:
        yield (
            Check.AGREEMENT,
            f"{name} is {figures.misfit:.1f} codes from the level below; expected at most {GREATEST_MISFIT}",
        )
