"""The one type that every catalogue function returns. Its methods hand over to the modules that do the work."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np

from gfam._api.properties import Properties
from gfam._base import public
from gfam._base.checks import real_array, whole_number
from gfam._base.typing import Array, ArrayLike, Seed
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sampling import draw
from gfam._model import law as laws
from gfam._model.law import Law

if TYPE_CHECKING:
    from gfam._api.embedding import CFunction
    from gfam._api.expansion import Expansion
    from gfam._api.likelihood import Likelihood
    from gfam._api.precise import Precise


@public
class Distribution(Properties):
    """A distribution, or a model if some of its parameters are free. Immutable, picklable and thread-safe.

    Make one with a catalogue function or with `parse`. The functions of x take any array-like, broadcast it
    against array parameters, and return float64 (a scalar for a scalar); `out` works as in NumPy. Below, F is
    the cdf, S = 1 - F, and f the density.

    Examples
    --------
    >>> import gfam
    >>> model = gfam.wtl_g(gfam.weibull(scale=3), beta=2)
    >>> model.free, model.params
    (('alpha', 'shape'), {'beta': 2.0, 'scale': 3.0})
    >>> model.bind(alpha=2, shape=2).cdf([1, 2, 3]).round(4)
    array([0.0017, 0.2456, 0.9998])
    """

    __slots__ = ()

    def __init__(self, *_: object, **__: object) -> None:
        raise TypeError("make a Distribution with a catalogue function, such as gfam.weibull(), or with gfam.parse")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Distribution is immutable; bind() gives a copy with other parameters")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Distribution is immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore_distribution, (1, self._law.expression.plain(), self._law.parameters)

    def __repr__(self) -> str:
        return repr(self._law)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Distribution) and self._law == other._law

    def __hash__(self) -> int:
        return hash(self._law)

    # Parameters

    @property
    def shape(self) -> tuple[int, ...]:
        """The broadcast shape of the parameters."""
        return self._law.shape

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the free parameters, outermost first. A name that recurs becomes ``name_2``, ``name_3``."""
        return self._law.free

    @property
    def params(self) -> dict[str, Any]:
        """The fixed parameters."""
        return self._law.params

    def bind(self, /, **values: ArrayLike | None) -> Distribution:
        """A copy with the named parameters fixed at `values`. The value None sets a parameter free.

        Examples
        --------
        >>> import gfam
        >>> gfam.hlllw(c=2).bind(beta=1, c=None)
        hlllw(beta=1)
        """
        return wrap(self._law.bind(values))

    @property
    def links(self) -> dict[str, str]:
        """By free parameter, its link to the real line, as in `regress`: "log", "identity" or "logit"."""
        from gfam._evaluation.rows import links_of

        return {name: link.name for name, link in links_of(self._law).items()}

    def from_links(self, eta: ArrayLike) -> Distribution:
        """A copy whose free parameters, on the scale of their `links`, are the last axis of `eta`.

        Examples
        --------
        >>> import gfam
        >>> gfam.normal().links, gfam.normal().from_links([-3, 0])
        ({'loc': 'identity', 'scale': 'log'}, normal(loc=-3, scale=1))
        """
        from gfam._evaluation.rows import from_links

        return wrap(from_links(self._law, eta))

    def support(self) -> tuple[Any, Any]:
        """The ends of the interval on which the density is positive.

        Examples
        --------
        >>> import gfam
        >>> print(*gfam.exp_g(gfam.uniform(scale=3), power=2).support())
        0.0 3.0
        """
        return self._law.support()

    # Functions of x

    def pdf(self, x: ArrayLike, out: Array | None = None) -> Any:
        """The density f(x): 0 outside the support, and its limit at an end.

        Examples
        --------
        >>> import gfam
        >>> gfam.exponential(scale=2).pdf([-1, 0, 2]).round(4)
        array([0.    , 0.5   , 0.1839])
        """
        return evaluate(self._law, "pdf", x, out)

    def logpdf(self, x: ArrayLike, out: Array | None = None) -> Any:
        """log f(x).

        Examples
        --------
        >>> import gfam
        >>> print(gfam.exp_g(gfam.weibull(shape=2, scale=1), power=2).logpdf(1e-200).round(9))
        -1380.164761435
        """
        return evaluate(self._law, "logpdf", x, out)

    def cdf(self, x: ArrayLike, out: Array | None = None) -> Any:
        """F(x) = P(X <= x).

        Examples
        --------
        >>> import gfam
        >>> gfam.log_logistic(shape=1, scale=1).cdf([1, 3]).round(4)
        array([0.5 , 0.75])
        """
        return evaluate(self._law, "cdf", x, out)

    def logcdf(self, x: ArrayLike, out: Array | None = None) -> Any:
        """log F(x).

        Examples
        --------
        >>> import gfam
        >>> print(gfam.frechet(shape=1, scale=1).logcdf(1e-6).round(6))
        -1000000.0
        """
        return evaluate(self._law, "logcdf", x, out)

    def sf(self, x: ArrayLike, out: Array | None = None) -> Any:
        """The survival function S(x) = P(X > x).

        Examples
        --------
        >>> import gfam
        >>> gfam.log_logistic(shape=1, scale=1).sf([1, 3]).round(4)
        array([0.5 , 0.25])
        """
        return evaluate(self._law, "sf", x, out)

    def logsf(self, x: ArrayLike, out: Array | None = None) -> Any:
        """log S(x).

        Examples
        --------
        >>> import gfam
        >>> print(gfam.exp_g(gfam.exponential(scale=1), power=2).logsf(800).round(9))
        -799.306852819
        """
        return evaluate(self._law, "logsf", x, out)

    def hazard(self, x: ArrayLike, out: Array | None = None) -> Any:
        """The hazard rate f(x) / S(x): 0 below the support, and inf above it.

        Examples
        --------
        >>> import gfam
        >>> gfam.rayleigh(scale=1).hazard([1, 50]).round(9)
        array([ 1., 50.])
        """
        return evaluate(self._law, "hazard", x, out)

    def loghazard(self, x: ArrayLike, out: Array | None = None) -> Any:
        """log(f(x) / S(x)), which stays exact where both have underflowed.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.exp_g(gfam.exponential(scale=2), power=3).loghazard(1e12).round(9))
        -0.693147181
        """
        return evaluate(self._law, "loghazard", x, out)

    def cumhazard(self, x: ArrayLike, out: Array | None = None) -> Any:
        """The cumulative hazard -log S(x).

        Examples
        --------
        >>> import gfam
        >>> gfam.weibull(shape=2, scale=1).cumhazard([2, 3]).round(9)
        array([4., 9.])
        """
        return evaluate(self._law, "cumhazard", x, out)

    def reversed_hazard(self, x: ArrayLike, out: Array | None = None) -> Any:
        """The reversed hazard rate f(x) / F(x): inf below the support, and 0 above it.

        Examples
        --------
        >>> import gfam
        >>> gfam.uniform(scale=1).reversed_hazard([0.25, 0.5]).round(9)
        array([4., 2.])
        """
        return evaluate(self._law, "reversed_hazard", x, out)

    # Quantiles and sampling

    def ppf(self, q: ArrayLike, out: Array | None = None) -> Any:
        """The x with F(x) = q; nan for q outside [0, 1].

        Examples
        --------
        >>> import gfam
        >>> gfam.log_logistic(shape=1, scale=1).ppf([0, 0.75, 1, 2]).round(9)
        array([ 0.,  3., inf, nan])
        """
        return evaluate(self._law, "ppf", q, out)

    def isf(self, q: ArrayLike, out: Array | None = None) -> Any:
        """The x with S(x) = q.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.exponential(scale=1).isf(1e-300).round(6))
        690.775528
        """
        return evaluate(self._law, "isf", q, out)

    def ilogcdf(self, logp: ArrayLike, out: Array | None = None) -> Any:
        """The x with log F(x) = logp.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.normal(loc=0, scale=1).ilogcdf(-5000).round(6))
        -99.944748
        """
        return evaluate(self._law, "ilogcdf", logp, out)

    def ilogsf(self, logp: ArrayLike, out: Array | None = None) -> Any:
        """The x with log S(x) = logp.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.weibull(shape=2, scale=1).ilogsf(-1e6).round(6))
        1000.0
        """
        return evaluate(self._law, "ilogsf", logp, out)

    def median(self) -> Any:
        """The x with F(x) = 1/2.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.log_logistic(shape=4, scale=7).median())
        7.0
        """
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The interval that leaves (1 - confidence) / 2 in each tail.

        Examples
        --------
        >>> import gfam, numpy as np
        >>> np.round(gfam.normal(loc=0, scale=1).interval(0.95), 4)
        array([-1.96,  1.96])
        """
        level = real_array(confidence, "confidence")
        if ((level < 0) | (level > 1)).any():
            raise ValueError(f"confidence must be between 0 and 1, not {confidence!r}")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Any:
        """Random draws, as ``ppf`` of uniform numbers. `rng` is a seed or a ``numpy.random.Generator``.

        Examples
        --------
        >>> import gfam
        >>> gfam.weibull(shape=2, scale=3).rvs(3, rng=0).round(4)
        array([3.0198, 1.6822, 0.6136])
        """
        return draw(self._law, self.shape if size is None else size, np.random.default_rng(rng))

    # Data

    def loglik(self, data: Any) -> Any:
        """The sum of log f(x) over exact data, or the log-likelihood of a `Sample`.

        An array is summed where it lies, with no temporary of its size. Array parameters with one value for each
        observation are paired with them. Those of any other shape, such as (m, 1), each get a sum over all the data.

        Examples
        --------
        >>> import gfam
        >>> round(gfam.exponential(scale=1).loglik([1, 2, 3]), 9)
        -6.0
        >>> round(gfam.exponential(scale=[1, 2, 3]).loglik([1, 2, 3]), 4)  # -3 - log(6)
        -4.7918
        """
        from gfam._evaluation.data import loglik

        return loglik(self._law, data)

    def pointwise(self, data: Any) -> Array:
        """Each observation's share of `loglik`, weight and late entry included. Array parameters are paired with them.

        Examples
        --------
        >>> import gfam
        >>> gfam.exponential(scale=[1, 2]).pointwise(gfam.Sample([3, 3], event=[1, 0])).round(9)
        array([-3. , -1.5])
        """
        self._law.require_fixed()
        return self.likelihood(data).pointwise([])

    def likelihood(self, data: Any, compress: bool = True) -> Likelihood:
        """The log-likelihood as a function of the free parameters, with exact derivatives.

        `data` is an array-like, a `Sample`, SciPy's ``CensoredData`` or a Dask array, and is prepared once.
        A fixed parameter may be an array with one value for each observation, such as a known exposure.

        A large sample is compressed, so that a call costs the same for any number of observations. Each call checks
        that this changes nothing beyond rounding. With ``compress=False``, every call sums every observation.

        Examples
        --------
        >>> import gfam
        >>> like = gfam.hlllw().likelihood(gfam.datasets.load("kevlar"))
        >>> round(like([0.78, 0.53, 2.22]), 3)
        -101.787
        """
        from gfam._api.likelihood import Likelihood

        return Likelihood(self, data, compress)

    # Other distributions

    def order_statistic(self, i: ArrayLike, n: ArrayLike) -> Distribution:
        """The i-th smallest of n independent draws, whose cdf is I(F; i, n - i + 1). Both may be arrays.

        Examples
        --------
        >>> import gfam
        >>> print(gfam.uniform(scale=1).order_statistic(2, 3).cdf(0.5).round(9))
        0.5
        """
        ranks, sizes = _counts(i, "i"), _counts(n, "n")
        if np.any(is_beyond := ranks > sizes):
            rank, size = (np.broadcast_to(count, np.shape(is_beyond))[is_beyond].flat[0] for count in (ranks, sizes))
            raise ValueError(f"i must be between 1 and n, but i is {rank:.0f} and n is {size:.0f}")
        return compose("order_statistic", [self], {}, i=ranks, n=sizes)

    def expansion(
        self,
        tol: float = 1e-10,
        method: Literal["auto", "taylor", "fitted"] = "auto",
        upto: float = 1.0,
        max_terms: int = 2000,
        *,
        exact: bool = True,
    ) -> Expansion:
        """F as a sum of weights[k] G^powers[k], where G is the cdf of the innermost baseline.

        The sum is to be within `tol` of F for G in [0, `upto`], in at most `max_terms` terms. If none is, the best
        comes with an `AccuracyWarning` that says why. The method ``"taylor"`` gives the exact series about G = 0,
        which often diverges; ``"fitted"`` gives weights by least squares; ``"auto"`` tries them in that order.

        A steep F needs weights that cancel by more than doubles can hold. They are taken if no others will do, and
        are then fractions; ``exact=False`` insists on doubles.

        Examples
        --------
        >>> import gfam
        >>> series = gfam.half_logistic_g(gfam.weibull(shape=2, scale=3)).expansion()
        >>> series.method, series.powers[:3], series.weights[:3]
        ('taylor', array([1., 2., 3.]), array([0.5  , 0.25 , 0.125]))
        """
        from gfam._api.expansion import Expansion
        from gfam._series.expand import expand

        outcome = expand(self._law, tol, method, upto, max_terms, exact)
        return Expansion(self, wrap(outcome.base), *outcome.stored)

    def taylor(self, n: int) -> Expansion:
        """The first `n` terms of the series of F about G = 0 whose weights are not zero; fewer if the series ends.

        These are the weights that papers print. The whole series converges only for G below its `radius`.

        Examples
        --------
        >>> import gfam
        >>> series = gfam.odd_log_logistic_g(gfam.weibull(shape=2, scale=3), alpha=2).taylor(4)
        >>> series.powers, series.weights, round(series.radius, 3)
        (array([2., 3., 4., 6.]), array([ 1.,  2.,  2., -4.]), 0.707)
        """
        from gfam._api.expansion import Expansion
        from gfam._series.expand import taylor

        outcome = taylor(self._law, n)
        return Expansion(self, wrap(outcome.base), *outcome.stored)

    def precise(self, digits: int = 50) -> Precise:
        """The density, cdf, hazard and quantiles to `digits` proved digits. It needs the extra ``precise``.

        Examples
        --------
        >>> import gfam, mpmath
        >>> print(mpmath.nstr(gfam.half_logistic_g(gfam.exponential(scale=1)).precise(30).cdf(2), 30))  # tanh(1)
        0.761594155955764888119458282605
        """
        from gfam._api.precise import Precise

        return Precise(self, digits)

    def to_scipy(self) -> Any:
        """This distribution as a SciPy random variable, for ``scipy.stats.truncate``, ``Mixture`` and the like.

        Examples
        --------
        >>> import gfam, scipy.stats
        >>> tail = scipy.stats.truncate(gfam.exponential(scale=1).to_scipy(), lb=1000)
        >>> print(tail.logccdf(1003).round(9))
        -3.0
        """
        from gfam._api.to_scipy import _random_variable

        return _random_variable(self)

    def to_c(self, name: str = "logpdf") -> CFunction:
        """The function `name`, such as "logpdf", "sf" or "ppf", as a C function that needs no GIL.

        The result has `function`, a ctypes pointer, and `handle`, which are valid while it lives. ``gfam.h``, in
        `get_include`, documents the call.

        Examples
        --------
        >>> import gfam, numpy as np
        >>> logpdf, x, out = gfam.exponential(scale=1).to_c("logpdf"), np.array([2.0, -1.0]), np.empty(2)
        >>> logpdf.function(logpdf.handle, 2, x.ctypes.data, out.ctypes.data), out
        (0, array([ -2., -inf]))
        """
        from gfam._api.embedding import function_to_c

        return function_to_c(self._law, name)


def _counts(value: Any, name: str) -> Any:
    """A whole number of at least 1, or an array of them."""
    if np.ndim(value) == 0:
        counts: Any = whole_number(value, name, 1)
        largest = counts
    else:
        counts = real_array(value, name)
        if not (is_whole := (counts >= 1) & (counts == np.floor(counts))).all():
            raise ValueError(f"{name} must be whole numbers of at least 1, not {counts[~is_whole][0]:g}")
        largest = np.max(value, initial=1)
    if largest > 2**53:
        raise ValueError("i and n must be at most 2**53, up to which a double counts exactly")
    return counts


def wrap(law: Law) -> Distribution:
    dist = object.__new__(Distribution)
    object.__setattr__(dist, "_law", law)
    return dist


def law_of(dist: Distribution) -> Law:
    return dist._law


def compose(name: str, bases: Sequence[Any], parameters: dict[str, Any], /, **options: Any) -> Distribution:
    """The catalogue entry `name` over `bases`, with its `parameters` in catalogue order."""
    for base in bases:
        if not isinstance(base, Distribution):
            hint = f"{base.__name__}()" if callable(base) and hasattr(base, "__name__") else "gfam.from_scipy(...)"
            raise TypeError(f"the base of {name} must be a Distribution, not {type(base).__name__}; try {hint}")
    return wrap(laws.compose(name, [base._law for base in bases], parameters, options))


@public
def _restore_distribution(version: int, tree: tuple[Any, ...], values: tuple[Any, ...]) -> Distribution:
    if version != 1:
        raise ValueError(f"this distribution was pickled in format {version}, by a newer gfam")
    return wrap(laws.restore(tree, values))
