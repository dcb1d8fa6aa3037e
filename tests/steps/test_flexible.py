"""The generalised gamma through q = 0, splines and their knots, and the generalised F."""

import math
import warnings

import numpy as np
import pytest
from accuracy import assert_accurate, freed, function_errors, likelihood_errors, quantile_errors, row
from cases import seeded
from numpy import inf
from numpy.testing import assert_allclose
from scipy import stats

import gfam

GBSG = gfam.datasets.table("gbsg")
LIVES = gfam.Sample(GBSG["rfstime"], GBSG["status"])


@pytest.mark.parametrize("q", [-3, -1, -0.26, -0.24, -0.02, 0.003, 0.249, 0.25, 1, 6])
def test_the_generalised_gamma_on_both_sides_of_its_series(q):
    text = f"generalized_gamma(mu=0.5, sigma=0.8, q={q})"
    assert_accurate([*function_errors(text), *quantile_errors(text)], text)
    a, b, c, d, e = gfam.parse(text).ilogsf([-1e-9, -0.2, -1, -6, -40])
    for rows in ([row(a), row(c), row(e)], [row(b, inf), row(d, inf), row(e, inf)], [row(-inf, a), row(b, c)]):
        assert_accurate(likelihood_errors(*freed(text), rows), text)


@pytest.mark.parametrize("q", [0, 1e-300, -1e-40, 1e-13])
def test_at_the_lognormal_its_derivatives_are_those_of_edgeworths_series(q):
    """log f gains -q w^3 / 6 - q^2 (w^4 / 24 + 1 / 12), and F gains q phi(w) (w^2 + 2) / 6."""
    w = np.array([-30, -2, 0, 0.5, 7])
    x, model = np.exp(w), gfam.generalized_gamma(mu=0, sigma=1)
    assert_allclose(model.bind(q=q).logsf(x), stats.norm.logsf(w), rtol=1e-9)
    assert_allclose(model.bind(q=q).ppf(stats.norm.cdf(w[:4])), x[:4], rtol=1e-10)
    like = model.likelihood(x)
    assert_allclose(like.value_and_grad([q])[1], -np.sum(w**3) / 6, rtol=1e-11)
    assert_allclose(like.hessian([q]), -np.sum(w**4 / 12 + 1 / 6), rtol=1e-11)
    slope = model.likelihood(gfam.Sample(x, np.zeros(5))).value_and_grad([q])[1]
    assert_allclose(slope, -np.sum(stats.norm.pdf(w) / stats.norm.sf(w) * (w * w + 2) / 6), rtol=1e-11)


def test_the_sign_of_q_decides_which_moments_exist():
    means = gfam.generalized_gamma(mu=0, sigma=2, q=[-1, -0.5, 0, 1]).mean()
    assert_allclose(means, [inf, inf, math.exp(2), 2], rtol=1e-12)
    assert gfam.generalized_gamma(mu=0, sigma=2, q=-1).mean() == inf
    assert_allclose(gfam.generalized_gamma(mu=0, sigma=0.25, q=-1).moment([2, 4]), [math.gamma(0.5), inf])


@pytest.mark.parametrize(
    ("text", "on", "loglik", "hormon", "se"),
    [
        ("generalized_gamma()", "mu", -2580.413950, 0.349423, 0.098080),
        ("spline([72, 502, 873, 2460])", "gamma0", -2583.099896, -0.355165, 0.125063),
        ("spline([72, 502, 873, 2460], 'odds')", "gamma0", -2578.738187, -0.532295, 0.162158),
    ],
)
def test_regressions_agree_with_flexsurv(text, on, loglik, hormon, se):
    fit = gfam.regress(gfam.parse(text), LIVES, GBSG, on={on: ["hormon", "nodes"]})
    assert fit.status == "converged"
    assert_allclose(fit.loglik, loglik, atol=1e-4)
    assert_allclose([fit.coef[f"{on}:hormon"], fit.se[f"{on}:hormon"]], [hormon, se], atol=3e-4)


@pytest.mark.parametrize(("link", "twin"), [("hazard", "weibull"), ("odds", "log_logistic"), ("normal", "lognormal")])
@pytest.mark.parametrize("unit", [1, 1e-30])
def test_a_spline_without_inner_knots_is_a_classical_law(link, twin, unit):
    lives = gfam.Sample(GBSG["rfstime"] * unit, GBSG["status"])
    fit = gfam.fit(gfam.spline(gfam.spline_knots(lives, 0), link), lives)
    assert_allclose(fit.loglik, gfam.fit(getattr(gfam, twin)(), lives).loglik, rtol=1e-10)


def test_derivatives_in_x_at_the_knots_themselves():
    spline = "spline(knots=(0.5, 1, 2, 4), link='odds', gamma0=0.1, gamma1=2, gamma2=0.1, gamma3=-0.2)"
    model, rows = gfam.parse(f"scaled({spline})"), [row(x, inf) for x in (0.5, 1, 4)]
    assert_accurate(likelihood_errors(model, (1.0,), rows), spline)


def test_a_spline_is_refused_exactly_if_it_falls():
    rng, knots, y = seeded("falling"), np.array([0, 0.5, 2, 3]), np.linspace(-1, 4, 20_001)
    cubes = np.maximum(y - knots[:, None], 0) ** 3
    basis = [y, *(cubes[j] - (1 - knots[j] / 3) * cubes[0] - knots[j] / 3 * cubes[3] for j in (1, 2))]
    for gammas in rng.normal([1, 0, 0], 0.6, (300, 3)):
        values = dict(zip(("gamma1", "gamma2", "gamma3"), gammas, strict=True))
        if np.diff(gammas @ basis).min() > 0:
            assert_allclose(
                gfam.spline(np.exp(knots), gamma0=0, **values).cumhazard(math.e**4), np.exp(gammas @ basis)[-1]
            )
        else:
            with pytest.raises(ValueError, match="the spline is no cdf"):
                gfam.spline(np.exp(knots), **values)


def test_a_fit_never_returns_a_spline_that_falls():
    """Between two clusters the likelihood would gain from a falling stretch."""
    x = np.exp(np.r_[np.linspace(0, 0.5, 30), np.linspace(5, 5.5, 30)])
    with warnings.catch_warnings(action="ignore", category=gfam.FitWarning):
        fit = gfam.fit(gfam.spline(np.exp([0, 0.5, 5, 5.5]), "odds"), x)
    assert (np.diff(fit.dist.cdf(np.geomspace(0.5, 500, 5000))) > -1e-15).all()
    assert fit.loglik > gfam.fit(gfam.log_logistic(), x).loglik + 30


def test_knots_lie_at_quantiles_of_the_failures():
    failures = GBSG["rfstime"][GBSG["status"] == 1]
    assert_allclose(gfam.spline_knots(LIVES, 3), np.exp(np.quantile(np.log(failures), np.linspace(0, 1, 5))))
    times, counts = np.unique(failures, return_counts=True)
    assert gfam.spline_knots(gfam.Sample(times, weights=counts), 3) == gfam.spline_knots(LIVES, 3)
    assert gfam.spline_knots(gfam.Sample.intervals([-inf, 2, 5], [2, 4, inf]), 0) == (1, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gfam.spline(2), "spline_knots"),
        (lambda: gfam.spline([-1, 0, 1]), "not of log x"),
        (lambda: gfam.spline([1, 3, 2]), "ascending"),
        (lambda: gfam.spline([1, 2], "probit"), "link"),
        (lambda: gfam.spline([1, 2], gamma2=1), "gamma2"),
        (lambda: gfam.spline_knots([1, 1, 1, 2], 2), "too few distinct"),
        (lambda: gfam.spline_knots(gfam.Sample([1, 2], [0, 0])), "need failures"),
    ],
)
def test_bad_knots_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_generalised_f_has_flexsurvs_values():
    """Those of its own tests, at mu = 0, sigma = 1, Q = 0 and P = 1; and with Q = 0.2, SciPy's F."""

    def genf(mu, sigma, Q, P):
        d = math.sqrt(Q * Q + 2 * P)
        a, b = 2 / (d * d + Q * d), 2 / (d * d - Q * d)
        return gfam.beta_g(gfam.log_logistic(d / sigma, math.exp(mu) * (b / a) ** (sigma / d)), a, b)

    assert_allclose(genf(0, 1, 0, 1).pdf([2, 4]), [0.140288989252053, 0.038247711235678], rtol=1e-13)
    assert_allclose(genf(0, 1, 0, 1).cdf([2, 4]), [0.727159434644773, 0.876588815661789], rtol=1e-13)
    dist = genf(2.2, 1.6, 0.2, 1.2)
    ratio = (3 / math.exp(2.2)) ** dist.params["shape"]
    assert_allclose(dist.cdf(3), stats.f.cdf(ratio, 2 * dist.params["a"], 2 * dist.params["b"]), rtol=1e-13)
