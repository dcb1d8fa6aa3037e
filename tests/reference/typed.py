"""A formula evaluated exactly as typed, by Python and mpmath, at whatever precision its cancellation needs."""

import re
from contextlib import suppress

import mpmath
from mpmath import mp, mpf

NAMES = {name: getattr(mpmath, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "asin", "acos")}
NAMES |= {name: getattr(mpmath, name) for name in ("sinh", "cosh", "tanh", "erf", "erfc", "pi", "e")}
NAMES |= {name: getattr(mpmath, name) for name in ("sec", "csc", "cot", "sech", "asinh", "atanh", "gamma", "beta")}
NAMES |= {
    "log1p": mpmath.log1p,
    "expm1": mpmath.expm1,
    "ndtr": mpmath.ncdf,
    "ndtri": lambda p: mpmath.sqrt(2) * mpmath.erfinv(2 * p - 1),
    "gammaincc": lambda a, z: mpmath.gammainc(a, z, mpmath.inf, regularized=True),
    "gammainc": lambda a, z: mpmath.gammainc(a, 0, z, regularized=True),
    "betainc": lambda a, b, p: mpmath.betainc(a, b, 0, p, regularized=True),
    "mpf": mpf,
}
_STEP, _NUDGE = mpf(2) ** -150, mpf(2) ** -60
_MOST_BITS = 40_000


class Typed:
    """`texts` has the cdf of a baseline in x, and then any number of generators in G."""

    def __init__(self, *texts, **values):
        exact = (re.sub(r"(?<![\w.])[\d.]+(e-?\d+)?", r"mpf('\g<0>')", text.replace("^", "**")) for text in texts)
        self.codes, self.values = [compile(text, "formula", "eval") for text in exact], values

    def cdf(self, x, **moved):
        names = NAMES | {name: mpf(value) for name, value in (self.values | moved).items()} | {"x": x}
        for code in self.codes:
            names["G"] = eval(code, names)
        return names["G"]

    def _logs(self, x, moved):
        step = _STEP * abs(x)
        cdf = self.cdf(x, **moved)
        pdf = (self.cdf(x + step, **moved) - cdf) / step
        if not all(isinstance(value, mpf) and value > 0 for value in (pdf, cdf, 1 - cdf)):
            return None
        sf = 1 - cdf
        with mp.workprec(200):
            logcdf, logsf = (mp.log(p) if p < 0.5 else mp.log1p(-q) for p, q in ((cdf, sf), (sf, cdf)))
            return mp.log(pdf), logcdf, logsf, mp.log(pdf / sf)

    def logs(self, x, **moved):
        """logpdf, logcdf, logsf and loghazard, once two precisions agree on them."""
        before, bits = None, 320 + 4 * abs(mp.mag(x))  # or both might round 1 - G to 1
        while bits < _MOST_BITS:
            with mp.workprec(bits):
                try:
                    now = self._logs(mpf(x), moved)
                except ZeroDivisionError:
                    now = None
            if now and before:
                sizes = (1, abs(now[1]), abs(now[2]), max(1, abs(now[3])))
                if all(abs(a - b) <= size * mpf(2) ** -90 for a, b, size in zip(now, before, sizes, strict=True)):
                    return now
            before, bits = now, bits + 64 if now and not before else 2 * bits
        raise ArithmeticError(f"no precision is enough at {x}")

    def scales(self, x):
        """The size of each log plus its condition number in x and in the parameters."""
        here = self.logs(x)
        with mp.workprec(200):
            others = [self.logs(x * (1 - _NUDGE))]
            for name, value in self.values.items():
                with suppress(ArithmeticError):  # at the end of its domain
                    others.append(self.logs(x, **{name: value * (1 - _NUDGE)}))
            columns = zip(here, *others, strict=True)
            return [float(abs(f) + sum(abs(other - f) for other in rest) / _NUDGE) for f, *rest in columns]
