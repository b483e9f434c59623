"""The sound cases of the kit: a file for each feature of the specification."""

from .case import Case
from .extension import EXTENSION
from .header import HEADER, WRITERS
from .mixed import MIXED
from .plain import COLOUR, PLAIN_LEVELS
from .quirks import QUIRKS
from .recomposing import CLAMPING, DOUBLING, RESIDUALS
from .streams import STREAMS
from .tables import TABLES

#: Simplest first. A case avoids the features of later ones where it can, so the first to fail names the fault.
_FEATURES = (
    PLAIN_LEVELS,
    COLOUR,
    DOUBLING,
    RESIDUALS,
    CLAMPING,
    TABLES,
    STREAMS,
    HEADER,
    WRITERS,
    EXTENSION,
    MIXED,
    QUIRKS,
)
CASES: dict[str, Case] = {case.name: case for feature in _FEATURES for case in feature.cases}
