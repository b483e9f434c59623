"""One picture on its way from planes to a file."""

import io
from typing import IO, Any, NamedTuple

from ..colour.settings import render_settings
from ..core.arrays import Array, Canvas
from ..core.findings import Finding
from ..core.levels import Level
from ..core.loss import loss_of
from ..core.text import printable
from ..imagepac.pyramid import reduced_planes
from ..pictures import gain_map
from ..pictures.formats import DEFAULT_QUALITY
from ..pictures.tags import SaveOptions, Tags
from ..reader.decoder import Decoded, Decoder
from ..reader.renderer import Renderer, make_renderer
from .provenance.stamp import Stamp, make_stamp, picture_mark, seal
from .request import Request
from .tagging import SOFTWARE, captioned, tags_for


class Conversion(NamedTuple):
    """A decoded picture with all that is asked of it. The picture must stay open for as long as this is used."""

    pac: Decoder
    request: Request
    decoded: Decoded
    renderer: Renderer
    stamp: Stamp
    mark: str
    threads: int

    @property
    def findings(self) -> list[Finding]:
        return self.decoded.findings

    @property
    def takes_largest_level(self) -> bool:
        return self.request.level is None and self.request.size is None

    def write(self, file: IO[bytes]) -> None:
        """Writes the finished file, with its stamp. The file must be empty, and allow reading and seeking."""
        request, planes, threads, tags = self.request, self.decoded.planes, self.threads, self._tags()
        canvas = self.renderer.canvas(planes)
        if self._is_resized:
            pixels = self._resized(canvas.draw(0, canvas.height, threads))
            canvas = Canvas(*tags.size, canvas.dtype, lambda first, last, _: pixels[first:last])
        preview = self.small(Level.BASE) if request.format.raw else None
        how = SaveOptions(request.quality or DEFAULT_QUALITY, threads, request.compression, preview)
        if request.hdr:
            request.format.save(primary := io.BytesIO(), canvas, tags._replace(described=""), how)
            gains, stops = self.renderer.gain_map(planes, threads)
            gain_map.save(file, primary.getvalue(), self._resized(gains), stops, tags.described)
        else:
            request.format.save(file, canvas, tags, how)
        seal(file)

    def with_request(self, request: Request) -> "Conversion":
        """Another file from the same planes, which are first halved as often as its size allows."""
        renderer, options = _rendering(self.pac, request, self.decoded.level)
        decoded, stamp = self._reduced(level_for(self.pac, request)), self.stamp._replace(options=options)
        return self._replace(request=request, decoded=decoded, renderer=renderer, stamp=stamp)

    def _reduced(self, level: Level | None) -> Decoded:
        if level is None or level >= self.decoded.level:
            return self.decoded
        planes = self.decoded.planes
        while planes.y.shape[1] > level.size[0]:
            planes = reduced_planes(planes)
        return self.decoded._replace(level=level, planes=planes)

    def small(self, level: Level) -> Canvas:
        """The picture for a screen, at the size of a level."""
        planes, options = self._reduced(level).planes, self.request.options | {"space": "srgb"}
        settings = render_settings(options | {"tone": "auto"} if self.request.format.raw else options, "uint8")
        return make_renderer(settings, self.pac).canvas(planes)

    @property
    def size(self) -> tuple[int, int]:
        width, height = self.renderer.size(self.decoded.level)
        scale = min(1, (self.request.size or width + height) / max(width, height))
        return max(1, round(width * scale)), max(1, round(height * scale))

    @property
    def _is_resized(self) -> bool:
        return self.size != self.renderer.size(self.decoded.level)

    def _resized(self, pixels: Array) -> Array:
        if not self._is_resized:
            return pixels
        from ..pictures.resizing import resized

        return resized(pixels, self.size)

    def _tags(self) -> Tags:
        request, ref = self.request, self.pac.ref
        software = f"{SOFTWARE} (picture {self.mark}){self.stamp.text()}"
        tags = tags_for(self.pac.metadata, self.renderer, self.decoded.level, software)
        on_film = tags.dpi * max(self.size) / max(tags.size) if self.pac.metadata.scanner_pixel_size else tags.dpi
        tags = tags._replace(taken=request.taken, size=self.size, dpi=float(request.dpi or max(1, on_film)))
        source = printable(f"{request.disc}/{ref.parts[-1]}") if request.disc else ""
        return captioned(tags, request.caption, source, loss_of(self.findings))

    def write_to_stream(self, stream: IO[bytes]) -> None:
        """Writes the finished file to one that need not seek, or start empty."""
        self.write(file := io.BytesIO())
        rest = file.getbuffer()
        while rest:
            taken = stream.write(rest)  # an unbuffered file may take only a part
            rest = rest[taken if isinstance(taken, int) else len(rest) :]

    def source_sha256(self) -> str | None:
        from .provenance.checksums import sha256

        return sha256(self.pac.source.byte_source)

    def again(self, options: dict[str, Any]) -> tuple[Stamp, bytes]:
        """The stamp and the file that the options of an earlier stamp give."""
        request = self.request.as_stamped(options, self.stamp.options["tone"])
        other = (
            self.with_request(request)
            if request.level is self.decoded.level
            else prepare(self.pac, request, self.threads)
        )
        other.write(file := io.BytesIO())
        return other.stamp, file.getvalue()


def level_for(pac: Decoder, request: Request) -> Level | None:
    """The level that is asked for, or else the smallest that has the size. None is the largest."""
    if request.level or not request.size:
        return request.level
    renderer = make_renderer(request.settings(), pac)
    return next((level for level in pac.levels[:-1] if max(renderer.size(level)) >= request.size), None)


def prepare(pac: Decoder, request: Request, threads: int, decoded: Decoded | None = None) -> Conversion:
    """Decodes the picture, unless that has been done."""
    decoded = decoded or pac.decode(level_for(pac, request), threads, thorough=True)
    renderer, options = _rendering(pac, request, decoded.level)
    return Conversion(pac, request, decoded, renderer, make_stamp(pac, decoded, options), picture_mark(pac), threads)


def _rendering(pac: Decoder, request: Request, level: Level) -> tuple[Renderer, dict[str, Any]]:
    """The renderer, and the options as a stamp has them."""
    renderer = make_renderer(settings := request.settings(), pac)
    options = request.describe(settings)
    return renderer, options | {"tone": options["tone"] or renderer.transform.tone.name, "level": level.value}
