"""The one way from planes to the picture that a recipe asks for."""

from ..colour.convert import apply_tables, planes_to_canvas, planes_to_rgb
from ..colour.settings import RenderSettings
from ..colour.tones import automatic_tone
from ..colour.transform import grey_tables
from ..core.arrays import Array, Canvas, Planes
from ..core.framing import Framing
from ..core.levels import Level
from .decoder import Decoder


class Renderer:
    """A recipe, with what it leaves to the picture filled in."""

    def __init__(self, settings: RenderSettings, picture: Decoder) -> None:
        metadata = picture.metadata
        self.transform = settings.transform(automatic_tone(metadata.workstation_maker, metadata.specification_version))
        framing = Framing(
            ((metadata.quarter_turns if settings.upright else 0) - settings.clockwise_turns) % 4, settings.mirror
        )
        if settings.crop == "auto":
            from .borders import inside_frame

            # Always from Base, which is cheap, so that every level shows the same part.
            level = max((level for level in picture.levels if level <= Level.BASE), default=None)
            self.framing = framing.keeping(inside_frame(picture.decode(level, 1, thorough=False).planes))
        else:
            self.framing = framing._replace(crop=settings.crop)

    def size(self, level: Level) -> tuple[int, int]:
        """The (width, height) that `apply` gives."""
        return self.framing.size(level.size)

    def apply(self, planes: Planes, threads: int = 1) -> Array:
        return planes_to_rgb(planes, self.transform, self.framing, threads)

    def canvas(self, planes: Planes) -> Canvas:
        return planes_to_canvas(planes, self.transform, self.framing)

    def gain_map(self, planes: Planes, threads: int = 1) -> tuple[Array, float]:
        """A byte for each pixel of `apply`, and the stops that 255 stands for."""
        from ..colour.headroom import gains_by_luma

        gains, stops = gains_by_luma(self.transform)
        tables = grey_tables(gains[:, None].repeat(3, axis=1))
        return apply_tables(planes, tables, gains.dtype, self.framing, threads)[..., 0].copy(), stops
