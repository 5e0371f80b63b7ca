"""Image restoration by lp shrinkage. The names in `__all__` are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lprestore.api.blind import estimate_kernel
    from lprestore.api.classifier import SparseClassifier
    from lprestore.api.deblur import deblur
    from lprestore.api.sensing import cs_recover, cs_sample
    from lprestore.api.shrink import shrink
    from lprestore.api.sparse_code import sparse_code
    from lprestore.core.errors import InputError, InputWarning

__version__ = "0.2.0"
__all__ = [
    "InputError",
    "InputWarning",
    "SparseClassifier",
    "cs_recover",
    "cs_sample",
    "deblur",
    "estimate_kernel",
    "shrink",
    "sparse_code",
]

# Imported on first use, so that `lprestore --help` does not wait for NumPy.
_HOMES = {
    "InputError": "core.errors",
    "InputWarning": "core.errors",
    "SparseClassifier": "api.classifier",
    "cs_recover": "api.sensing",
    "cs_sample": "api.sensing",
    "deblur": "api.deblur",
    "estimate_kernel": "api.blind",
    "shrink": "api.shrink",
    "sparse_code": "api.sparse_code",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'lprestore' has no attribute {name!r}")
    return getattr(import_module(f"lprestore.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
