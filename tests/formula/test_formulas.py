"""Typed formulas beside mpmath, which evaluates the same text at whatever precision it needs."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference.typed import Typed

import gfam

BASE, BASE_TEXT = gfam.log_logistic(shape=2, scale=1), "x**2 / (1 + x**2)"
SIGNED = {"lam": (-1, 1), "mu": (-math.inf, math.inf)}
LOGS = ("logpdf", "logcdf", "logsf", "loghazard")
GENERATORS = {
    "1 - (1 - G**a)**b": {"a": 0.7, "b": 2.2},
    "(1 - (1 - G)**a)**b": {"a": 3.1, "b": 0.45},
    "1 - exp(-((1 - (1 - G)**2)**a / (1 - (1 - (1 - G)**2)**a))**b)": {"a": 1.3, "b": 0.6},
    "sin(pi / 2 * G**a)": {"a": 1.7},
    "tan(pi / 4 * G)": {},
    "sin(pi / 2 * sin(pi / 2 * sin(pi / 2 * sin(pi / 2 * sin(pi / 2 * sin(pi / 2 * G))))))": {},
    "4 / pi * atan(G**a)": {"a": 0.8},
    "1 - 2 / pi * acos(G)": {},
    "sinh(a * G) / sinh(a)": {"a": 1.4},
    "(cosh(a * G) - 1) / (cosh(a) - 1)": {"a": 0.9},
    "tanh(a * G / (1 - G))": {"a": 0.6},
    "erf(G / (1 - G))": {},
    "ndtr((log(G / (1 - G)) - mu) / s)": {"mu": -0.4, "s": 1.6},
    "gammainc(a, G / (1 - G))": {"a": 2.3},
    "betainc(a, b, (1 - (1 - G)**2)**c)": {"a": 1.2, "b": 0.7, "c": 1.5},
    "(1 + lam) * G - lam * G**2": {"lam": -0.6},
    "3 * G**2 - 2 * G**3": {},
    "G + lam * G * (1 - G) * (1 - 2 * G)": {"lam": 0.4},
    "(a**G - 1) / (a - 1)": {"a": 0.3},
    "G * a**G / a": {"a": 1.9},
    "(exp(a * G**2) - 1) / (exp(a) - 1)": {"a": 1.1},
    "log(1 + a * G) / log(1 + a)": {"a": 2.5},
    "G * (1 - log(G))": {},
    "G + (1 - G) * log(1 - G)": {},
    "1 - (1 - G)**G": {},
    "G**(1 - G)": {},
    "1 - (1 - a / (1 + a) * log(1 - G)) * (1 - G)**a": {"a": 0.8},
    "1 - (1 + a * G / (1 - G)) * exp(-a * G / (1 - G))": {"a": 1.2},
    "G**a / (G**a + (1 - G)**b)": {"a": 0.6, "b": 1.8},
    "G**(a * b) / (G**(a * b) + (1 - G**b)**a)": {"a": 1.4, "b": 0.7},
    "(1 - (1 - G)**a) / (1 + (1 - G)**a)": {"a": 2.4},
    "1 - exp(1 - (1 + a * G / (1 - G))**b)": {"a": 0.5, "b": 0.7},
    "1 - exp(-a * (-log(1 - G))**b)": {"a": 1.5, "b": 0.6},
    "(1 - exp(-a * G**b)) / (1 - exp(-a))": {"a": 2.1, "b": 1.3},
    "2 * G / (1 + sqrt(G))": {},
    "sqrt(1 - (1 - G)**2)": {},
    "(sin(pi / 2 * G) + 1 - cos(pi / 2 * G)) / 2": {},
    "G - sin(2 * pi * G) / (4 * pi)": {},
    "(1 - cos(pi * G)) / 2": {},
    "(2**(G**a) - 1)**b": {"a": 1.2, "b": 0.8},
    "1 - (1 - G) / (1 + G)**a": {"a": 1.7},
    "sec(pi / 3 * G**a) - 1": {"a": 0.8},
    "exp(-a * cot(pi / 2 * G))": {"a": 0.7},
    "exp(1 - csc(pi / 2 * G))": {},
    "sech(a * log(G)) * exp(1 - sech(a * log(G)))": {"a": 2.16},
    "asinh(a * G) / asinh(a)": {"a": 1.6},
    "atanh(G / 2)**a / atanh(1 / 2)**a": {"a": 1.3},
    "log1p(a * G) / log1p(a)": {"a": 0.4},
    "expm1(a * G) / expm1(a)": {"a": 2.4},
    "gammaincc(2, -a * log(G))": {"a": 1.9},
    "gammaincc(3, (1 - G) / G**2)": {},
    "1 - (1 - G)**gamma(a)": {"a": 2.7},
    "G**(1 / beta(a, b))": {"a": 1.2, "b": 0.7},
    "ndtr(a * ndtri(G) - mu)": {"a": 1.3, "mu": 0.4},
}
BASELINES = {
    "1 - (1 + a + a * x) / (1 + a) * exp(-a * x)": {"a": 0.7},
    "1 - (1 + a * x * (a * x + 2) / (a**2 + 2)) * exp(-a * x)": {"a": 1.3},
    "1 - (1 + a * x + (a * x)**2 / 2) * exp(-a * x)": {"a": 0.9},
    "1 - exp(a * x - (exp(a * x) - 1) / a)": {"a": 0.6},
    "1 - exp(x + 1 - exp(x))": {},
    "1 - exp(a * (1 - exp(x**b)))": {"a": 0.4, "b": 0.6},
    "1 - exp(-exp(a * x - b / x))": {"a": 0.3, "b": 1.1},
    "1 - exp(-a * x - b * x**2 / 2)": {"a": 0.5, "b": 1.5},
    "1 - exp(-a * x - b / c * (exp(c * x) - 1))": {"a": 0.2, "b": 0.4, "c": 0.9},
    "1 - 3 * exp(-2 * x / a) + 2 * exp(-3 * x / a)": {"a": 1.4},
    "(1 + (x / b)**(-a))**(-c)": {"a": 2.5, "b": 0.8, "c": 0.6},
    "(1 - exp(-a * x)) / (1 + b * exp(-a * x))": {"a": 1.2, "b": 3},
    "(1 - exp(-b * x)) * exp(-a * exp(-b * x))": {"a": 2, "b": 0.7},
    "erf(x / (a * sqrt(2)))": {"a": 1.5},
    "erfc(sqrt(a / (2 * x)))": {"a": 0.8},
    "erf(x / sqrt(2)) - sqrt(2 / pi) * x * exp(-x**2 / 2)": {},
    "ndtr((sqrt(x / b) - sqrt(b / x)) / a)": {"a": 0.5, "b": 2},
    "1 - 1 / cosh(a * x)": {"a": 0.7},
    "1 - log(1 + a * exp(-x)) / log(1 + a)": {"a": 1.8},
    "x / sqrt(1 + x**2)": {},
}


def within_domains(values):
    return {name: SIGNED[name] for name in values if name in SIGNED}


def assert_matches(dist, exact, depths=(0.7, 6, 45, 400, 900)):
    """To 1e-11 of size plus condition number, where each tail is exp(-depth)."""
    logs = -np.array(depths, float)
    x = np.r_[dist.ilogcdf(logs), dist.ilogsf(logs)]
    x = x[(np.abs(x) > 1e-300) & (np.abs(x) < 1e300)]
    assert len(x) >= 4
    for point in x.tolist():
        want, scales = np.array(exact.logs(point), float), np.add(exact.scales(point), [1, 1e-300, 1e-300, 1])
        got = [getattr(dist, name)(point) for name in LOGS]
        assert (np.abs(got - want) <= 1e-11 * scales).all(), f"at {point}: {got}, not {want.tolist()}"
        depth = min(want[1:3]) if min(want[1:3]) < -1 else -0.7
        assert np.isclose(depth, logs, rtol=1e-8).any(), f"the quantile {point} has a tail of exp({depth})"


@pytest.mark.parametrize("text", GENERATORS)
def test_a_generator_holds_in_both_tails(text):
    values = GENERATORS[text]
    assert_matches(gfam.formula_g(BASE, text, within_domains(values), **values), Typed(BASE_TEXT, text, **values))


@pytest.mark.parametrize("text", BASELINES)
def test_a_baseline_holds_in_both_tails(text):
    assert_matches(gfam.formula(cdf=text, **BASELINES[text]), Typed(text, **BASELINES[text]))


@pytest.mark.parametrize(
    "text", ["1 / 2 + atan(x) / pi", "(1 + tanh(x + x**3)) / 2", "1 / 2 + x / (2 * sqrt(2 + x**2))"]
)
def test_a_baseline_on_the_real_line(text):
    assert_matches(gfam.formula(cdf=text, support=(-np.inf, np.inf)), Typed(text), depths=(2, 6, 45, 400))


def test_the_three_forms_of_a_baseline_agree():
    x, hazard = np.array([1e-200, 1e-3, 0.7, 30]), "(x**2 + x * exp(x))"
    for form in ({"cdf": f"1 - exp(-{hazard})"}, {"sf": f"exp(-{hazard})"}, {"cumhazard": hazard}):
        assert_allclose(gfam.formula(**form).logsf(x), -(x**2 + x * np.exp(x)), rtol=1e-13)


def test_formulas_and_generators_stack_in_any_order():
    lindley, sine = "1 - (1 + x / 2) * exp(-x)", "sin(pi / 2 * G)"
    dist = gfam.lehmann_g(gfam.formula_g(gfam.exp_g(gfam.formula(cdf=lindley), 0.6), sine), 1.5)
    assert_matches(dist, Typed(lindley, "G**0.6", sine, "1 - (1 - G)**1.5"))


@pytest.mark.parametrize("text", [text for text in GENERATORS if GENERATORS[text]][::3])
def test_derivatives_are_exact(text):
    values, x = GENERATORS[text], [0.03, 0.8, 2.5]
    exact, theta = Typed(BASE_TEXT, text, **values), list(values.values())
    model = gfam.formula_g(BASE, text, within_domains(values))
    assert set(model.free) == set(values)

    def total(*moved):
        named = dict(zip(values, moved, strict=True))
        return sum(exact.logs(point, **named)[0] for point in x) + exact.logs(x[-1], **named)[2]

    def derivative(*names):
        return float(mpmath.diff(total, theta, [names.count(name) for name in values], h=2.0**-25))

    like = model.likelihood(gfam.Sample([*x, x[-1]], [1, 1, 1, 0]))
    with mpmath.workprec(150):
        gradient = [derivative(a) for a in model.free]
        hessian = [[derivative(a, b) for a in model.free] for b in model.free]
    assert_allclose(like.value_and_grad(values)[1], gradient, rtol=1e-10, atol=1e-12)
    assert_allclose(like.hessian(values), hessian, rtol=1e-9, atol=1e-11)


def test_an_end_of_the_support_may_be_a_parameter():
    pareto = gfam.formula(cdf="1 - (k / x)**a", support=("k", np.inf), k=2, a=3)
    assert_allclose([pareto.cdf(1), pareto.sf(4), pareto.ppf(0), pareto.mean()], [0, 1 / 8, 2, 3], rtol=1e-10)
    assert_allclose(pareto.logcdf(2 + 2.0**-40), math.log(3 * 2.0**-41), rtol=1e-12)


def test_moments_exist_as_the_tails_say():
    """The upper tail of the sine of a Lomax is like x^(-2 shape)."""
    dist = gfam.formula_g(gfam.lomax(shape=0.75, scale=1), "sin(pi / 2 * G)")
    mean = mpmath.quad(
        lambda t: 2 * mpmath.sin(mpmath.pi / 4 * mpmath.exp(-0.75 * t)) ** 2 * mpmath.exp(t), [0, 20, 200]
    )
    assert dist.mean() == pytest.approx(float(mean), rel=1e-9)
    assert dist.moment(1.5) == dist.var() == np.inf


def test_a_fit_needs_no_start_and_matches_the_catalogue():
    x = gfam.datasets.load("remission")
    typed = gfam.fit(gfam.formula_g(gfam.exponential(), "(1 + lam) * G - lam * G**2", {"lam": (-1, 1)}), x)
    assert typed.loglik == pytest.approx(gfam.fit(gfam.transmuted_g(gfam.exponential()), x).loglik, abs=1e-8)
    for unit in (1, 1e4):
        fit = gfam.fit(gfam.formula(cdf="1 - (1 + a * x) * exp(-a * x)"), x * unit)
        assert fit.params["a"] == pytest.approx(2 / x.mean() / unit, rel=1e-8)


def test_the_text_survives_storage(tmp_path):
    model = gfam.formula_g(gfam.formula(sf="exp(-x / s)"), "(1 + lam) * G - lam * G^2", {"lam": (-1, 1)})
    assert gfam.parse(repr(model)) == pickle.loads(pickle.dumps(model)) == model
    fit = gfam.fit(model, gfam.datasets.load("remission"))
    fit.save(tmp_path / "fit.json")
    assert gfam.load_fit(tmp_path / "fit.json").dist == fit.dist


def test_array_parameters_broadcast():
    a, g = np.array([0.5, 1, 4]), np.array([[0.1], [0.8]])
    dist = gfam.formula_g(gfam.uniform(scale=1), "sin(pi / 2 * G**a)", a=a)
    assert_allclose(dist.cdf(g), np.sin(np.pi / 2 * g**a), rtol=1e-14)


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        ("G / 2", {}, "ends at 0.5, not at 1"),
        ("(1 + G) / 2", {}, "starts at 0.5, not at 0"),
        ("1 - G", {}, "it falls"),
        ("G + a * G * (1 - G)", {"a": 3}, "at a=3: it falls at G = 0.6"),
        ("G + sin(4 * pi * G) / 4", {}, "it falls at G = "),
        ("sqrt(2 * G - 1)", {}, "no cdf"),
    ],
)
def test_what_is_no_cdf_is_refused(text, values, message):
    with pytest.raises(ValueError, match=message):
        gfam.formula_g(BASE, text, **values)


@pytest.mark.parametrize("excess", [1e-7, 1e-3, 0.5])
def test_one_set_among_many_that_is_no_cdf_is_named(excess):
    """The slope 3 (G - b)^2 + a dips below 0 at b alone, and no parameter of that set is the least or the greatest."""
    text = "((G - b)**3 + b**3 + (a - c) * G) / ((1 - b)**3 + b**3 + a - c)"
    model = gfam.formula_g(BASE, text, domains={"a": (1, 3), "b": (0, 1), "c": (0, 2)})
    a, b = np.random.default_rng(1).uniform([[1.1], [0.1]], [[1.9], [0.9]], (2, 200))
    c = a - 0.3
    model.bind(a=a, b=b, c=c)
    a[77], b[77], c[77] = 1.25, 0.37, 1.25 + min(excess, 0.2)
    with pytest.raises(ValueError, match=r"no cdf at .*b=0\.37,"):
        model.bind(a=a, b=b, c=c)
