"""What a route gives back, whatever carries it to the page."""

import json
from http import HTTPStatus
from typing import Any, NamedTuple


class Answer(NamedTuple):
    status: int
    headers: dict[str, str]
    data: bytes


class Refusal(Exception):
    """A request that cannot be met. Its `words` say what happened and what to do next, for someone with a disc.

    `advice` is for words that must be short, and is shown where there is room for it.
    """

    def __init__(self, words: str, status: int = HTTPStatus.BAD_REQUEST, advice: str = "") -> None:
        super().__init__(words)
        self.answer = as_json(int(status), {"error": words, "advice": advice})


def as_json(status: int, values: dict[str, Any]) -> Answer:
    return Answer(status, {"Content-Type": "application/json"}, json.dumps(values).encode())
