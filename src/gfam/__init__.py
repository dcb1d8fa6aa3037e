"""Generated (G-) families of probability distributions, on vectorised log-space kernels.

>>> import gfam
>>> dist = gfam.wtl_g(gfam.weibull(shape=2, scale=3), alpha=2, beta=2)
>>> print(dist.median().round(4))
2.2459
"""

import sys as _sys
from importlib import import_module as _import_module

from gfam._api import runtime as _runtime  # noqa: F401 - sets the number of threads
from gfam._api.catalogue.registry import ENTRIES as _ENTRIES
from gfam._api.released import ReleasedModules as _ReleasedModules
from gfam._base import VERSION as __version__  # noqa: F401

# The public names, by their modules. The catalogue's are marked `@entry` instead. Those with an underscore are here
# because pickles name them. `__init__.pyi` has the same list, for type checkers.
_NAMES = {
    "_api.catalogue.flexible": ["spline_knots"],
    "_api.distribution": ["Distribution", "_restore_distribution"],
    "_api.embedding": ["get_include"],
    "_api.expansion": ["Expansion", "Proof"],
    "_api.likelihood": ["Likelihood"],
    "_api.ordering": ["stochastic_order"],
    "_api.parse": ["parse"],
    "_api.precise": ["Precise"],
    "_api.runtime": ["get_num_threads", "set_num_threads", "show_config"],
    "_api.to_scipy": ["_random_variable"],
    "_base.estimate": ["Estimate"],
    "_base.warnings": ["AccuracyWarning", "FitWarning"],
    "_evaluation.sample": ["Sample"],
    "_inference.limits": ["Band", "Intervals"],
    "_inference.estimation": ["fit", "regress"],
    "_inference.goodness": ["GoodnessOfFit", "gof"],
    "_inference.profiles": ["Profile"],
    "_inference.record": ["Optimum"],
    "_inference.resampling": ["Bootstrap"],
    "_inference.results": ["load_fit", "Regression", "_restore_regression", "Fit", "_restore_fit"],
    "_optimize.runaway": ["Runaway"],
    "_properties.ordering": ["StochasticOrder"],
    "_properties.shapes": ["HazardShape"],
    "_properties.tails": ["TailBehaviour", "Tails"],
    "_steps.scipy_family": ["_restore_scipy_family"],
    "_studies.compare": ["Comparison", "compare"],
    "_studies.discover": ["Discovery", "discover"],
    "_studies.lr_test": ["LikelihoodRatioTest", "lr_test"],
    "_studies.many": ["Fits", "fit_many"],
    "_studies.posterior": ["Posterior", "posterior"],
    "_studies.simulate": ["Simulation", "simulate"],
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names}
_SUBPACKAGES = ("datasets", "plots")

globals().update({name: entry.function for name, entry in _ENTRIES.items()})
__all__ = sorted(["__version__", *_ENTRIES, *_SUBPACKAGES, *(name for name in _HOMES if not name.startswith("_"))])
_sys.meta_path.append(_ReleasedModules(_sys.modules[__name__]))


def __getattr__(name: str) -> object:
    """What evaluation does not need loads on first use."""
    if name in _SUBPACKAGES:
        return _import_module(f"gfam.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'gfam' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"gfam.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
