"""The options that decide how a picture looks. Functions, plug-ins and the parser all take them from here."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, TypeVar, get_args

from numpy.typing import ArrayLike

from . import option_values as values

ToneName = Literal["auto", "print", "shoulder", "clip", "full", "srgb", "linear", "video"]
SpaceName = Literal["srgb", "display-p3", "adobe-rgb", "prophoto"]
ToneLike: TypeAlias = ToneName | str | os.PathLike[str] | ArrayLike
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Option(NamedTuple):
    """One option of a table. The flags, the stamp, the edits file and the viewer's page all follow from this.

    `parse` makes the value from a word of the command line; without a `metavar`, the flag takes no word.
    `check` raises an OptionError for a bad value, and otherwise gives the one JSON form of all that mean the same.
    An option can be part of a picture's edit if it has a `group`.
    """

    default: Any
    help: str
    metavar: str | None = None
    parse: Callable[[str], Any] = str
    check: Callable[[Any], Any] = lambda value: value
    group: Literal["colour", "frame"] | None = None


class Options(TypedDict, total=False):
    """The options that decide how a picture looks. `photocd.read` describes them."""

    tone: Annotated[
        ToneLike,
        Option(
            "auto",
            "auto (default), print, shoulder, clip, full, srgb, linear, video, or a .cube file",
            metavar="TONE",
            group="colour",
        ),
    ]
    profile: Annotated[
        str | os.PathLike[str] | bytes | None,
        Option(None, "an ICC profile that starts from PhotoYCC, instead of a tone", metavar="FILE"),
    ]
    space: Annotated[
        SpaceName | str,
        Option("srgb", "srgb (default), display-p3, adobe-rgb or prophoto", metavar="SPACE", check=values.check_space),
    ]
    exposure: Annotated[
        float,
        Option(
            0.0,
            "brighten or darken by this many stops, in linear light",
            metavar="STOPS",
            parse=float,
            check=values.check_exposure,
            group="colour",
        ),
    ]
    balance: Annotated[
        Sequence[float] | None,
        Option(
            None,
            "three gains, in linear light",
            metavar="R,G,B",
            parse=values.parse_numbers,
            check=values.check_balance,
            group="colour",
        ),
    ]
    black: Annotated[
        float | Sequence[float],
        Option(
            0.0,
            "the light that becomes black, such as 0.02 for a hazy scan; one number, or three",
            metavar="B|R,G,B",
            parse=values.parse_numbers,
            check=values.checker_by_channel("black", -1, 1),
            group="colour",
        ),
    ]
    contrast: Annotated[
        float | Sequence[float],
        Option(
            1.0,
            "the power to which light is raised, with middle grey held still; one number, or three",
            metavar="C|R,G,B",
            parse=values.parse_numbers,
            check=values.checker_by_channel("contrast", 0.1, 10),
            group="colour",
        ),
    ]
    saturation: Annotated[
        float,
        Option(
            1.0,
            "0 is grey, 1 leaves the colours alone, and more makes them stronger",
            metavar="S",
            parse=float,
            check=values.check_saturation,
            group="colour",
        ),
    ]
    mono: Annotated[bool, Option(False, "leave out the colour", check=values.checker_of_flag("mono"), group="colour")]
    turn: Annotated[
        int,
        Option(
            0,
            "turn clockwise by this many degrees, a multiple of 90",
            metavar="DEG",
            parse=int,
            check=values.check_turn,
            group="frame",
        ),
    ]
    mirror: Annotated[
        bool, Option(False, "swap left and right, after turning", check=values.checker_of_flag("mirror"), group="frame")
    ]
    crop: Annotated[
        Literal["auto"] | Sequence[float] | None,
        Option(
            None,
            "keep left, top, right, bottom, as fractions of the turned picture; auto removes a flat frame",
            metavar="auto|L,T,R,B",
            parse=values.parse_box,
            check=values.check_crop,
            group="frame",
        ),
    ]


def option_table(typed_dict: type) -> dict[str, Option]:
    """The Option with which each key of a TypedDict is annotated."""
    return {name: hint.__metadata__[0] for name, hint in typed_dict.__annotations__.items()}


OPTIONS = option_table(Options)


CHECKED_DEFAULTS = {name: option.check(option.default) for name, option in OPTIONS.items()}


def checked_options(options: Options) -> dict[str, Any]:
    """The checked value of every option, with the defaults for those that are not given."""
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}; the options are {', '.join(OPTIONS)}")
    return CHECKED_DEFAULTS | {name: OPTIONS[name].check(value) for name, value in options.items()}


def files_named_by(options: Options) -> list[str]:
    """The files that the options are read from: a .cube file as the tone, or a profile."""
    tone, profile = options.get("tone"), options.get("profile")
    is_a_name = isinstance(tone, str) and tone.lower() in get_args(ToneName)
    values = [profile] if is_a_name else [tone, profile]
    return [os.fspath(value) for value in values if isinstance(value, str | os.PathLike)]


def spell_out(table: Mapping[str, Option]) -> Callable[[_Function], _Function]:
    """A decorator that shows a function's `**options` as the options of a table, for `help` and `inspect`."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        shared = [inspect.Parameter(name, keyword, default=option.default) for name, option in table.items()]
        vars(function)["__signature__"] = signature.replace(parameters=own + shared)
        described = "".join(f"\n{name}: {option.help}." for name, option in table.items())
        function.__doc__ = f"{inspect.getdoc(function)}\n{described}"
        return function

    return decorate


def takes_options(function: _Function) -> _Function:
    """Shows a function's `**options` as the options for the look."""
    return spell_out(OPTIONS)(function)
