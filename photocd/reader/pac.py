"""An open Image Pac: the heart of the public reading interface."""

from typing import Self, Unpack

from ..colour.convert import DTypeOption
from ..colour.settings import render_settings
from ..container.metadata import Metadata
from ..core.arrays import Array, Planes
from ..core.errors import OptionError
from ..core.findings import Finding
from ..core.levels import Level, LevelLike, level_names
from ..core.options import Options, takes_options
from ..disc.catalogue import HasPictureRef, find_image_pac
from ..kernels.threads import default_threads
from ..storage.byte_sources import Source
from .decoder import Decoder, OnDamage, open_picture
from .renderer import make_renderer


class ImagePac:
    """One picture at every size that is stored. Get one from `photocd.open`, or from an entry of a disc.

    `name` is what messages call it. `levels` are the stored levels, smallest first. `metadata` is its header.
    """

    def __init__(self, decoder: Decoder) -> None:
        self._decoder = decoder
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

    def size(self, level: LevelLike | None = None) -> tuple[int, int]:
        """The upright (width, height) of a level; by default, of the largest."""
        return self._decoder.size(level)

    def planes(
        self, level: LevelLike | None = None, *, threads: int | None = None, on_damage: OnDamage = "raise"
    ) -> Planes:
        """The Y, C1 and C2 planes as stored: uint8, landscape, chroma half size."""
        return self._decoder.planes(level, _thread_count(threads), on_damage)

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

    def verify(self) -> list[Finding]:
        """Decode and check every level. The list is empty for a sound file."""
        return self._decoder.verify(default_threads())


def _thread_count(threads: int | None) -> int:
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise OptionError(f"threads is {threads!r}; expected 1 or more")
    return threads or default_threads()


def open(source: Source | HasPictureRef) -> ImagePac:
    """Open an Image Pac from a path, IMAGE:PATH, bytes, a binary file or an Entry. Only the header is read."""
    return ImagePac(open_picture(find_image_pac(source)))


@takes_options
def read(
    source: Source | HasPictureRef,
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
