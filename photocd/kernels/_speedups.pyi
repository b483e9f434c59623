# The signatures are those of the plain twins.
from ._plain import decode_rows as decode_rows
from ._plain import double as double
from ._plain import encode_rows as encode_rows
from ._plain import find_marks as find_marks
from ._plain import from_rgb as from_rgb
from ._plain import reduce as reduce
from ._plain import subtract as subtract
from ._plain import to_rgb as to_rgb
