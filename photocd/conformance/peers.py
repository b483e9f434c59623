"""The decoders and encoders that Debian packages, with the exact commands by which they are judged."""

import shutil
import sys

from ..core.levels import Level
from .encoders import EncoderUnderTest
from .judging import DecoderUnderTest
from .programs import Command

#: What FFmpeg takes from C1 and C2 to centre them on 128.
FFMPEG_CHROMA_OFFSETS = (28, 9)
_FFMPEG = "ffmpeg -v error -lowres {lowres} -f image2 -c:v photocd -i {input} -f rawvideo -pix_fmt yuv420p {output}"
_PILLOW = '-c "import sys, PIL.Image; PIL.Image.open(sys.argv[1]).save(sys.argv[2])" {input} {output}'


def imagemagick() -> str:
    """ImageMagick's command. Debian's own name comes first, since on Windows `convert` is a program for disks."""
    otherwise = "magick" if sys.platform == "win32" else "convert"
    return next((name for name in ("convert-im6", "magick") if shutil.which(name)), otherwise)


def _python(arguments: str) -> Command:
    """A command for the Python that is running, which a table shows simply as `python`."""
    command = Command.parse(f"python {arguments}")
    return command._replace(words=(sys.executable, *command.words[1:]))


def debian_decoders() -> list[DecoderUnderTest]:
    ours = _python("-m photocd convert {input} -o {output} --level {level} --tone clip")
    return [
        DecoderUnderTest("FFmpeg", Command.parse(_FFMPEG), ".yuv", FFMPEG_CHROMA_OFFSETS, Level.X16_BASE),
        DecoderUnderTest(
            "GraphicsMagick", Command.parse("gm convert {input}[{number}] {output}"), max_level=Level.X16_BASE
        ),
        DecoderUnderTest(
            "ImageMagick", Command.parse(imagemagick() + " {input}[{number}] {output}"), max_level=Level.X16_BASE
        ),
        DecoderUnderTest("Pillow", _python(_PILLOW), max_level=Level.BASE),
        DecoderUnderTest("photocd", ours),
    ]


def debian_encoders() -> list[EncoderUnderTest]:
    ours = _python("-m photocd encode {input} -o {output} --level {level}")
    return [
        EncoderUnderTest("GraphicsMagick", Command.parse("gm convert {input} {output}"), max_level=Level.BASE),
        EncoderUnderTest("ImageMagick", Command.parse(imagemagick() + " {input} {output}"), max_level=Level.BASE),
        EncoderUnderTest("photocd", ours),
    ]
