"""Modes, hazard shapes, tails and stochastic orders."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from cases import seeded, spread, stack
from reference import law
from scipy import stats

import gfam
from gfam._model.decay import leading

INF = math.inf
STACKS = [stack(rng := seeded("shape", trial), 1 + trial % 3, spread(rng, 0.5)) for trial in range(40)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("weibull(3, 1e-9)", [1e-9 * (2 / 3) ** (1 / 3)]),
        ("gamma(1e6, 3)", [2_999_997]),
        ("lognormal(2, 5)", [math.exp(-23)]),
        ("lognormal(0, 30)", [0]),
        ("frechet(2, 1e9)", [1e9 * (2 / 3) ** 0.5]),
        ("normal(0, 1)", [0]),
        ("normal(1e9, 1e-9)", [1e9]),
        ("exponential(2)", [0]),
        ("gompertz(1, 1)", [0]),
        ("power_function(2, 3)", [3]),
        ("kumaraswamy(0.5, 0.5)", [0, 1]),
        ("uniform(3)", [1.5]),
        ("odd_weibull_g(uniform(2), 1, 0.5)", [0, 1 + 0.5**0.5]),
        ("minimum(normal(0, 1), weibull(0.5, 1))", [0]),
        ("from_scipy('triang', c=0.3, loc=0, scale=1)", [0.3]),
        ("from_scipy('dgamma', a=3, loc=0, scale=1)", [-2, 2]),
    ],
)
def test_modes(text, expected):
    np.testing.assert_allclose(gfam.parse(text).modes(), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("text", "name", "turns"),
    [
        ("exponential(1e-9)", "constant", []),
        ("gamma(1, 3)", "constant", []),
        ("from_scipy('expon', loc=0, scale=1)", "constant", []),
        ("weibull(1.000001, 1)", "increasing", []),
        ("gamma(0.999, 1)", "decreasing", []),
        ("from_scipy('gamma', a=3, loc=0, scale=1)", "increasing", []),
        ("logistic(0, 1)", "increasing", []),
        ("log_logistic(3, 2)", "unimodal", [2 * 2 ** (1 / 3)]),
        ("lognormal(0, 30)", "unimodal", [0]),
        ("chen(0.25, 1)", "bathtub", [81]),
        ("odd_weibull_g(uniform(2), 1, 0.5)", "bathtub", [0.5]),
    ],
)
def test_hazard_shapes(text, name, turns):
    shape = pickle.loads(pickle.dumps(gfam.parse(text).hazard_shape()))
    assert shape == name
    np.testing.assert_allclose(shape.turning_points, turns, rtol=1e-10)


def test_a_hazard_with_two_turns():
    shape = gfam.hlllw(0.78, 0.53, 2.22).hazard_shape()
    assert shape == "decreasing-increasing-decreasing"
    reference = law("hlllw(alpha=0.78, beta=0.53, c=2.22)")
    for turn, sign in zip(shape.turning_points, (-1, 1), strict=True):
        left, middle, right = (sign * reference.loghazard(turn * (1 + k * 1e-7)) for k in (-1, 0, 1))
        assert left < middle > right


@pytest.mark.parametrize("text", STACKS)
def test_no_turn_is_missed_or_made_up(text):
    dist = gfam.parse(text)
    x = np.unique(dist.ppf(np.linspace(1e-3, 1 - 1e-3, 5000)))
    x = x[(np.abs(x) > 1e-300) & (x < dist.support()[1] * (1 - 1e-9))]
    for function, found, peaks_only in (
        (dist.logpdf, dist.modes(), True),
        (dist.loghazard, np.array(dist.hazard_shape().turning_points), False),
    ):
        rises = np.diff(function(x))
        moving = np.flatnonzero(np.abs(rises) > 1e-11)
        bends = np.diff(np.sign(rises[moving]))
        turns = np.flatnonzero(bends < 0 if peaks_only else bends)
        inside = found[(x[1] < found) & (found < x[-2])]
        assert len(inside) == len(turns)
        assert ((x[moving[turns]] <= inside) & (inside <= x[moving[turns + 1] + 1])).all()


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("burr_xii(2, 3, 2)", "F(x) ~ 0.75 x^2", "S(x) ~ 64 x^-6"),
        ("frechet(2, 3)", "-log F(x) ~ 9 x^-2", "S(x) ~ 9 x^-2"),
        ("kumaraswamy(2, 3)", "F(x) ~ 3 x^2", "S(x) ~ 8 (1 - x)^3"),
        ("logistic(5, 2)", "-log F(x) ~ 0.5 |x|", "-log S(x) ~ 0.5 x"),
        ("lognormal(1, 0.5)", "-log F(x) ~ 2 log(1/x)^2", "-log S(x) ~ 2 log(x)^2"),
        ("gompertz(3, 2)", "F(x) ~ 1.5 x", "log(-log S(x)) ~ 0.5 x"),
        ("gamma_g(lomax(2, 3), 3)", "F(x) ~ 0.0493827 x^3", "S(x) ~ 18 x^-2 log(x)^2"),
        ("ristic_balakrishnan_g(uniform(4), 2)", "F(x) ~ 0.25 x log(1/x)", "S(x) ~ 0.03125 (4 - x)^2"),
        ("tx(lomax(1, 1), lomax(2, 1), link='cumhazard')", "F(x) ~ 2 x", "-log S(x) ~ 2 log(log(x))"),
        ("weibull(100, 1e9)", "F(x) ~ 1.00000e-900 x^100", "-log S(x) ~ 1.00000e-900 x^100"),
        ("from_scipy('cauchy', loc=0, scale=1)", "F(x) ~ 0.31831 |x|^-1", "S(x) ~ 0.31831 x^-1"),
        ("from_scipy('gumbel_r', loc=0, scale=1)", "log(-log F(x)) ~ |x|", "-log S(x) ~ x"),
    ],
)
def test_tail_formulas(text, lower, upper):
    assert [end.formula for end in gfam.parse(text).tail_behaviour()] == [lower, upper]


def test_tail_numbers():
    lower, upper = gfam.wtl_g(gfam.log_logistic(3, 1), alpha=2, beta=0.5).tail_behaviour()
    assert lower[:-1] == (0, "power", pytest.approx(2), 3, 3)
    assert upper[:-1] == (INF, "exponential", pytest.approx(0.5**0.5), 3, INF)
    assert gfam.minimum(gfam.gompertz(1, 1), gfam.power_function(2, 1e3)).tail_behaviour().upper[:4] == (
        1e3,
        "power",
        0,
        1,
    )
    assert gfam.lognormal(0, 1).tail_behaviour().upper.kind == "other"


@pytest.mark.parametrize("text", STACKS)
def test_tails_against_mpmath(text):
    dist = gfam.parse(text)
    for upper, tail in enumerate(dist.tail_behaviour()):
        # The quick route to the index, which decides what exists.
        if (order := leading(dist._law.chain, dist._law.values, upper=bool(upper))) is not None:
            assert order.rate(0) == pytest.approx(tail.index, rel=1e-12)
        if tail.kind == "power" and tail.end in (0, INF):
            log_x = 3000 if upper else -3000
            cdf = law(text).cdf(mpmath.exp(log_x))
            log_mass = cdf.log_complement if upper else cdf.log
            assert float(log_mass) == pytest.approx(math.log(tail.coefficient) + tail.exponent * log_x, abs=1e-8)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("exponential(2)", "gamma(1, 2)", ("==", "==", "==")),
        ("exponential(2)", "from_scipy('expon', loc=0, scale=2)", ("==", "==", "==")),
        ("weibull(2, 3)", f"weibull_ph(2, {1 / 9})", ("==", "==", "==")),
        ("gamma(2, 1)", "gamma(3, 1.5)", ("<=", "<=", "<=")),
        ("normal(0, 1)", "normal(1e-6, 1)", ("<=", "<=", "<=")),
        ("uniform(1)", "uniform(2)", ("<=", "<=", "<=")),
        ("mo_tlhl_g(lomax(2, 1), 2, 0.5)", "mo_tlhl_g(lomax(2, 1), 2, 0.6)", ("<=", "<=", "<=")),
        ("uniform(1)", "exponential(2)", ("<=", "<=", None)),
        ("from_scipy('cauchy', loc=0, scale=1)", "from_scipy('cauchy', loc=1, scale=1)", ("<=", None, None)),
        ("normal(0, 1)", "normal(1, 1.1)", (None, None, None)),
        ("weibull(2, 1)", "weibull(2.001, 2)", (None, None, None)),  # they cross near x = 1e602
    ],
)
def test_stochastic_order(first, second, expected):
    first, second = gfam.parse(first), gfam.parse(second)
    assert gfam.stochastic_order(first, second) == expected
    assert gfam.stochastic_order(second, first) == tuple(order and order.replace("<", ">") for order in expected)


@pytest.mark.parametrize("text", STACKS[:20])
def test_generators_keep_their_known_orders(text):
    base = gfam.parse(text)
    assert gfam.stochastic_order(base, gfam.exp_g(base, 1.5)) == ("<=", "<=", "<=")
    assert gfam.stochastic_order(gfam.lehmann_g(base, 2), gfam.minimum(base, base)) == ("==", "==", "==")


@pytest.mark.parametrize("method", ["modes", "hazard_shape", "tail_behaviour"])
def test_shapes_need_one_distribution(method):
    with pytest.raises(ValueError, match=r"free parameters \(shape\)"):
        getattr(gfam.weibull(scale=1), method)()
    with pytest.raises(ValueError, match=f"{method} needs scalar parameters"):
        getattr(gfam.weibull([1, 2], 1), method)()


def test_stochastic_order_refuses_other_things():
    with pytest.raises(TypeError, match="second must be a Distribution"):
        gfam.stochastic_order(gfam.uniform(1), stats.norm())
    with pytest.raises(ValueError, match="free parameters"):
        gfam.stochastic_order(gfam.uniform(), gfam.uniform(1))
