"""The options that decide how a picture looks. Functions, plug-ins and the parser all take them from here."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar

if TYPE_CHECKING:
    from numpy.typing import ArrayLike
else:
    ArrayLike = Sequence[Any]  # the parser starts without numpy

ToneName = Literal["auto", "print", "shoulder", "clip", "full", "srgb", "linear", "video"]
SpaceName = Literal["srgb", "display-p3", "adobe-rgb", "prophoto"]
ToneLike: TypeAlias = ToneName | str | os.PathLike[str] | ArrayLike
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """`parse` makes the value from a word of the command line. Without a `metavar`, the flag takes no word."""

    default: Any
    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] = str


def numbers(text: str) -> list[float]:
    return [float(number) for number in text.split(",")]


def box(text: str) -> str | list[float]:
    return numbers(text) if "," in text else text


class Options(TypedDict, total=False):
    tone: Annotated[
        ToneLike,
        Option("auto", "auto (default), print, shoulder, clip, full, srgb, linear, video, or a .cube file", "TONE"),
    ]
    profile: Annotated[
        str | os.PathLike[str] | bytes | None,
        Option(None, "an ICC profile that starts from PhotoYCC, instead of a tone", "FILE"),
    ]
    space: Annotated[SpaceName | str, Option("srgb", "srgb (default), display-p3, adobe-rgb or prophoto", "SPACE")]
    exposure: Annotated[float, Option(0.0, "brighten or darken by this many stops, in linear light", "STOPS", float)]
    balance: Annotated[Sequence[float] | None, Option(None, "three gains, in linear light", "R,G,B", numbers)]
    mono: Annotated[bool, Option(False, "leave out the colour")]
    turn: Annotated[int, Option(0, "turn clockwise by this many degrees, a multiple of 90", "DEG", int)]
    mirror: Annotated[bool, Option(False, "swap left and right, after turning")]
    crop: Annotated[
        Literal["auto"] | Sequence[float] | None,
        Option(
            None,
            "keep left, top, right, bottom, as fractions of the turned picture; auto removes a flat frame",
            "auto|L,T,R,B",
            box,
        ),
    ]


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
