"""Laws built from expression text, with densities found by differentiating their cdfs."""

import ast
import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import mpmath
from mpmath import inf, mp, nan

from . import transforms  # noqa: F401 - enrols them
from .arithmetic import CERTAIN, IMPOSSIBLE, Positive, Probability, log
from .catalogue import LINKS, SIGNATURES

PRECISION = 192
# A forward difference errs by half its relative step times the condition number.
_STEP_BITS = 72
# What a difference may lose to a flat cdf, beyond the step, before the precision is raised.
_SPARE_BITS = 24
_MAX_PRECISION = 20_000
_MOST_CANCELLED = 2_048  # bits; a mass below that counts as a gap
_SUPPORT_PRECISION = 2_200  # a sum of two doubles is exact


class Logs(NamedTuple):
    logpdf: Any
    logcdf: Any
    logsf: Any
    loghazard: Any


@dataclass(frozen=True, eq=False)
class Law:
    """An entry of the catalogue over its bases. A free parameter has the value None.

    `logcdf` and `logsf` are good to some 45 digits, `logpdf` and `loghazard` to 21, in units of size plus
    condition number. The last two are nan at an end of the support, as is `loghazard` above it.
    """

    name: str
    bases: tuple["Law", ...]
    values: dict[str, Any]
    options: dict[str, Any]

    @property
    def link(self):
        return self.options["link"] if self.name == "tx" else None

    @cached_property
    def is_proper(self):
        if self.name == "cure" or self.options.get("upper", inf) < inf:
            return self.name != "cure"
        return (any if self.name == "minimum" else all)(base.is_proper for base in self.bases)

    @cached_property
    def may_be_flat(self):
        return any(node.name in ("mixture", "cure") for node in self._walk())

    @cached_property
    def support(self):
        ends = SIGNATURES[self.name].support
        if callable(ends):
            with mp.workprec(_SUPPORT_PRECISION):
                return ends(
                    *(tuple(map(mp.convert, base.support)) for base in self.bases), **self.values, **self.options
                )
        if not self.bases:
            return tuple(self.values.get(end, end) for end in ends)
        if self.link:
            return self.bases[0].support
        return tuple(min(ends) for ends in zip(*(base.support for base in self.bases), strict=True))

    @cached_property
    def parameters(self):
        """Map each name, outermost first and numbered where it recurs, to its law and its name there."""
        seen, found = Counter(), {}
        for node in self._walk():
            for name in node.values:
                seen[name] += 1
                found[name if seen[name] == 1 else f"{name}_{seen[name]}"] = node, name
        return found

    @property
    def free(self):
        return tuple(label for label, (node, name) in self.parameters.items() if node.values[name] is None)

    def bind(self, **values):
        """A copy with those parameters set, which shares the bases that did not change."""
        changes = {}
        for label, value in values.items():
            node, name = self.parameters[label]
            changes.setdefault(node, {})[name] = mp.convert(value)
        return self._changed(changes)

    def logpdf(self, x):
        return self.logs(x).logpdf

    def logcdf(self, x):
        return self.cdf(x).log

    def logsf(self, x):
        return self.cdf(x).log_complement

    def loghazard(self, x):
        return self.logs(x).loghazard

    def cdf(self, x, precision=PRECISION):
        """The cdf as a `Probability`."""
        with mp.workprec(precision):
            x = mp.convert(x)
            return Probability(nan, nan) if mpmath.isnan(x) else _cdf(self, x, precision)

    def logs(self, x, precision=PRECISION):
        with mp.workprec(precision):
            x = mp.convert(x)
            F = self.cdf(x, precision)
            lower, upper = self.support
            if not lower < x < upper:
                logpdf = -inf if x < lower or x > upper else nan
                return Logs(logpdf, F.log, F.log_complement, -inf if x < lower else nan)
            if mpmath.isinf(F.logit):  # so far out that even log(-log(tail)) is beyond the floats
                return Logs(-inf, F.log, F.log_complement, F.logit)
            if self.name in ("mixture", "cure"):  # whose cdf can be flat to any number of digits
                precision += int(min(max(0, mp.mag(F.log_complement)), 1100))  # what the hazard loses
                with mp.workprec(precision):
                    logpdf, F = self._blended_logpdf(x, precision), self.cdf(x, precision)
                    if mpmath.isnan(logpdf):
                        raise ArithmeticError(f"a part ends at {x}, so the density has no one value there")
                    return Logs(logpdf, F.log, F.log_complement, logpdf - F.log_complement)
            loghazard = F.log + self._log_logit_slope(x, precision)  # logit' = f / (F S)
            return Logs(loghazard + F.log_complement, F.log, F.log_complement, loghazard)

    def _blended_logpdf(self, x, precision):
        (share,) = self.values.values()
        weights = [share, 1 - share][-len(self.bases) :]
        parts = (Positive(base.logs(x, precision).logpdf) * w for base, w in zip(self.bases, weights, strict=True))
        return sum(parts, Positive(-inf)).log

    def _log_logit_slope(self, x, precision):
        """The log of the slope of logit F. Its asinh stays smooth even where it grows like exp(exp(x))."""
        step_bits = _STEP_BITS + min(precision - PRECISION, 160) // 4  # curvatures beside an end need a shorter one
        step = mpmath.ldexp(abs(x) or math.ulp(0), -step_bits)
        working = precision
        while working < _MAX_PRECISION:
            with mp.workprec(working):
                here, there = (_cdf(self, point, working).logit for point in (x, x + step))
                level = mpmath.asinh(here)
                rise = mpmath.asinh(there) - level
                lost = max(0, mp.mag(level)) - mp.mag(rise)
                if working - lost >= precision - step_bits - _SPARE_BITS:
                    return log(mpmath.sqrt(1 + here * here) * rise / step)
            working += min(working, 1024)
        raise ArithmeticError(f"the cdf is too flat to differentiate at {x}")

    def _walk(self):
        yield self
        for base in self.bases:
            yield from base._walk()

    def _changed(self, changes):
        bases = tuple(base._changed(changes) for base in self.bases)
        if bases == self.bases and self not in changes:
            return self
        return replace(self, bases=bases, values=self.values | changes.get(self, {}))


@lru_cache(maxsize=4096)  # a step in an outer parameter reuses the values of the bases
def _cdf(law, x, precision):
    """The cdf at an mpf or `Positive` x. `precision` repeats mpmath's, to key the cache."""
    if any(value is None for value in law.values.values()):
        raise ValueError(f"free parameters in {law.name}: {', '.join(law.free)}")
    formula = SIGNATURES[law.name].cdf
    if not law.bases:
        return _baseline_cdf(law, formula, x)
    if callable(SIGNATURES[law.name].support):
        if not _is_inside(law, x) and (law.is_proper or not _is_above(x, law.support[0])):
            return CERTAIN if _is_above(x, law.support[0]) else IMPOSSIBLE
        if law.name == "truncated" and law.may_be_flat:
            return _on_a_plateau(law, x, precision)
        return _transformed(law, x, precision)
    G = _cdf(law.bases[0], x, precision)
    if law.name == "minimum":
        return formula(G, _cdf(law.bases[1], x, precision))
    if mpmath.isinf(G.logit):
        # These links take a logarithm, which could bring a saturated tail back among the floats.
        if law.link not in (None, "odds") and _is_inside(law, x):
            raise OverflowError(f"the tail under link {law.link!r} is beyond the range of the reference")
        return G
    if law.link:
        return formula(G, lambda w: _cdf(law.bases[1], w, precision), law.link)
    return formula(G, **law.values)


def _transformed(law, x, precision):
    with mp.workprec(precision):
        bases = (partial(_cdf, base, precision=precision) for base in law.bases)
        return SIGNATURES[law.name].cdf(x, *bases, **law.values, **law.options)


def _on_a_plateau(law, x, precision):
    """A truncation subtracts cdfs that may agree to any number of digits, so the precision rises until it settles."""
    before, extra = _transformed(law, x, precision), 64
    while extra <= _MOST_CANCELLED:
        now = _transformed(law, x, precision + extra)
        if abs(now.logit - before.logit) <= mpmath.ldexp(1 + abs(now.logit), _SPARE_BITS - precision):
            break
        before, extra = now, 2 * extra
    return now


def _is_above(x, end):
    return x > end if not isinstance(x, Positive) else end <= 0 or x.log > mpmath.log(end)


def _is_inside(law, x):
    lower, upper = law.support
    if isinstance(x, Positive):
        return _is_above(x, lower) and (upper == inf or not _is_above(x, upper))
    return lower < x < upper


def _baseline_cdf(law, formula, x):
    lower = law.support[0]
    if not _is_inside(law, x):
        return CERTAIN if _is_above(x, lower) else IMPOSSIBLE
    if lower == 0:
        return formula(Positive(log(x)), **law.values, **law.options)
    return formula(x.value if isinstance(x, Positive) else x, **law.values)


@lru_cache(maxsize=1024)
def law(text):
    """Build a law from text such as ``wtl_g(weibull(shape=2, scale=3), alpha=2, beta=2)``."""
    return _build(ast.parse(text, mode="eval").body)


def _build(call):
    name = call.func.id
    signature = SIGNATURES[name]
    names = [*signature.bases, *signature.parameters, *signature.options]
    given = dict(zip(names[: len(call.args)], call.args, strict=True))
    given |= {keyword.arg: keyword.value for keyword in call.keywords}
    if unknown := given.keys() - names:
        raise ValueError(f"{name} has no parameter {', '.join(sorted(unknown))}")
    bases = tuple(_build(given.pop(base)) for base in signature.bases)
    literals = {key: ast.literal_eval(node) for key, node in given.items()}
    options = {key: literals[key] for key in signature.options if key in literals}
    if name == "tx" and bases[1].support != LINKS[link := options["link"]]:
        raise ValueError(f"{bases[1].name} does not suit link {link!r}")
    values = {key: mp.convert(literals[key]) if key in literals else None for key in signature.parameters}
    return Law(name, bases, values, options)
