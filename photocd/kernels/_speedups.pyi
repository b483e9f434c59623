# The signatures are those of the plain twins.
from ._plain import *  # noqa: F403
