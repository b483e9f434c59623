"""The plug-in for imageio's v3 interface."""

import io
from collections.abc import Iterator
from types import EllipsisType
from typing import Any

import numpy as np
from imageio.core.request import RETURN_BYTES, InitializationError, IOMode, Request
from imageio.core.v3_plugin_api import ImageProperties, PluginV3
from PIL import Image

from ..colour.settings import render_settings
from ..core.arrays import Array
from ..core.errors import NotImagePacError
from ..core.levels import LevelLike
from ..core.options import OPTIONS
from ..disc.catalogue import pictures_in
from ..pictures.picture import as_eight_bits
from ..reader.decoder import Decoder, open_picture
from ..reader.pac import ImagePac
from ..reader.renderer import Renderer, make_renderer
from ..writer.pac import write

_PILLOW_OPTIONS = ("mode", "pilmode", "as_gray", "rotate", "exifrotate", "apply_gamma", "writeable_output")
Index = int | EllipsisType | None


class PhotoCDPlugin(PluginV3):
    """Options are those of `photocd.read` and `photocd.write`. Only OVERVIEW.PCD has more than index 0."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if request.mode.io_mode is IOMode.read:
            try:
                self._pictures = pictures_in(request.get_file())
            except NotImagePacError as error:
                raise InitializationError(str(error)) from None
        elif request.extension not in (None, "", ".pcd"):
            raise InitializationError(f"{request.extension} is not the suffix of an Image Pac")

    def _open(self, index: Index) -> Decoder:
        return open_picture(self._pictures[0 if index is None or index is ... else index])

    def read(self, *, index: Index = 0, **options: Any) -> Array:
        if index is ...:
            return np.stack(list(self.iter(**options)))
        # Programs that were written for imageio's Pillow plug-in pass its options.
        theirs = {name: options.pop(name, None) for name in _PILLOW_OPTIONS}
        with ImagePac(self._open(index)) as pac:
            pixels: Array = pac.render(**options)
        if mode := "F" if theirs["as_gray"] else theirs["mode"] or theirs["pilmode"]:
            return np.array(Image.fromarray(as_eight_bits(pixels)).convert(mode))
        return pixels

    def iter(self, **options: Any) -> Iterator[Array]:
        return (self.read(index=index, **options) for index in range(len(self._pictures)))

    def write(self, ndimage: Any, **options: Any) -> bytes | None:
        if self.request.raw_uri == RETURN_BYTES:
            write(file := io.BytesIO(), ndimage, **options)
            return file.getvalue()
        write(self.request.get_local_filename(), ndimage, **options)
        return None

    def properties(self, index: Index = 0, *, level: LevelLike | None = None, **given: Any) -> ImageProperties:
        with self._open(index) as pac:
            renderer = _renderer(pac, given)
            (width, height), transform = renderer.size(pac.choose(level)), renderer.transform
        if index is ...:
            count = len(self._pictures)
            return ImageProperties((count, height, width, 3), transform.dtype, n_images=count, is_batch=True)
        return ImageProperties((height, width, 3), transform.dtype)

    def metadata(
        self, index: Index = 0, exclude_applied: bool = True, *, level: LevelLike | None = None, **given: Any
    ) -> dict[str, Any]:
        with self._open(index) as pac:
            values = pac.metadata.as_dict() | {"levels": [level.value for level in pac.levels]}
            if pac.levels:
                values["shape"] = _renderer(pac, given).size(pac.choose(level))
        if exclude_applied:
            del values["quarter_turns"]
        return values


def _renderer(pac: Decoder, given: dict[str, Any]) -> Renderer:
    """The renderer for the arguments of `read`, some of which change nothing about the picture."""
    options: Any = {name: value for name, value in given.items() if name in OPTIONS}
    return make_renderer(render_settings(options, given.get("dtype"), upright=given.get("upright", True)), pac)
