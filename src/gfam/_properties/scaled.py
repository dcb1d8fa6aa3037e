"""Numbers that may lie beyond the doubles, with their errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from gfam._base.typing import Array

EPSILON = 2.0**-52
TOLERANCE = 1e-10


class Scaled:
    """(value +- error) exp(log), in arrays.

    `size` is what the error is judged against. It is |value|, or more where positive and negative parts cancel.
    """

    __slots__ = ("error", "log", "size", "value")

    def __init__(self, value: Any, error: Any = 0.0, size: Any = None, log: Any = 0.0) -> None:
        self.value, self.error, self.log = value, error, log
        self.size = np.abs(value) if size is None else size

    @property
    def converged(self) -> Any:
        return (self.error == 0) | (self.error <= TOLERANCE * self.size)

    def at_scale(self, log: Any) -> Scaled:
        root = np.exp(0.5 * (self.log - log))  # the whole factor may overflow where the product does not
        value, error, size = (np.where(a == 0, 0.0, a * root * root) for a in (self.value, self.error, self.size))
        return Scaled(value, error, size, log)

    def times_exp(self, log: Any) -> Scaled:
        return Scaled(self.value, self.error + EPSILON * np.abs(log * self.value), self.size, self.log + log)

    def logarithm(self) -> Scaled:
        """Judged by its absolute error, unless it is large."""
        log = self.log + np.log(self.value)
        error = -np.log1p(-np.minimum(self.error / self.value, 1)) + EPSILON * np.abs(self.log)
        return Scaled(log, error, np.maximum(np.abs(log), 1))

    def where(self, mask: Any, other: Scaled) -> Scaled:
        """`other` where `mask` holds."""
        pairs = ((other.value, self.value), (other.error, self.error), (other.size, self.size), (other.log, self.log))
        return Scaled(*(np.where(mask, *pair) for pair in pairs))

    def unless(self, verdict: Any) -> Scaled:
        """Overruled where the verdict is not 0, but inf, -inf or nan."""
        return self.where(verdict != 0, Scaled(verdict))

    def __add__(self, other: Scaled) -> Scaled:
        log = np.maximum(self.log, other.log)
        a, b = self.at_scale(log), other.at_scale(log)
        return Scaled(a.value + b.value, a.error + b.error, a.size + b.size, log)

    def __mul__(self, other: Scaled) -> Scaled:
        error = self.error * (np.abs(other.value) + other.error) + other.error * np.abs(self.value)
        return Scaled(self.value * other.value, error, self.size * other.size, self.log + other.log)

    def __pow__(self, power: float) -> Scaled:
        value, share = self.value**power, np.minimum(self.error / np.abs(self.value), 1)
        growth = np.maximum(*(np.abs(np.expm1(power * np.log1p(sign * share))) for sign in (-1, 1)))
        return Scaled(value, np.abs(value) * growth, None, self.log * power)


UNKNOWN = Scaled(np.nan, np.inf)  # not undefined, which is nan with no error


def log_weight(v: Array) -> Array:
    """log(F S), the log-density of the log-odds."""
    return np.asarray(-np.abs(v) - 2 * np.log1p(np.exp(-np.abs(v))))


def pick(value: Any, rows: Any) -> Any:
    """A column that broadcasts against one line of points for each of `rows`."""
    return value[rows, None] if np.ndim(value) else value
