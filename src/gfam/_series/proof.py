"""A proved enclosure of the greatest difference between F and a sum. The manual's page on series has the argument.

The variable is s = log t, where t = -log G. Doubles only choose the pieces; every bound is computed in balls.
"""

from __future__ import annotations

import math

import numpy as np
from flint import arb, arb_mat, arb_poly, arb_series

from gfam._asymptotics.balls import Balls, composed, is_finite, precision, refined
from gfam._base.charts import Chart
from gfam._model.blueprint import literal_chain
from gfam._series.target import Target
from gfam._series.terms import ExpSum

_ORDER = 16  # of the remainder of a Taylor polynomial
_NODES = 6 * _ORDER  # a polynomial can then exceed its values at them by 3%
_BITS = 128
_SLACK = 0.01  # the share of the error that each approximation may add
_MOST_PIECES = 20_000


class _Sum:
    """The terms in ball arithmetic. Each block stays in Chebyshev form, as u times the sum of c_k cos(k angle)."""

    def __init__(self, terms: ExpSum, balls: Balls) -> None:
        self.balls = balls
        self.rates, weights = _balls(-terms.powers), _balls(terms.weights)
        self.table = _taylor_table(self.rates, weights)
        self.blocks = []
        self.at_one = sum(weights, arb(0))  # the sum at G = 1
        self.size = sum(map(abs, weights), arb(0))  # times G to the lowest power, it bounds the sum
        self.slope = sum((abs(weight * rate) for weight, rate in zip(weights, self.rates, strict=True)), arb(0))
        for rate, block in terms.blocks:
            degrees, coefficients = _balls(np.arange(len(block))), _balls(block)
            self.blocks.append((rate, degrees, _taylor_table(degrees, coefficients)))
            for k, c in enumerate(coefficients):  # by Markov's inequality, T_k has a slope of at most k^2
                self.at_one += c
                self.size += abs(c)
                self.slope += abs(c) * rate * (1 + 2 * k * k)

    def series(self, t: arb_series) -> arb_series:
        """The Taylor series of the sum, from that of t."""
        at = t[0]
        total = composed((arb_mat([[(rate * at).exp() for rate in self.rates]]) * self.table).entries(), t)
        for rate, degrees, table in self.blocks:
            log_u = t * -rate
            # cos(angle) = 2 u - 1, in a form that keeps its digits at both ends
            angle = 4 * ((-self.balls.expm1(log_u)).sqrt() * (1 + (log_u * 0.5).exp()).inv()).atan()
            at = angle[0]
            waves = arb_mat([(k * at).sin_cos() for k in degrees]).transpose() * table
            # The derivatives of cos are -sin, -cos, sin and cos in turn.
            taylor = [waves[1 - j % 2, j] * (-1 if j % 4 in (1, 2) else 1) for j in range(_ORDER + 1)]
            total += log_u.exp() * composed(taylor, angle)
        return total


def _balls(numbers: np.ndarray) -> list[arb]:
    return [arb(number) for number in numbers.tolist()]


def _taylor_table(rates: list[arb], weights: list[arb]) -> arb_mat:
    """For each term a row of weight rate^j / j!."""
    columns = [weights]
    for j in range(1, _ORDER + 1):
        columns.append([entry * rate / j for entry, rate in zip(columns[-1], rates, strict=True)])
    return arb_mat(columns).transpose()


class _Prover:
    """`lower` and `upper` enclose the greatest difference on the pieces that have been covered."""

    def __init__(self, target: Target, terms: ExpSum, error: float, tol: float) -> None:
        self.chain, self.balls = literal_chain(target.link.expression), Balls(target.link.values)
        self.sum, self.error = _Sum(terms, self.balls), error
        self.lower = self.upper = arb(0)
        self.tol, self.valid_upto = tol, target.upto
        self.nodes = [(arb(2 * j + 1) / (2 * _NODES)).cos_pi() for j in range(_NODES)]
        self.overshoot = 1 / (arb(_ORDER - 1) / (2 * _NODES)).cos_pi()  # Ehlich and Zeller's factor

    @property
    def slack(self) -> arb:
        """What each approximation may add. For a sum that misses `tol`, it follows the error as that is found."""
        size = self.lower.max(arb(self.tol)) if self.error > self.tol else arb(max(self.error, 1e-300))
        return (size * _SLACK).mid()

    def cdf(self, s: arb_series) -> arb_series:
        """The Taylor series of F, from that of s, which is minus the reversed chart of G."""
        return self.chain.tails(self.balls.change(-s, Chart.REVERSED, Chart.ODDS), self.balls)[0]

    def cdf_at(self, s: arb) -> tuple[arb, int]:
        """F, well within the slack, and the bits that this takes."""
        return refined(lambda: self.cdf(arb_series([s]))[0], lambda cdf: cdf.rad() < self.slack * 1e-6, _BITS, 1)

    def cover(self, s: arb, end: arb, direction: int) -> arb:
        """Bound the difference from `s` to `end`, in pieces as wide as the slack allows. Return F at `end`."""
        here, limit, width = self.cdf_at(s)[0], int(direction < 0), 0.25
        for _ in range(_MOST_PIECES):
            stop = (s + direction * width).mid()
            is_last = not (end - stop) * direction > 0
            stop = end if is_last else stop
            # Once F is as good as at its limit it stays there, however far it is beyond evaluating.
            is_flat = abs(here - limit) < self.slack
            there, bits = (here.union(limit), _BITS) if is_flat else self.cdf_at(stop)
            excess = self._piece(s, stop, here.union(there), bits)
            if excess <= 1:
                if is_last:
                    return there
                s, here = stop, here if is_flat else there
            width *= min(max(0.95 * (excess + 1e-300) ** (-0.75 / _ORDER), 0.3), 2)
            if width < 2.0 ** (30 - _BITS):
                break
        raise ArithmeticError(
            f"no proof was found: near -log G = {s.exp().str(6, radius=False)}, ball arithmetic cannot enclose F"
        )

    def _piece(self, start: arb, stop: arb, values: arb, bits: int) -> float:
        """Bound the difference on a piece where F lies in `values`, if it can be done within the slack.

        Return the remainder as a multiple of the slack.
        """

        def difference(s: arb) -> arb_series:
            variable = arb_series([s, (stop - start) / 2])  # so that the piece is [-1, 1]
            with precision(bits, _ORDER + 1):
                cdf = values if values.rad() < self.slack else self.cdf(variable)
            return self.sum.series(variable.exp()) - cdf

        across = difference(start.union(stop))
        remainder = across[_ORDER].abs_upper()
        if not is_finite(across):
            return math.inf
        if (excess := float(remainder / self.slack)) <= 1:
            taylor = arb_poly(difference((start + stop) / 2).coeffs()[:_ORDER]) + arb(0, remainder)
            samples = taylor.evaluate(self.nodes, algorithm="iter")
            if not all(sample.is_finite() for sample in samples):
                return math.inf
            self.lower = max(self.lower, *(sample.abs_lower() for sample in samples))
            self.include(max(sample.abs_upper() for sample in samples) * self.overshoot, start.max(stop))
        return excess

    def include(self, difference: arb, s: arb) -> None:
        """Take in the bound for a stretch whose least G is at `s`."""
        self.upper = self.upper.max(difference.abs_upper()).upper()
        if not abs(difference) <= self.tol:
            least = (-s.min(arb(7)).exp()).exp().abs_lower()
            self.valid_upto = min(self.valid_upto, math.nextafter(float(least), 0))


def prove(target: Target, terms: ExpSum, error: float, tol: float) -> tuple[float, float, float]:
    """A lower and an upper bound on the greatest difference, and a G up to which `tol` holds."""
    if not (terms.lowest > 0 and (np.diff(terms.powers) > 0).all()):
        raise ValueError("a proof needs powers that are positive and ascending")
    with precision(_BITS, _ORDER + 1), np.errstate(all="ignore"):
        prover = _Prover(target, terms, error, tol)
        total, slack = prover.sum, prover.slack
        # Below t = near the sum is within the slack of its value at G = 1, and above t = far it is within that of 0.
        near = -arb(target.upto).log() if target.upto < 1 else (slack / (total.slope + slack)).lower()
        far = ((total.size / slack + 2).log() / terms.lowest).max(near * 2).upper()
        middle = arb(float(np.nan_to_num(target.quantiles(np.zeros(1))[0]))).max(near).min(far).log()
        prover.include(slack + prover.cover(middle, far.log(), 1).union(0), arb(math.inf))
        last = prover.cover(middle, near.log(), -1)
        if target.upto == 1:
            prover.include(total.at_one + arb(0, slack) - last.union(1), near.log())
            prover.lower = max(prover.lower, (total.at_one - 1).abs_lower())
        if not prover.upper.is_finite():
            raise ArithmeticError("no proof was found: ball arithmetic cannot enclose F in a far tail")
    return math.nextafter(float(prover.lower), 0), math.nextafter(float(prover.upper), math.inf), prover.valid_upto
