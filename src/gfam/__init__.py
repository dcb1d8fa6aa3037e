"""Generated (G-) families of probability distributions, on vectorised log-space kernels.

>>> import gfam
>>> dist = gfam.wtl_g(gfam.weibull(shape=2, scale=3), alpha=2, beta=2)
>>> print(dist.median().round(4))
2.2459
"""

import os as _os
import re as _re
import sys as _sys
from importlib import import_module as _import_module

from gfam._api import runtime as _runtime  # noqa: F401 - sets the number of threads
from gfam._api.catalogue.registry import ENTRIES as _ENTRIES
from gfam._api.released import ReleasedModules as _ReleasedModules
from gfam._base import VERSION as __version__  # noqa: F401

with open(_os.path.splitext(__file__)[0] + ".pyi", encoding="utf-8") as _stub:
    _HOMES = {name: home for home, name in _re.findall(r"^from (\S+) import [(\s]*(\w+) as", _stub.read(), _re.M)}

globals().update({name: entry.function for name, entry in _ENTRIES.items()})
__all__ = sorted(["__version__", *_ENTRIES, *(name for name in _HOMES if not name.startswith("_"))])
_sys.meta_path.append(_ReleasedModules(_sys.modules[__name__]))


def __getattr__(name: str) -> object:
    """What evaluation does not need loads on first use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'gfam' has no attribute {name!r}")
    home = _HOMES[name]
    value = globals()[name] = _import_module(f"gfam.{name}") if home == "gfam" else getattr(_import_module(home), name)
    return value


def __dir__() -> list[str]:
    return __all__
