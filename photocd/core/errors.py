"""The exceptions, with one class for each cause. The exceptions for damage are in `findings`."""


class PhotoCDError(Exception):
    """Bad data or a request that cannot be met. The message names the file and the cause."""


class NotImagePacError(PhotoCDError):
    """The file is something else. The message says what, if that can be told."""


class UnsupportedError(PhotoCDError):
    """An Image Pac of a kind that this library does not read."""


class LevelError(PhotoCDError, ValueError):
    """No such level exists, or the file does not store it."""


class DiscError(PhotoCDError):
    """A folder, disc image or cue sheet cannot be used."""


class LimitError(DiscError):
    """A source is beyond one of the stated limits."""


class OptionError(PhotoCDError, ValueError):
    """An argument has a value that is not allowed."""


class CurveError(OptionError):
    """A tone curve, a .cube file or an ICC profile cannot be used."""


class PictureError(PhotoCDError, ValueError):
    """An ordinary picture or array cannot be read or used."""


class SizeError(PhotoCDError, ValueError):
    """`max_bytes` cannot be reached. `smallest` is the least that can."""

    smallest: int = 0
