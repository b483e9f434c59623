"""One picture on its way from planes to a file."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from typing import IO, Any

from ...colour.settings import render_settings
from ...core.arrays import Canvas, Planes
from ...core.findings import Finding
from ...core.levels import Level
from ...core.loss import loss_of
from ...core.text import printable
from ...imagepac.pyramid import reduced_planes
from ...pictures import gain_map
from ...pictures.formats import DEFAULT_QUALITY
from ...pictures.resizing import resized, resized_canvas
from ...pictures.tags import SaveOptions, Tags
from ...reader.decoder import Decoded, Decoder
from ...reader.renderer import Renderer, make_renderer
from ..metadata.caption import Caption
from ..provenance.checksums import sha256
from ..provenance.stamp import Stamp, make_stamp, picture_mark, seal
from .specification import OutputSpec
from .tagging import SOFTWARE, captioned, film_note, tags_for


@dataclass(frozen=True)
class Conversion:
    """A decoded picture with its specification, ready to be written. The picture must stay open meanwhile.

    `mark` is the checksum by which releases before 0.3.0 knew a picture.
    """

    pac: Decoder
    spec: OutputSpec
    decoded: Decoded
    renderer: Renderer
    stamp: Stamp
    mark: str
    threads: int

    @property
    def findings(self) -> list[Finding]:
        return self.decoded.findings

    @property
    def film_note(self) -> str:
        return film_note(self.pac.metadata)

    @property
    def takes_largest_level(self) -> bool:
        return self.spec.level is None

    @property
    def size(self) -> tuple[int, int]:
        """The output's width and height."""
        width, height = self.renderer.size(self.decoded.level)
        longest = self.spec.options["size"]
        scale = min(1, longest / max(width, height)) if longest else 1
        return max(1, round(width * scale)), max(1, round(height * scale))

    def write(self, file: IO[bytes]) -> None:
        """Writes the finished file, with its stamp. The file must be empty, and allow reading and seeking."""
        format, options, tags = self.spec.format, self.spec.options, self._tags()
        canvas = resized_canvas(self.renderer.canvas(self.decoded.planes), self.size, self.threads)
        preview = self.screen_canvas(Level.BASE) if format.raw else None
        how = SaveOptions(options["quality"] or DEFAULT_QUALITY, self.threads, options["compression"], preview)
        if options["hdr"]:
            format.save(primary := io.BytesIO(), canvas, tags._replace(described=""), how)
            gains, stops = self.renderer.gain_map(self.decoded.planes, self.threads)
            gain_map.save(file, primary.getvalue(), resized(gains, self.size), stops, tags.described)
        else:
            format.save(file, canvas, tags, how)
        seal(file)

    def write_to_stream(self, stream: IO[bytes]) -> None:
        """Writes the finished file to a stream, which need not be empty or allow seeking."""
        self.write(file := io.BytesIO())
        rest = file.getbuffer()
        while rest:
            taken = stream.write(rest)  # an unbuffered file may take only a part
            rest = rest[taken if isinstance(taken, int) else len(rest) :]

    def with_spec(self, spec: OutputSpec) -> Conversion:
        """The conversion of the same planes to another file."""
        renderer, stamped = _renderer_and_stamped_options(self.pac, spec, self.decoded.level)
        return replace(self, spec=spec, renderer=renderer, stamp=self.stamp._replace(options=stamped))

    def from_smallest_level(self) -> Conversion | None:
        """The conversion that releases up to 0.7.0 made, if it is another: from the smallest level of its size."""
        if self.spec.level or not (size := self.spec.options["size"]):
            return None
        level = next((level for level in self.pac.levels[:-1] if max(self.renderer.size(level)) >= size), None)
        return prepare_conversion(self.pac, self.spec.with_changes(level=level), self.threads) if level else None

    def screen_canvas(self, level: Level) -> Canvas:
        """The picture in 8-bit sRGB, at the size of a level, for a thumbnail or a preview."""
        look = self.spec.look | {"space": "srgb"}
        if self.spec.format.raw:
            look |= {"tone": "auto"}
        return make_renderer(render_settings(look, "uint8"), self.pac).canvas(self._reduced_to(level))

    def source_sha256(self) -> str | None:
        return sha256(self.pac.source.byte_source)

    def rerender(self, stamped: dict[str, Any]) -> tuple[Stamp, bytes]:
        """The stamp and the file that this picture gives with the options of an earlier stamp."""
        spec = self.spec.from_stamp(stamped, self.stamp.options["tone"])
        is_decoded = spec.level is self.decoded.level
        other = self.with_spec(spec) if is_decoded else prepare_conversion(self.pac, spec, self.threads)
        other.write(file := io.BytesIO())
        return other.stamp, file.getvalue()

    def _reduced_to(self, level: Level) -> Planes:
        planes = self.decoded.planes
        while planes.y.shape[1] > level.size[0]:
            planes = reduced_planes(planes)
        return planes

    def _tags(self) -> Tags:
        spec, metadata = self.spec, self.pac.metadata
        software = f"{SOFTWARE} (picture {self.mark}){self.stamp.text()}"
        tags = tags_for(metadata, self.renderer, self.decoded.level, software)
        dpi_on_film = tags.dpi * max(self.size) / max(tags.size) if metadata.scanner_pixel_size else tags.dpi
        tags = tags._replace(taken=spec.taken, size=self.size, dpi=float(spec.options["dpi"] or max(1, dpi_on_film)))
        source = printable(f"{spec.disc}/{self.pac.ref.parts[-1]}") if spec.disc else ""
        caption = spec.caption.over(Caption(date=spec.date))
        return captioned(tags, caption, source, self.film_note, loss_of(self.findings))


def prepare_conversion(pac: Decoder, spec: OutputSpec, threads: int, decoded: Decoded | None = None) -> Conversion:
    """Decodes the picture, healing any damage, unless it is given `decoded`. Nothing is rendered yet."""
    decoded = decoded or pac.decode(spec.level, threads, thorough=True)
    renderer, stamped = _renderer_and_stamped_options(pac, spec, decoded.level)
    return Conversion(pac, spec, decoded, renderer, make_stamp(pac, decoded, stamped), picture_mark(pac), threads)


def _renderer_and_stamped_options(pac: Decoder, spec: OutputSpec, level: Level) -> tuple[Renderer, dict[str, Any]]:
    """The options have the tone and the level that the picture gets, where the specification leaves those open."""
    settings = spec.render_settings()
    renderer, stamped = make_renderer(settings, pac), spec.as_stamped(settings)
    return renderer, stamped | {"tone": stamped["tone"] or renderer.transform.tone.name, "level": level.value}
