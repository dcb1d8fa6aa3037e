"""A distribution as one of SciPy's random variables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from scipy import stats

from gfam._base import public

if TYPE_CHECKING:
    from gfam._api.distribution import Distribution

# SciPy's name for each function. Giving it all of them keeps it from deriving one tail from the other.
_FUNCTIONS = {
    "pdf": "pdf",
    "logpdf": "logpdf",
    "cdf": "cdf",
    "logcdf": "logcdf",
    "ccdf": "sf",
    "logccdf": "logsf",
    "icdf": "ppf",
    "iccdf": "isf",
    "ilogcdf": "ilogcdf",
    "ilogccdf": "ilogsf",
    "entropy": "entropy",
}


@public
def _random_variable(dist: Distribution) -> Any:
    dist._law.require_one("to_scipy")

    def moment(order: int, kind: str = "raw") -> Any:
        if kind == "standardized":
            return dist.skewness() if order == 3 else dist.kurtosis() if order == 4 else None
        return dist.moment(order) if kind == "raw" else dist.central_moment(order)

    members = {theirs: getattr(dist, ours) for theirs, ours in _FUNCTIONS.items()} | {
        "__make_distribution_version__": "1.16.0",
        "parameters": (),  # no parameterisation at all; SciPy fails on one that is empty
        "support": {"endpoints": tuple(map(float, dist.support())), "inclusive": (True, True)},
        "moment": staticmethod(moment),
    }
    variable: Any = stats.make_distribution(type(dist._law.expression.name, (), members)())
    variable.__reduce__ = lambda _: (_random_variable, (dist,))  # pickle cannot name a class that is made on the spot
    variable.__repr__ = variable.__str__ = lambda _: f"{dist!r}.to_scipy()"
    return variable()
