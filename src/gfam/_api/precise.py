"""The public `Precise`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from gfam._base import public
from gfam._base.checks import whole_number

if TYPE_CHECKING:
    from gfam._api.distribution import Distribution

_MOST_DIGITS = 10_000


@contextmanager
def needs_precise() -> Iterator[None]:
    """Around an import that takes the extra `precise`."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ImportError("this needs python-flint and mpmath: pip install 'gfam[precise]'") from error


@public
class Precise:
    """The functions of `dist`, to `digits` proved digits. Made by `Distribution.precise`.

    Each takes one number: an int, a float, a ``Fraction``, a ``Decimal``, an ``mpmath.mpf``, or a decimal as text.
    It returns an ``mpmath.mpf`` whose relative error is below 10^-digits, or raises ``ArithmeticError``. A float
    means that very double, so 0.1 is not ``"0.1"``.

    Examples
    --------
    >>> import gfam, mpmath
    >>> precise = gfam.exponential(scale=1).precise(30)
    >>> print(mpmath.nstr(precise.sf(1), 30), mpmath.nstr(precise.ppf("0.5"), 30))
    0.367879441171442321595523770161 0.693147180559945309417232121458
    """

    def __init__(self, dist: Distribution, digits: int) -> None:
        self.dist, self.digits = dist, whole_number(digits, "digits", 1)
        if self.digits > _MOST_DIGITS:
            raise ValueError(f"digits must be at most {_MOST_DIGITS}, not {digits}")
        dist._law.require_one("a precise value")
        with needs_precise():
            from gfam._evaluation.precise import Evaluator
        self._value = Evaluator(dist._law, self.digits).value

    def __reduce__(self) -> tuple[Any, ...]:
        return Precise, (self.dist, self.digits)

    def __repr__(self) -> str:
        return f"{self.dist!r}.precise({self.digits})"

    def pdf(self, x: Any) -> Any:
        """The density f(x). It is not proved at an end or a corner of the support."""
        return self._value("pdf", x)

    def logpdf(self, x: Any) -> Any:
        """log f(x)."""
        return self._value("logpdf", x)

    def cdf(self, x: Any) -> Any:
        """F(x)."""
        return self._value("cdf", x)

    def logcdf(self, x: Any) -> Any:
        """log F(x)."""
        return self._value("logcdf", x)

    def sf(self, x: Any) -> Any:
        """S(x) = 1 - F(x)."""
        return self._value("sf", x)

    def logsf(self, x: Any) -> Any:
        """log S(x)."""
        return self._value("logsf", x)

    def hazard(self, x: Any) -> Any:
        """f(x) / S(x)."""
        return self._value("hazard", x)

    def loghazard(self, x: Any) -> Any:
        """log(f(x) / S(x))."""
        return self._value("loghazard", x)

    def ppf(self, q: Any) -> Any:
        """The x with F(x) = q."""
        return self._value("ppf", q)
