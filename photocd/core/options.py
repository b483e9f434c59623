"""The options that decide how a picture looks. Functions, plug-ins and the parser all take them from here."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
else:
    ArrayLike = Sequence[Any]  # the parser starts without numpy

ToneName = Literal["auto", "print", "shoulder", "clip", "full", "srgb", "linear", "video"]
ToneLike: TypeAlias = ToneName | str | os.PathLike[str] | ArrayLike
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """`parse` makes the value from a word of the command line."""

    default: Any
    help: str
    metavar: str
    parse: Callable[[str], Any] = str


def numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",")]


class Options(TypedDict, total=False):
    tone: Annotated[
        ToneLike,
        Option("auto", "auto (default), print, shoulder, clip, full, srgb, linear, video, or a 1D .cube file", "TONE"),
    ]
    exposure: Annotated[float, Option(0.0, "brighten or darken by this many stops, in linear light", "STOPS", float)]
    balance: Annotated[Sequence[float] | None, Option(None, "three gains, in linear light", "R,G,B", numbers)]


OPTIONS: dict[str, Option] = {name: hint.__metadata__[0] for name, hint in Options.__annotations__.items()}


def takes_options(function: _Function) -> _Function:
    """Spells out a function's `**options` for `help` and `inspect`."""
    import inspect  # slow, and the parser does without it

    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    shared = [inspect.Parameter(name, own[-1].KEYWORD_ONLY, default=option.default) for name, option in OPTIONS.items()]
    vars(function)["__signature__"] = signature.replace(parameters=own + shared)
    described = "".join(f"\n{name}: {option.help}." for name, option in OPTIONS.items())
    function.__doc__ = f"{inspect.getdoc(function)}\n{described}"
    return function
