"""The public `Likelihood`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from gfam._base import public
from gfam._base.checks import pandas_index, real_array, whole_number
from gfam._base.typing import Array, ArrayLike
from gfam._core import kernels
from gfam._evaluation.data import prepared
from gfam._evaluation.likelihood import LogLikelihood, no_shortcut
from gfam._evaluation.rows import RowLikelihood, refuse_exact_at_ends

if TYPE_CHECKING:
    from gfam._api.distribution import Distribution
    from gfam._api.embedding import CFunction

Theta: TypeAlias = "ArrayLike | Mapping[str, ArrayLike]"

_ARRAY, _LEAST = np.ndarray, -math.inf  # on 100 points, looking these up in their modules is a tenth of a call


@public
class Likelihood:
    """The log-likelihood of a model's free parameters, from `Distribution.likelihood`.

    `theta` holds the parameters on their natural scale: in the order of `free`, or by name, as `fit.params` does.
    Every method also takes an (m, p) array, or m values for each name, and then gives m results. Derivatives are
    always in the order of `free`. An invalid `theta` has the value -inf, and nan derivatives.
    An exact observation at an end of the support counts with the density's limit there, and has no derivatives.
    A result depends on `theta` alone, not on earlier calls or the number of threads. On data in Dask, `pointwise`
    gives a Dask array.

    Attributes
    ----------
    model : Distribution
    free : tuple of str

    Examples
    --------
    >>> import gfam
    >>> like = gfam.exponential().likelihood([1.0, 2.0, 6.0])
    >>> round(like([3.0]), 6)  # -3 log(3) - 3
    -6.295837
    >>> like([[3.0], [-1.0]]).round(6)
    array([-6.295837,      -inf])
    >>> like.hessian({"scale": 3.0}).round(6)
    array([[-0.333333]])
    """

    def __init__(self, model: Distribution, data: Any, compress: bool = True) -> None:
        self.model, self.free, self._compress = model, model.free, compress
        self._loglik = prepared(model._law, data, compress=compress)
        self._shortcuts: list[Callable[..., float]] = [no_shortcut] * 3
        self._rows: RowLikelihood | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self._loglik.data, self._compress)

    def __repr__(self) -> str:
        return f"<Likelihood of {self.model!r} on {self._loglik.data!r}>"

    def __call__(self, theta: Theta) -> Any:
        """The log-likelihood: a float, or m values."""
        if type(theta) is _ARRAY and (value := self._shortcuts[0](theta)) > _LEAST:
            return value
        sums = self._sums(theta, 0)
        return sums.item() if sums.ndim == 1 else sums[:, 0]

    def value_and_grad(self, theta: Theta) -> tuple[Any, Array]:
        """The log-likelihood and its exact gradient."""
        gradient = np.empty(len(self.free))
        if type(theta) is _ARRAY and (value := self._shortcuts[1](theta, gradient)) > _LEAST:
            return value, gradient
        sums = self._sums(theta, 1)
        return (sums.item(0), sums[1:]) if sums.ndim == 1 else (sums[:, 0], sums[:, 1:])

    def hessian(self, theta: Theta) -> Array:
        """The exact Hessian of the log-likelihood; minus it is the observed information."""
        size = len(self.free)
        entries = np.empty(size * size)
        if type(theta) is _ARRAY and self._shortcuts[2](theta, entries) > _LEAST:
            return entries.reshape(size, size)
        sums = self._sums(theta, 2)
        return sums[..., 1 + size :].reshape(*sums.shape[:-1], size, size)

    def pointwise(self, theta: Theta) -> Array:
        """Each observation's share of the log-likelihood, weight and late entry included, in the data's order."""
        return self._loglik.pointwise(self._checked(theta))

    def by_row(self, eta: ArrayLike, order: int = 2) -> tuple[Array, ...]:
        """Each row's log-likelihood (n,), and up to `order` its gradient (n, p) and Hessian (n, p, p) in `eta`.

        `eta` is (n, p): each row's own parameters, on the scale of the model's `links`. A row with invalid parameters
        is nan. One that its parameters make impossible is -inf, with nan derivatives. Neither affects another row.

        Examples
        --------
        >>> import gfam
        >>> like = gfam.exponential().likelihood(gfam.Sample([1.0, 3.0], event=[1, 0]))
        >>> [part.ravel().round(9) for part in like.by_row([[0.0], [0.0]])]  # -event eta - x exp(-eta)
        [array([-1., -3.]), array([0., 3.]), array([-1., -3.])]
        """
        return rows_of(self)(real_array(eta, "eta"), whole_number(order, "order", 0, 2))

    def to_c(self, order: int = 0) -> CFunction:
        """A C function from rows of parameters to the value, and up to `order` the gradient and the Hessian.

        Examples
        --------
        >>> import gfam, numpy as np
        >>> compiled, theta, out = gfam.exponential().likelihood([1, 3]).to_c(order=1), np.ones(1), np.empty(2)
        >>> compiled.function(compiled.handle, 1, theta.ctypes.data, out.ctypes.data), out.round(9)
        (0, array([-4.,  2.]))
        """
        from gfam._api.embedding import CFunction

        loglik = self._in_memory()
        refuse_exact_at_ends(loglik.law, loglik.data)
        return CFunction(kernels.TotalEntry(loglik.total(whole_number(order, "order", 0, 2))))

    def _in_memory(self) -> LogLikelihood:
        if not isinstance(self._loglik, LogLikelihood):
            raise TypeError("by_row and to_c need the data in memory, so compute() the Dask array first")
        return self._loglik

    def _sums(self, theta: Theta, order: int) -> Array:
        """The long way. It compiles the program, which later calls then reach directly."""
        sums = self._loglik.sums(self._checked(theta), order)
        self._shortcuts[order] = self._loglik.shortcut(order)
        return sums

    def _checked(self, theta: Any) -> Array:
        array = self._by_name(theta) if self._has_names(theta) else real_array(theta, "theta")
        array = array if array.ndim else array.reshape(1)
        if array.ndim > 2 or array.shape[-1] != len(self.free):
            raise ValueError(
                f"theta must hold {len(self.free)} values ({', '.join(self.free)}), or rows of them, "
                f"but its shape is {array.shape}"
            )
        return np.ascontiguousarray(array)

    def _has_names(self, theta: Any) -> bool:
        if pandas_index(theta) is None:
            return isinstance(theta, Mapping)
        return set(theta.keys()) == set(self.free)  # with any other labels, pandas objects go by position

    def _by_name(self, theta: Mapping[str, Any]) -> Array:
        takes = f"the free parameters are {', '.join(self.free) or 'none'}"
        if missing := [name for name in self.free if name not in theta]:
            raise ValueError(f"theta lacks {', '.join(missing)}: {takes}")
        for name in set(theta.keys()) - set(self.free):
            if (fixed := self.model.params.get(name)) is None:
                raise ValueError(f"theta has {name!r}, which the model does not: {takes}")
            if np.any(theta[name] != fixed):
                raise ValueError(f"theta has {name}={theta[name]}, but the model fixes it at {fixed}")
        columns = [real_array(theta[name], name) for name in self.free]
        if len({column.shape for column in columns} - {()}) > 1:
            shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(self.free, columns, strict=True))
            raise ValueError(f"the arrays in theta differ in shape: {shapes}")
        return np.stack(np.broadcast_arrays(*columns), axis=-1) if columns else np.empty(0)


def rows_of(like: Likelihood) -> RowLikelihood:
    if like._rows is None:
        loglik = like._in_memory()
        like._rows = RowLikelihood(loglik.law, loglik.data)
    return like._rows
