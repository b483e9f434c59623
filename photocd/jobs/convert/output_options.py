"""The table of the options for an output file. The flags, the keywords of the library and the stamp follow from it."""

from numbers import Integral, Real
from typing import Annotated, Any, TypedDict

from ...core.errors import OptionError
from ...core.levels import Level, LevelLike
from ...core.options import Option, Options, option_table
from ...pictures.tiff import COMPRESSIONS


def _check_level(level: Any) -> Level | None:
    return None if level is None else Level(level)


def _check_quality(quality: Any) -> int | None:
    if quality is not None and quality not in range(1, 101):
        raise OptionError(f"quality is {quality!r:.80}; expected 1 to 100")
    return None if quality is None else int(quality)


def _check_size(size: Any) -> int | None:
    if size is not None and (not isinstance(size, Integral) or size < 1):
        raise OptionError(f"size is {size!r:.80}; expected a number of pixels above 0")
    return None if size is None else int(size)


def _check_dpi(dpi: Any) -> float | None:
    if dpi is not None and not (isinstance(dpi, Real) and 1 <= float(dpi) <= 65535):
        raise OptionError(f"dpi is {dpi!r:.80}; expected 1 to 65535")
    return None if dpi is None else float(dpi)


def _check_depth(depth: Any) -> int | None:
    if depth not in (None, 8, 16, 32):
        raise OptionError(f"depth is {depth!r:.80}; expected 8, 16 or 32")
    return None if depth is None else int(depth)


def _check_compression(compression: Any) -> str | None:
    if compression not in (None, *COMPRESSIONS):
        raise OptionError(f"compression is {compression!r:.80}; expected one of {', '.join(COMPRESSIONS)}")
    return None if compression in (None, "none") else str(compression)


class OutputOptions(TypedDict, total=False):
    """The options that decide what kind of file is written, apart from its format."""

    level: Annotated[
        LevelLike | None,
        Option(
            None,
            "base/16, base/4, base, 4base, 16base or 64base (default: the largest)",
            metavar="LEVEL",
            parse=Level,
            check=_check_level,
        ),
    ]
    depth: Annotated[
        int | None,
        Option(
            None,
            "bits a channel: 8 (default), 16 or 32, which is float and by default linear",
            metavar="BITS",
            parse=int,
            check=_check_depth,
        ),
    ]
    quality: Annotated[
        int | None,
        Option(None, "1 to 100, for JPEG, WebP and AVIF (default 95)", metavar="Q", parse=int, check=_check_quality),
    ]
    hdr: Annotated[
        bool, Option(False, "write a gain-map JPEG, in which HDR screens also show the light above white", check=bool)
    ]
    size: Annotated[
        int | None,
        Option(
            None,
            "the most pixels on the long side; a picture is never enlarged",
            metavar="PIXELS",
            parse=int,
            check=_check_size,
        ),
    ]
    dpi: Annotated[
        float | None,
        Option(
            None,
            "pixels to an inch of print (default: to an inch of the film)",
            metavar="N",
            parse=float,
            check=_check_dpi,
        ),
    ]
    compression: Annotated[
        str | None,
        Option(
            None, "none (default), deflate or lzw, for TIFF; nothing is lost", metavar="KIND", check=_check_compression
        ),
    ]


class LookAndOutputOptions(Options, OutputOptions, total=False):
    """All the options that `convert` and `export` take for their files."""


OUTPUT_OPTIONS = option_table(OutputOptions)
