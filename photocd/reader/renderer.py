"""The one way from planes to the picture that render settings ask for."""

from typing import NamedTuple

from ..colour.convert import apply_tables, planes_to_canvas, planes_to_rgb
from ..colour.headroom import gains_by_luma
from ..colour.settings import RenderSettings
from ..colour.tones import ToneCurve, automatic_tone
from ..colour.transform import ColourTransform, grey_tables
from ..core.arrays import Array, Canvas, Planes
from ..core.framing import Framing
from ..core.levels import Level
from ..imagepac.pyramid import reduced_planes
from .borders import inside_frame
from .decoder import Decoder


class Renderer(NamedTuple):
    """Render settings, with what they leave to the picture filled in."""

    transform: ColourTransform
    framing: Framing

    def size(self, level: Level) -> tuple[int, int]:
        """The (width, height) that `apply` gives."""
        return self.framing.size(level.size)

    def apply(self, planes: Planes, threads: int = 1) -> Array:
        return planes_to_rgb(planes, self.transform, self.framing, threads)

    def canvas(self, planes: Planes) -> Canvas:
        return planes_to_canvas(planes, self.transform, self.framing)

    def gain_map(self, planes: Planes, threads: int = 1) -> tuple[Array, float]:
        """A byte for each pixel of `apply`, and the stops that 255 stands for."""
        gains, stops = gains_by_luma(self.transform)
        tables = grey_tables(gains[:, None].repeat(3, axis=1))
        return apply_tables(planes, tables, gains.dtype, self.framing, threads)[..., 0].copy(), stops


def make_renderer(settings: RenderSettings, picture: Decoder) -> Renderer:
    metadata, planes = picture.metadata, None
    if settings.crop == "auto":
        # Always from Base, which is cheap, so that every level shows the same part.
        level = max((level for level in picture.levels if level <= Level.BASE), default=None)
        planes = picture.decode(level, 1, thorough=False).planes
    tone = automatic_tone(metadata.workstation_maker, metadata.specification_version)
    return renderer_for_planes(settings, tone, planes, metadata.quarter_turns if settings.upright else 0)


def renderer_for_planes(settings: RenderSettings, tone: ToneCurve, planes: Planes | None, turns: int = 0) -> Renderer:
    """`tone` is what `auto` means, and `turns` make the picture upright. The planes are for an automatic crop."""
    framing = Framing((turns - settings.clockwise_turns) % 4, settings.mirror)
    if settings.crop != "auto":
        return Renderer(settings.transform(tone), framing._replace(crop=settings.crop))
    assert planes
    while planes.y.shape[1] > Level.BASE.size[0] and not any(side % 2 for side in planes.c1.shape):
        planes = reduced_planes(planes)
    return Renderer(settings.transform(tone), framing.keeping(inside_frame(planes)))
