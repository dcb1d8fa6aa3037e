"""Values to many digits, against the reference in mpmath."""

import math
import pickle
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import scipy.stats
from cases import BASELINES, GENERATORS, seeded, spell, spread, wrap
from mpmath import mp, mpf
from reference import law
from reference.typed import NAMES

import gfam

UNIFORM = gfam.uniform(scale=1)
W, U = "weibull(shape=1.5, scale=2)", "uniform(scale=3)"
COMBINED = [
    f"truncated({W}, lower=1, upper=4)",
    f"truncated(cure({U}, cured=0.3), lower=1)",
    f"negated(truncated({W}, upper=2))",
    f"mixture({W}, shifted({U}, loc=1), weight=0.3)",
    f"maximum(reciprocal({W}), {U})",
    f"minimum(log_of({W}), {U})",
    f"exp_of(scaled(powered({W}, power=2), scale=0.5))",
]


def models():
    for name in [*BASELINES, *GENERATORS]:
        rng = seeded("precise", name)
        yield spell(name, spread(rng, 0.4)) if name in BASELINES else wrap(name, W, rng, spread(rng, 0.4))


@pytest.mark.parametrize("text", [*models(), *COMBINED])
def test_every_step(text):
    dist, reference = gfam.parse(text), law(text)
    precise = dist.precise(40)
    with mp.workdps(120):
        for q in (1e-5, 0.55):
            x = precise.ppf(q)
            cdf, below, above = (reference.cdf(x + k * x * mpf("1e-35"), 400).value for k in (0, -1, 1))
            pdf = (above - below) / (2 * x * mpf("1e-35"))
            assert abs(cdf - q) < 1e-40 * abs(x) * pdf
            for name, value in {"cdf": cdf, "sf": 1 - cdf, "pdf": pdf, "hazard": pdf / (1 - cdf)}.items():
                assert abs(getattr(precise, name)(x) / value - 1) < 1e-40
                assert abs(getattr(precise, f"log{name}")(x) / mpmath.log(value) - 1) < 1e-40


@pytest.mark.parametrize(
    "rising",
    [
        "exp(U) + log(U) + sqrt(U) + pi**U + expm1(U) + log1p(U) + e * U",
        "sin(U) - cos(U) + tan(U) + sec(U) - csc(U) - cot(U)",
        "atan(U) + asin(U) - acos(U) + asinh(U) + atanh(U)",
        "sinh(U) + cosh(U) + tanh(U) - sech(U)",
        "erf(U) - erfc(U) + ndtr(U)",
        "gammainc(5 / 2, U) - gammaincc(2, U) + betainc(3 / 2, 2, U) * beta(3, 2) * gamma(5 / 2)",
    ],
)
def test_every_function_of_a_formula(rising):
    rising = rising.replace("U", "(G / 2 + 1 / 4)")
    first, last = (f"({rising.replace('G', end)})" for end in "01")
    text = f"({rising} - {first}) / ({last} - {first})"
    precise = gfam.formula_g(UNIFORM, text).precise(40)
    with mp.workdps(80):
        cdf, pdf = mpmath.taylor(lambda g: eval(text, NAMES | {"G": g}), mpf(0.3), 1)
        assert abs(precise.cdf(0.3) / cdf - 1) < 1e-40
        assert abs(precise.pdf(0.3) / pdf - 1) < 1e-40


def test_the_normal_quantile_in_a_formula():
    typed = gfam.formula_g(gfam.normal(0, 1), "ndtr(2 * ndtri(G) + 1)").precise()
    with mp.workdps(80):
        assert abs(typed.pdf(0.25) / (2 * mpmath.npdf(1.5)) - 1) < 1e-50


def test_a_typed_constant_is_its_decimal_and_a_parameter_is_its_double():
    with mp.workdps(80):
        assert abs(gfam.formula_g(UNIFORM, "G**0.1").precise().cdf(0.5) - 2 ** -mpf("0.1")) < 1e-50
        assert abs(gfam.formula_g(UNIFORM, "G**a", a=0.1).precise().cdf(0.5) - 2 ** -mpf(0.1)) < 1e-50


def test_far_tails():
    precise = gfam.ehlow_tl_g(gfam.exponential(scale=1), 1, 1, 1).precise()  # F = tanh(expm1(2 x) / 2)
    with mp.workdps(200):
        assert abs(precise.logsf(100) / (mpmath.log(2) - mpmath.expm1(200)) - 1) < 1e-50
        assert abs(precise.ppf("1e-1000") / mpf("1e-1000") - 1) < 1e-50


def test_each_kind_of_number_means_itself():
    precise = UNIFORM.precise()
    with mp.workdps(80):
        for x in ("0.1", Decimal("0.1"), Fraction(1, 10), mpf("0.1")):
            assert abs(precise.cdf(x) - mpf("0.1")) < 1e-51
        assert abs(precise.cdf(np.float32(0.1)) - float(np.float32(0.1))) < 1e-51
    assert gfam.normal(0, 1).precise().cdf(mpf(-1)) < 0.5
    assert mpmath.isnan(precise.cdf(math.nan))


def test_ends_of_the_support():
    precise = UNIFORM.precise()
    assert [precise.cdf(x) for x in (-math.inf, 0, 1, 2)] == [0, 0, 1, 1]
    assert [precise.pdf(2), precise.logpdf(-1), precise.hazard(2), precise.logsf(1)] == [0, -mp.inf, mp.inf, -mp.inf]
    assert [precise.ppf(0), float(precise.ppf(1)), gfam.normal(0, 1).precise().ppf(0.5)] == [0, 1, 0]
    assert gfam.cure(UNIFORM, 0.5).precise().ppf(0.75) == mp.inf
    with pytest.raises(ArithmeticError, match="an end or a corner"):
        precise.pdf(0)


def test_it_pickles_and_leaves_the_libraries_settings_alone():
    before = flint.ctx.prec, flint.ctx.cap, mp.prec
    precise = gfam.gamma(2.5, 1).precise(100)
    assert pickle.loads(pickle.dumps(precise)).cdf(1) == precise.cdf(1)
    assert (flint.ctx.prec, flint.ctx.cap, mp.prec) == before


@pytest.mark.parametrize(
    ("call", "error", "reason"),
    [
        (lambda: gfam.exp_g(gfam.from_scipy(scipy.stats.t(3)), 2).precise(), ValueError, "SciPy"),
        (lambda: gfam.weibull(2).precise(), ValueError, "free parameters"),
        (lambda: gfam.weibull(2, [1, 2]).precise(), ValueError, "scalar"),
        (lambda: UNIFORM.precise(0), ValueError, "digits"),
        (lambda: UNIFORM.precise(10**9), ValueError, "digits"),
        (lambda: UNIFORM.precise().cdf([1, 2]), TypeError, "one real number"),
        (lambda: UNIFORM.precise().ppf(2), ValueError, "between 0 and 1"),
    ],
)
def test_refusals(call, error, reason):
    with pytest.raises(error, match=reason):
        call()
