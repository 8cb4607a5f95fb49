"""Safety factors of structural codes by convolution, to a stated and checked accuracy."""

from convsf.errors import AccuracyError, InputError
from convsf.version import __version__

__all__ = ["AccuracyError", "InputError", "__version__"]
