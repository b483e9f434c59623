"""One picture on its way from planes to a file."""

import io
from typing import IO, Any, NamedTuple

from ..core.findings import Finding
from ..pictures import gain_map
from ..reader.decoder import Decoded, Decoder
from ..reader.renderer import Renderer, make_renderer
from .provenance.stamp import Stamp, make_stamp, picture_mark, seal
from .request import Request
from .tagging import SOFTWARE, tags_for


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
        return self.request.level is None

    def write(self, file: IO[bytes]) -> None:
        """Writes the finished file, with its stamp. The file must be empty, and allow reading and seeking."""
        request, planes = self.request, self.decoded.planes
        software = f"{SOFTWARE} (picture {self.mark}){self.stamp.text()}"
        tags = tags_for(self.pac.metadata, self.renderer, self.decoded.level, software)._replace(taken=request.taken)
        primary = io.BytesIO() if request.hdr else file
        request.format.save(primary, self.renderer.canvas(planes), tags, request.quality, self.threads)
        if isinstance(primary, io.BytesIO) and request.hdr:
            gain_map.save(file, primary.getvalue(), *self.renderer.gain_map(planes, self.threads))
        seal(file)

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
        other = prepare(self.pac, request, self.threads, self.decoded if request.level is self.decoded.level else None)
        other.write(file := io.BytesIO())
        return other.stamp, file.getvalue()


def prepare(pac: Decoder, request: Request, threads: int, decoded: Decoded | None = None) -> Conversion:
    """Decodes the picture, unless that has been done."""
    decoded = decoded or pac.decode(request.level, threads, thorough=True)
    settings = request.settings()
    renderer = make_renderer(settings, pac)
    options = request.describe(settings)
    options |= {"tone": options["tone"] or renderer.transform.tone.name, "level": decoded.level.value}
    return Conversion(pac, request, decoded, renderer, make_stamp(pac, decoded, options), picture_mark(pac), threads)
