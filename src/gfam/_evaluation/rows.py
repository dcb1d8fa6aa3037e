"""Each row's log-likelihood and its derivatives, where every row has parameters of its own."""

from __future__ import annotations

from typing import Any

import numpy as np

from gfam._base.checks import real_array, refuse
from gfam._base.typing import Array
from gfam._core import kernels
from gfam._evaluation.criterion import Criterion, likelihood_terms
from gfam._evaluation.links import Link, predictor_column
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import fixed_ends


def links_of(law: Law) -> dict[str, Link]:
    return {name: Link(law.slot(name).domain) for name in law.free}


def from_links(law: Law, eta: Any) -> Law:
    """The law whose free parameters, on the scale of their links, are the last axis of `eta`."""
    eta = real_array(eta, "eta")
    if eta.shape[-1:] != (len(law.free),):
        raise ValueError(f"the last axis of eta must hold {', '.join(law.free)}, but its shape is {eta.shape}")
    return law.bind({name: link.inverse(eta[..., k]) for k, (name, link) in enumerate(links_of(law).items())})


def refuse_exact_at_ends(law: Law, sample: Sample) -> None:
    """Raise for an observation whose density is a limit, which no program gives."""
    start, end = fixed_ends(law)
    x = sample.lower
    at_end = (x == sample.upper) & ((x == start) | (x == end)) & (sample._frequencies > 0)
    advice = ". Give it as censored just inside that end, with Sample.intervals"
    refuse(at_end, x, "exactly at an end of the support, where the density has no derivatives", advice)


class RowLikelihood:
    """As a function of eta: for each row of the sample, the free parameters of `law` on the scale of their links."""

    def __init__(self, law: Law, sample: Sample) -> None:
        refuse_exact_at_ends(law, sample)
        self.law, self.shape, slots = law, (len(sample), len(law.free)), law.slots(law.free)
        terms = likelihood_terms(law.chain, sample)
        is_idle = np.ones(len(sample), bool)
        for term in terms:
            term.columns.update(dict.fromkeys(map(predictor_column, slots), term.columns["x"]))  # stand-ins for eta
            is_idle[term.rows] = False
        self._rows = [np.arange(len(sample)) if isinstance(term.rows, slice) else term.rows for term in terms]
        self._idle = np.flatnonzero(is_idle)
        self._criterion = Criterion(law, terms, linked=slots)
        self._entries: dict[int, kernels.ByRow] = {}

    def entry(self, order: int) -> kernels.ByRow:
        if order not in self._entries:
            reach = np.array([link.reach for link in links_of(self.law).values()])
            keeps_nan = self.law.chain.may_lose_digits or not self.law.chain.is_compiled
            total = self._criterion.total(order)
            self._entries[order] = kernels.ByRow(total, self._rows, self._idle, self.shape[0], reach, keeps_nan)
        return self._entries[order]

    def check_shape(self, shape: tuple[int, ...]) -> None:
        if shape != self.shape:
            raise ValueError(
                f"eta must have a row for each observation and a column for each of {', '.join(self.law.free)}, "
                f"which is the shape {self.shape}, not {shape}"
            )

    def __call__(self, eta: Array, order: int) -> tuple[Array, ...]:
        """The values (n,), and up to `order` the gradients (n, p) and the Hessians (n, p, p)."""
        self.check_shape(eta.shape)
        n, p = self.shape
        out = np.empty((sum(p**k for k in range(order + 1)), n))
        self.entry(order).fill(np.ascontiguousarray(eta), out)
        parts = np.split(out, [1, 1 + p])[: order + 1]
        return tuple(part.T.reshape(n, *[p] * k) for k, part in enumerate(parts))
