"""The results of the kit as JSON values. The command's text is made from the same records."""

import math
from collections.abc import Sequence
from typing import Any

from ..core.levels import Level
from ..imagepac.rules import Rule
from .encoders import EncoderUnderTest, EncodingResult
from .judging import CaseResult, DecoderUnderTest, LevelResult
from .manifest import Kit, ListedCase
from .programs import Execution, as_typed
from .suite import SuiteResult

Record = dict[str, Any]
_LAST_LINES = 5
_LONGEST_LINE = 300  # characters


def _execution_record(execution: Execution) -> Record:
    return {
        "exit_status": execution.exit_status,
        "last_lines": [line[-_LONGEST_LINE:] for line in execution.lines[-_LAST_LINES:]],
    }


def _listed_record(case: ListedCase) -> Record:
    fields = ("name", "feature", "section", "description", "required")
    return {name: getattr(case, name) for name in fields} | {"file": str(case.file)}


def kit_record(kit: Kit) -> Record:
    """What a kit holds, when nothing is judged."""
    return {
        "kit": str(kit.folder),
        "cases": [_listed_record(case) | {"level": case.top.value} for case in kit.cases],
        "damaged": [{"name": case.name, "file": str(case.file)} for case in kit.damaged],
    }


def suite_record(result: SuiteResult) -> Record:
    decoder = result.decoder
    return {
        "kit": str(result.kit.folder),
        "decoder": decoder.name,
        "command": decoder.command.text,
        "suffix": decoder.suffix,
        "chroma_offsets": list(decoder.chroma_offsets),
        "max_level": decoder.max_level.value,
        "passed": result.passed,
        "judges_chroma_edges": result.judges_chroma_edges,
        "cases": [_case_record(case, result) for case in result.cases],
        "damaged": [
            {"name": case.name, "response": response.value} | (_execution_record(execution) if execution else {})
            for case, response, execution in result.damaged
        ],
    }


def _case_record(result: CaseResult, suite: SuiteResult) -> Record:
    failure = result.failure
    status = "failed" if failure else "passed" if result.levels else "skipped"
    record = _listed_record(result.case) | {"status": status, "levels": list(map(_level_record, result.levels))}
    if failure is None:
        return record
    judgement = failure.judgement
    return record | {
        "level": failure.level.value,
        "verdict": judgement.verdict,
        "first_difference": _first_difference(result, failure),
        "wrong_samples": judgement.wrong_samples,
        "largest_error": judgement.largest_error,
        "mean_error": judgement.mean_error,
        **_execution_record(failure.execution),
        "command": as_typed(failure.command),
        "repeat": as_typed(_command_to_repeat(suite.kit, suite.decoder, result.case)),
    }


def _level_record(result: LevelResult) -> Record:
    return {
        "level": result.level.value,
        "passed": result.judgement.passed,
        "verdict": result.judgement.verdict,
        "exit_status": result.execution.exit_status,
        "seconds": result.execution.seconds,
    }


def _first_difference(result: CaseResult, failure: LevelResult) -> Record:
    """Every key is there, and is None where it has no meaning."""
    record = dict.fromkeys(("plane", "row", "column", "expected", "got", "file", "byte", "bit", "code", "residual"))
    if first := failure.judgement.first:
        record |= first._asdict()
    if location := result.location:
        record |= location._asdict() | {"file": str(location.file)}
    return {"level": failure.level.value} | record


def _command_to_repeat(kit: Kit, decoder: DecoderUnderTest, case: ListedCase) -> list[str]:
    words = ["photocd", "conformance", str(kit.folder), "--decoder", decoder.command.text, "--suffix", decoder.suffix]
    if any(decoder.chroma_offsets):
        words += ["--chroma-offsets", *map(str, decoder.chroma_offsets)]
    if decoder.max_level < Level.X64_BASE:
        words += ["--max-level", decoder.max_level.value]
    return [*words, "--case", case.name]


def encoder_record(encoder: EncoderUnderTest, results: Sequence[EncodingResult]) -> Record:
    return {
        "encoder": encoder.name,
        "command": encoder.command.text,
        "max_level": encoder.max_level.value,
        "passed": not any(result.faults for result in results),
        "cases": [_encoding_record(result) for result in results],
    }


def _encoding_record(result: EncodingResult) -> Record:
    return {
        "name": result.case.name,
        "description": result.case.description,
        "status": "failed" if result.faults else "passed",
        "faults": [{"check": check.value, "text": text} for check, text in result.faults],
        "tone": result.tone,
        "levels": [
            {"level": level.value, "psnr": _finite(psnr), "gain": _finite(gain), "misfit": misfit}
            for level, psnr, gain, misfit in result.levels
        ],
        **_execution_record(result.execution),
        "command": as_typed(result.command),
    }


def _finite(figure: float | None) -> float | None:
    return figure if figure is not None and math.isfinite(figure) else None


def rules_record(source: str, breaches: dict[Rule, str | None]) -> Record:
    rules = [{"name": rule.value, "kept": how is None, "breach": how} for rule, how in breaches.items()]
    return {"source": source, "passed": not any(breaches.values()), "rules": rules}
