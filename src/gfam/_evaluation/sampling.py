"""Random draws, as the quantiles of uniform numbers.

Where a quantile takes Newton's method, a long sample is read from polynomials that are fitted to the quantile function
first. They agree with it to rounding, so a seed gives the same draws at any size.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gfam._base.typing import Array
from gfam._core import kernels
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.programs import compile_function
from gfam._model.law import Law

_DRAWS_PER_THREAD = 2**17
_TERMS = 12  # as the kernel has them
_HALVINGS = 9  # of each tail from 1/2, which leaves one draw in 500 to Newton's method
_FEWEST_BITS = 3  # with 8 pieces to a halving, each term of a power or a log is 34 times smaller than the last
_MOST_BITS = 7  # the table then takes 220 kB, and still fits the second-level cache
_DRAWS_PER_NODE = 8  # the least that repays the fit
_NOISE = 8 * np.finfo(float).eps  # of a quantile, relative to its size plus its condition number
_MOST_UNSERVED = 0.02  # of the draws; beyond that share, shorter pieces are tried


class _Table(NamedTuple):
    """The arguments of `kernels.interpolate`."""

    coefficients: Array
    bits: int
    low: float
    high: float


def draw(law: Law, size: int | tuple[int, ...], rng: np.random.Generator) -> Any:
    """A sample of that size. A long one is made piece by piece, to need no second array."""
    law.require_fixed()
    sample = np.empty(size)
    if np.broadcast_shapes(law.shape, sample.shape) != sample.shape:
        raise ValueError(f"size {size} does not match the parameters' shape {law.shape}")
    if law.shape or not sample.shape:
        return evaluate(law, "ppf", rng.random(out=sample))
    flat, table = sample.reshape(-1), _tabulated(law, sample.size)
    piece = _DRAWS_PER_THREAD * (kernels.get_thread_limit() if table is None else 1)
    if len(flat) > _DRAWS_PER_THREAD // 4:  # malloc would return two such arrays to the system, and fault them in anew
        piece = min(piece, (len(flat) + 1) // 2)
    uniform = np.empty(min(piece, len(flat)))
    for start in range(0, len(flat), piece):
        part = flat[start : start + piece]
        if table is None:
            evaluate(law, "ppf", rng.random(out=uniform[: len(part)]), part)
        else:
            _read(law, table, rng.random(out=part))
    return sample


def _read(law: Law, table: _Table, p: Array) -> Array:
    """Replace each probability by its quantile: from the table, or by Newton's method where that has none."""
    left = np.frombuffer(kernels.interpolate(*table, p), np.intp)
    p[left] = evaluate(law, "ppf", p[left])
    return p


def _tabulated(law: Law, draws: int) -> _Table | None:
    table = None
    for bits in range(_FEWEST_BITS, _MOST_BITS + 1):
        if draws < _DRAWS_PER_NODE * (2 * _HALVINGS * _TERMS << bits):
            break
        if not compile_function(law.chain, len(law.values), "ppf", True).iterates:
            break
        table, unserved = _fitted(law, bits, table)
        if unserved < _MOST_UNSERVED:
            break
    return table


def _fitted(law: Law, bits: int, coarser: _Table | None) -> tuple[_Table, float]:
    """The table, and the probability of its pieces that hold a corner, a gap or too steep a rise."""
    nodes, widths, to_chebyshev, to_powers = _layout(bits)
    x = evaluate(law, "ppf", nodes) if coarser is None else _read(law, coarser, nodes.flatten()).reshape(nodes.shape)
    with np.errstate(all="ignore"):
        first, last = x[:, 0], x[:, -1]
        series = (x - first[:, None]) @ to_chebyshev
        scale = np.minimum(np.abs(first), np.abs(last)) + np.abs(last - first) * 2**bits
        failed = ~(np.abs(series[:, -2:]).max(1) <= _NOISE * scale)
        coefficients = series @ to_powers
        coefficients[:, 0] += first
    failed |= ~np.isfinite(coefficients).all(1)
    coefficients[failed] = np.nan
    return _Table(coefficients, bits, np.fmin.reduce(x, None), np.fmax.reduce(x, None)), widths @ failed


@cache
def _layout(bits: int) -> tuple[Array, Array, Array, Array]:
    """Each piece's probabilities and width; and the maps from values to Chebyshev terms, and from those to powers."""
    from numpy.polynomial import chebyshev

    # The ends are nodes, so that no corner can hide. Short mantissas make each probability and its complement exact.
    places = np.round(chebyshev.chebpts2(_TERMS) * 2**24) / 2**24
    halving, piece = np.divmod(np.arange(_HALVINGS << bits), 2**bits)
    widths = 0.5 ** (halving + 2 + bits)
    lower = widths[:, None] * ((2 ** (bits + 1) - piece)[:, None] + (places - 1) / 2)
    to_powers = np.zeros((_TERMS, _TERMS))
    for k, unit in enumerate(np.eye(_TERMS)):
        to_powers[k, : k + 1] = chebyshev.cheb2poly(unit) * 2.0 ** np.arange(k + 1)
    to_chebyshev = np.linalg.inv(chebyshev.chebvander(places, _TERMS - 1)).T.astype(float)
    return np.stack([lower, 1 - lower], 1).reshape(-1, _TERMS), widths.repeat(2), to_chebyshev, to_powers
