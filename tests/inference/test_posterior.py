"""Posteriors, against conjugate cases and grids."""

import json
import pickle
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
from scipy import special, stats

import gfam
from gfam._cli import main
from gfam._studies import sampler

RATE, STANDARD = gfam.weibull_ph(shape=1), gfam.lognormal(0, 1)


def agrees(post, log_evidence, means, sds):
    assert post.log_evidence == pytest.approx(log_evidence, abs=0.04)
    for name, mean, sd in zip(post.draws, means, sds, strict=True):
        assert abs(post.mean[name] - mean) < 4 * post.mcse[name] < 0.1 * sd
        assert post.sd[name] == pytest.approx(sd, rel=0.08)


@pytest.mark.parametrize(
    ("n", "failed", "a", "b"),
    [(15, 10, 2, 3), (5, 0, 2, 3), (30, 30, 0.001, 0.001), (100_000, 100_000, 2, 3), (200, 200, 400, 10)],
    ids=["censored", "no failure", "vague", "large", "conflicting"],
)
def test_a_gamma_prior_on_a_rate(n, failed, a, b):
    x = gfam.exponential(2).rvs(n, rng=0)
    post = gfam.posterior(RATE, gfam.Sample(x, np.arange(n) < failed), {"rate": stats.gamma(a, scale=1 / b)})
    shape, rate = a + failed, b + x.sum()
    truth = stats.gamma(shape, scale=1 / rate)
    log_evidence = a * np.log(b) - special.gammaln(a) + special.gammaln(shape) - shape * np.log(rate)
    agrees(post, log_evidence, [truth.mean()], [truth.std()])
    assert truth.cdf(post.ci(0.9)["rate"]) == pytest.approx([0.05, 0.95], abs=0.015)
    assert truth.sf(1 / np.array([*post.interval(lambda dist: dist.mean(), 0.9)])) == pytest.approx(
        [0.05, 0.95], abs=0.015
    )
    shortest = post.ci(0.9, "hpd")["rate"]
    assert np.ptp(truth.cdf(shortest)) == pytest.approx(0.9, abs=0.02)
    assert np.ptp(shortest) <= np.ptp(post.ci(0.9)["rate"])


def test_a_support_that_moves():
    x = gfam.uniform(scale=3).rvs(20, rng=0)
    truth = stats.pareto(22, scale=x.max())
    post = gfam.posterior(gfam.uniform(), x, {"scale": stats.pareto(2)})
    agrees(post, np.log(2 / 22) - 22 * np.log(x.max()), [truth.mean()], [truth.std()])


def test_a_share_and_data_in_dask():
    x = np.r_[np.full(7, 0.0), np.full(3, 50.0)]
    model = gfam.mixture(gfam.normal(0, 1), gfam.normal(50, 1))
    post = gfam.posterior(model, da.from_array(x, chunks=4), {"weight": stats.beta(0.5, 0.5)})
    log_evidence = special.betaln(7.5, 3.5) - special.betaln(0.5, 0.5) + 10 * stats.norm.logpdf(0)
    agrees(post, log_evidence, [7.5 / 11], [stats.beta(7.5, 3.5).std()])


def test_two_far_modes_are_weighed_by_their_priors():
    x = np.r_[gfam.normal(-3, 1).rvs(200, rng=0), gfam.normal(3, 1).rvs(200, rng=1)]
    priors = {"loc": gfam.normal(-1, 3), "loc_2": gfam.normal(1, 3)}
    post = gfam.posterior(gfam.mixture(gfam.normal(scale=1), gfam.normal(scale=1), weight=0.5), x, priors)
    gap = x[200:].mean() - x[:200].mean()
    assert np.mean(post.draws["loc"] < 0) == pytest.approx(special.expit(2 * gap / 9), abs=0.025)


def test_a_curved_ridge_against_a_grid():
    x, u = gfam.datasets.load("conductors")[:12] / 7, np.linspace(-4.5, 4.5, 301)
    power, shape = np.meshgrid(np.exp(u), np.exp(u), indexing="ij")
    logs = sum(stats.exponweib.logpdf(one, power, shape) for one in x) + np.add.outer(*[stats.norm.logpdf(u)] * 2)
    logs = np.where(np.isfinite(logs), logs, -np.inf)
    weights = special.softmax(logs)
    means = [np.sum(weights * one) for one in (power, shape)]
    sds = [np.sqrt(np.sum(weights * one**2) - mean**2) for one, mean in zip((power, shape), means, strict=True)]
    post = gfam.posterior(gfam.exp_g(gfam.weibull(scale=1)), x, {"power": STANDARD, "shape": STANDARD})
    agrees(post, special.logsumexp(logs) + 2 * np.log(u[1] - u[0]), means, sds)


def test_the_monte_carlo_error_is_the_spread_of_the_means():
    posts = [gfam.posterior(RATE, [1, 2, 5], {"rate": gfam.gamma(2, 1)}, rng=seed) for seed in range(40)]
    assert 0.6 < np.std([(post.mean["rate"] - 5 / 9) / post.mcse["rate"] for post in posts]) < 1.3


def test_draws_that_cannot_be_trusted_are_refused(monkeypatch):
    monkeypatch.setattr(sampler, "_ATTEMPTS", (sampler._Attempt(1000, 4, 1, 1),))
    with pytest.raises(ArithmeticError, match="cannot be trusted"):
        gfam.posterior(
            "wtl_g(weibull())", [1, 2, 3], dict.fromkeys(("alpha", "beta", "shape", "scale"), "lognormal(0, 4)")
        )


def test_a_posterior_beyond_the_doubles_is_refused():
    with pytest.raises(ArithmeticError, match="rate runs beyond"):
        gfam.posterior(RATE, gfam.Sample([1, 2], [0, 0]), {"rate": gfam.gamma(0.001, 1000)})


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({}, "none for rate"),
        ({"rate": STANDARD, "shape": STANDARD}, "'shape'"),
        ([STANDARD], "priors must be a dict"),
        *(
            ({"rate": bad}, "prior of rate")
            for bad in (2, gfam.gamma(), gfam.gamma([1, 2], 1), stats.poisson(2), stats.norm())
        ),
    ],
)
def test_a_bad_prior_is_named(priors, message):
    with pytest.raises((TypeError, ValueError), match=message):
        gfam.posterior(RATE, [1, 2], priors)


def test_impossible_data_are_named():
    with pytest.raises(ValueError, match="outside the support"):
        gfam.posterior(RATE, [1, -2], {"rate": STANDARD})


def test_functions_of_the_draws():
    post = gfam.posterior(RATE, [1, 2, 5], {"rate": STANDARD}, draws=200)
    ends = np.array(post.ci()["rate"])
    np.testing.assert_allclose(tuple(post.band("sf", [1, 2])), np.exp(-np.outer(ends[::-1], [1, 2])))
    np.testing.assert_allclose(tuple(post.interval(lambda dist: np.max(dist.mean()))), 1 / ends[::-1])
    np.testing.assert_allclose(tuple(post.interval(lambda dist: dist.mean() / np.max(dist.std()))), 1)
    assert post.dist.shape == (200,)


def test_a_stored_posterior_opens():
    post = pickle.loads((Path(__file__).parents[1] / "stored" / "types-posterior.pickle").read_bytes())["objects"][
        "Posterior"
    ]
    assert post.mean["rate"] == pytest.approx(5 / 9, abs=4 * post.mcse["rate"])
    assert "rate ~ gamma(shape=2, scale=1)" in str(post) and r"95\% HPD" in post.to_latex()
    assert b"gfam." not in pickle.dumps(post)


def test_the_command(capsys, tmp_path):
    arguments = ["posterior", "kevlar", "--model", "weibull()", "--prior", "shape=lognormal(0, 1)"]
    assert main(arguments) == 1 and "none for scale" in capsys.readouterr().err
    assert main([*arguments, "--prior", "scale=lognormal(0, 1)", "--json", "--plot", str(tmp_path / "a.png")]) == 0
    post = gfam.posterior("weibull()", gfam.datasets.load("kevlar"), {"shape": STANDARD, "scale": STANDARD})
    assert json.loads(capsys.readouterr().out)["draws"]["shape"] == post.draws["shape"].tolist()
