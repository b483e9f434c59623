"""The one way from planes to the picture that a recipe asks for."""

from ..colour.convert import planes_to_rgb
from ..colour.recipe import Recipe
from ..colour.tones import automatic_tone
from ..core.arrays import Array, Planes
from ..core.levels import Level, turned_size
from .decoder import Decoder


class Rendering:
    """A recipe, with what it leaves to the picture filled in."""

    def __init__(self, recipe: Recipe, picture: Decoder) -> None:
        metadata = picture.metadata
        self.look = recipe.look(automatic_tone(metadata.workstation_maker, metadata.specification_version))
        self._turns = metadata.quarter_turns if recipe.upright else 0

    def size(self, level: Level) -> tuple[int, int]:
        """The (width, height) that `apply` gives."""
        return turned_size(level, self._turns)

    def apply(self, planes: Planes, threads: int = 1, channels: int = 3) -> Array:
        return planes_to_rgb(planes, self.look, self._turns, threads, channels)
