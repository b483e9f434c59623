"""An open Image Pac, and the public functions that read and render pictures."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any, Literal, Self, TypeAlias, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from ..colour.convert import DTypeOption
from ..colour.settings import render_settings
from ..colour.tones import TONES
from ..core.arrays import Array, Planes
from ..core.errors import OptionError, PictureError
from ..core.findings import Finding, damage_error, warn_of_damage
from ..core.levels import Level, LevelLike, level_names
from ..core.options import Options, takes_options
from ..core.text import printable
from ..disc.catalogue import find_image_pac
from ..disc.pictures import PictureRef
from ..imagepac.metadata import Metadata
from ..kernels.threads import default_threads
from ..storage.byte_sources import RawSource
from .decoder import Decoder, OnDamage, check_on_damage, open_picture
from .kept_rows import KeptRows
from .regions import bearing_on, part_of, render_band, rows_shown
from .renderer import make_renderer, renderer_for_planes

_Sample = TypeVar("_Sample", np.uint8, np.uint16, np.float32)
_DType: TypeAlias = type[_Sample] | np.dtype[_Sample]
_U8: TypeAlias = Literal["uint8"]
_U16: TypeAlias = Literal["uint16"]
_F32: TypeAlias = Literal["float32"]
_Level: TypeAlias = LevelLike | None
_Box: TypeAlias = Sequence[int]


class _Threaded(Options, total=False):
    threads: int | None


class _Read(_Threaded, total=False):
    upright: bool
    on_damage: OnDamage


class ImagePac:
    """One picture at every size that is stored. Get one from `photocd.open`, or from an entry of a disc.

    `name` is what messages call it. `levels` are the stored levels, smallest first. `metadata` is its header.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder, self._ref = decoder, decoder.ref
        self._rows = KeptRows(decoder)
        self.name: str = decoder.name
        self.levels: tuple[Level, ...] = decoder.levels

    @property
    def metadata(self) -> Metadata:
        return self._decoder.metadata

    @metadata.setter
    def metadata(self, metadata: Metadata) -> None:
        self._decoder.metadata = metadata

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<photocd.ImagePac {self.name}: {level_names(self.levels) or 'header only'}>"

    def close(self) -> None:
        """Close the file, unless it is the caller's own file object."""
        self._decoder.source.close()
        self._rows.clear()

    def size(self, level: LevelLike | None = None) -> tuple[int, int]:
        """The upright (width, height) of a level; by default, of the largest."""
        return self._decoder.size(level)

    def planes(
        self, level: LevelLike | None = None, *, threads: int | None = None, on_damage: OnDamage = "raise"
    ) -> Planes:
        """The Y, C1 and C2 planes as stored: uint8, landscape, chroma half size."""
        return self._decoder.planes(level, _thread_count(threads), on_damage)

    @overload
    def render(self, level: _Level = None, *, dtype: _U8, **options: Unpack[_Read]) -> NDArray[np.uint8]: ...
    @overload
    def render(self, level: _Level = None, *, dtype: _U16, **options: Unpack[_Read]) -> NDArray[np.uint16]: ...
    @overload
    def render(self, level: _Level = None, *, dtype: _F32, **options: Unpack[_Read]) -> NDArray[np.float32]: ...
    @overload
    def render(self, level: _Level = None, *, dtype: _DType[_Sample], **options: Unpack[_Read]) -> NDArray[_Sample]: ...
    @overload
    def render(self, level: _Level = None, *, dtype: DTypeOption = None, **options: Unpack[_Read]) -> Array: ...
    @takes_options
    def render(
        self,
        level: LevelLike | None = None,
        *,
        dtype: DTypeOption = None,
        upright: bool = True,
        threads: int | None = None,
        on_damage: OnDamage = "raise",
        **options: Unpack[Options],
    ) -> Array:
        """The picture as an (H, W, 3) RGB array. The arguments are those of `photocd.read`."""
        renderer = make_renderer(render_settings(options, dtype, upright=upright), self._decoder)
        return renderer.apply(self.planes(level, threads=threads, on_damage=on_damage), _thread_count(threads))

    @overload
    def region(self, box: _Box, level: _Level = None, *, dtype: _U8, **o: Unpack[_Read]) -> NDArray[np.uint8]: ...
    @overload
    def region(self, box: _Box, level: _Level = None, *, dtype: _U16, **o: Unpack[_Read]) -> NDArray[np.uint16]: ...
    @overload
    def region(self, box: _Box, level: _Level = None, *, dtype: _F32, **o: Unpack[_Read]) -> NDArray[np.float32]: ...
    @overload
    def region(
        self, box: _Box, level: _Level = None, *, dtype: _DType[_Sample], **o: Unpack[_Read]
    ) -> NDArray[_Sample]: ...
    @overload
    def region(self, box: _Box, level: _Level = None, *, dtype: DTypeOption = None, **o: Unpack[_Read]) -> Array: ...
    @takes_options
    def region(
        self,
        box: Sequence[int],
        level: LevelLike | None = None,
        *,
        dtype: DTypeOption = None,
        upright: bool = True,
        threads: int | None = None,
        on_damage: OnDamage = "raise",
        **options: Unpack[Options],
    ) -> Array:
        """The slice [top:bottom, left:right] of what `render` gives, for a `box` of (left, top, right, bottom).

        Only the rows that it depends on are read and decoded, and damage elsewhere is neither raised nor warned of.
        Up to 64 MiB of those rows are kept for the next call.
        """
        pac, count = self._decoder, _thread_count(threads)
        check_on_damage(on_damage)
        absent = pac.why_not_the_largest() if level is None else []
        chosen = pac.choose(Level.X16_BASE if level is None and pac.extension_fault() else level)
        if absent and on_damage == "raise":
            raise damage_error(self.name, absent)
        renderer = part_of(make_renderer(render_settings(options, dtype, upright=upright), pac), chosen, box)
        band, findings = self._rows.band(chosen, rows_shown(renderer.framing, chosen), count)
        if findings := absent + bearing_on(findings, chosen, renderer.framing):
            if on_damage == "raise":
                raise damage_error(self.name, findings)
            warn_of_damage(self.name, findings)
        return render_band(band, chosen, renderer, count)

    def verify(self) -> list[Finding]:
        """Decode and check every level. The list is empty for a sound file."""
        return self._decoder.verify(default_threads())


class Entry:
    """One picture of a disc. It holds no open file, and can be sent to another process."""

    def __init__(self, ref: PictureRef) -> None:
        self._ref = ref

    @property
    def name(self) -> str:
        """The file's name, for example "IMG0001.PCD"."""
        return self._ref.parts[-1]

    @property
    def path(self) -> str:
        """Its place within the source, for example "PHOTO_CD/IMAGES/IMG0001.PCD"."""
        return self._ref.path

    def open(self) -> ImagePac:
        """Opens the picture. Raises a PhotoCDError for one that is listed but lost."""
        return ImagePac(open_picture(self._ref))

    def __repr__(self) -> str:
        return f"<photocd.Entry {printable(self.path)}>"


#: A path, IMAGE:PATH, bytes, a binary file or an Entry.
Source: TypeAlias = RawSource | Entry


def _thread_count(threads: int | None) -> int:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise OptionError(f"threads is {threads!r}; expected 1 or more")
    return threads or default_threads()


def decoder_of(source: object, ref: PictureRef) -> contextlib.AbstractContextManager[Decoder]:
    """The decoder of the picture that a source leads to. That of the caller's own ImagePac stays open afterwards."""
    return contextlib.nullcontext(source._decoder) if isinstance(source, ImagePac) else open_picture(ref)  # noqa: SLF001


def open(source: Source) -> ImagePac:
    """Open an Image Pac from a path, IMAGE:PATH, bytes, a binary file or an Entry. Only the header is read."""
    return ImagePac(open_picture(find_image_pac(source)))


@overload
def read(source: Source, level: _Level = None, *, dtype: _U8, **options: Unpack[_Read]) -> NDArray[np.uint8]: ...
@overload
def read(source: Source, level: _Level = None, *, dtype: _U16, **options: Unpack[_Read]) -> NDArray[np.uint16]: ...
@overload
def read(source: Source, level: _Level = None, *, dtype: _F32, **options: Unpack[_Read]) -> NDArray[np.float32]: ...
@overload
def read(source: Source, level: _Level = None, *, dtype: _DType[_Sample], **o: Unpack[_Read]) -> NDArray[_Sample]: ...
@overload
def read(source: Source, level: _Level = None, *, dtype: DTypeOption = None, **options: Unpack[_Read]) -> Array: ...
@takes_options
def read(
    source: Source,
    level: LevelLike | None = None,
    *,
    dtype: DTypeOption = None,
    upright: bool = True,
    threads: int | None = None,
    on_damage: OnDamage = "raise",
    **options: Unpack[Options],
) -> Array:
    """Read an Image Pac as an (H, W, 3) RGB array.

    level: a stored level; by default the largest.
    dtype: uint8, uint16 or float32; by default float32 for linear and video, otherwise uint8.
    upright: turn the picture as its attributes say.
    threads: how many to use; the result is the same for any number.
    on_damage: "raise" a DamageError, or "conceal" the damage and emit a DamageWarning.
    """
    with open(source) as pac:
        return pac.render(level, dtype=dtype, upright=upright, threads=threads, on_damage=on_damage, **options)


@overload
def render(planes: Planes, *, dtype: _U8, **options: Unpack[_Threaded]) -> NDArray[np.uint8]: ...
@overload
def render(planes: Planes, *, dtype: _U16, **options: Unpack[_Threaded]) -> NDArray[np.uint16]: ...
@overload
def render(planes: Planes, *, dtype: _F32, **options: Unpack[_Threaded]) -> NDArray[np.float32]: ...
@overload
def render(planes: Planes, *, dtype: _DType[_Sample], **options: Unpack[_Threaded]) -> NDArray[_Sample]: ...
@overload
def render(planes: Planes, *, dtype: DTypeOption = None, **options: Unpack[_Threaded]) -> Array: ...
@takes_options
def render(
    planes: Planes, *, dtype: DTypeOption = None, threads: int | None = None, **options: Unpack[Options]
) -> Array:
    """Planes as an (H, W, 3) RGB array, so that one decoding serves many looks.

    Planes carry no header, so they stay as stored unless `turn` is given, and the tone `auto` is `print`.
    """
    settings = render_settings(options, dtype)
    parts: Any = planes if isinstance(planes, tuple | list) and len(planes) == 3 else [None]
    is_bytes = all(isinstance(part, np.ndarray) and part.dtype == np.uint8 and part.ndim == 2 for part in parts)
    if not (is_bytes and parts[1].size and parts[1].shape == parts[2].shape == tuple(np.divide(parts[0].shape, 2))):
        raise PictureError("planes are Y, C1 and C2 as uint8 arrays, with chroma half as wide and high as luma")
    planes = Planes(*map(np.ascontiguousarray, parts))
    return renderer_for_planes(settings, TONES["print"], planes).apply(planes, _thread_count(threads))
