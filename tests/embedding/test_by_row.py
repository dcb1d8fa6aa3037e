"""Links, and each row's log-likelihood with its derivatives."""

import math

import dask.array as da
import mpmath as mp
import numpy as np
import pytest
import scipy.stats
from cases import seeded, spread, transformed_stack

import gfam

INF = math.inf
# (lower, upper, entry, weight): exact, censored on each side, in a wide and a narrow interval, and then entered late.
ROWS = [(1.3, 1.3, -INF, 1), (0.8, INF, -INF, 2), (-INF, 0.6, -INF, 1), (0.5, 2, -INF, 0.5), (1, 1 + 1e-9, -INF, 1)]
ROWS += [
    (1.3, 1.3, 0.4, 3),
    (0.8, INF, 0.5, 1),
    (0.5, 2, 0.2, 1),
    (0.5, 2, 0.5, 1),
    (0.7, INF, 0.7, 1),
    (2, 2, -INF, 0),
]
ROWS += [(1e-200, 1e-200, -INF, 1), (300, INF, -INF, 1), (300, 300, 299, 1)]  # these need the careful program


def every_kind(copies=1):
    lower, upper, entry, weights = np.tile(ROWS, (copies, 1)).T
    return gfam.Sample.intervals(lower, upper, weights, entry)


def share(row, *eta):
    """Of marshall_olkin_g(weibull())."""
    (lower, upper, entry, weight), (delta, shape, scale) = row, map(mp.exp, eta)

    def sf(x):
        base = mp.exp(-((max(x, 0) / scale) ** shape))
        return delta * base / (1 + (delta - 1) * base)

    hazard = (lower / scale) ** shape
    if lower == upper:
        mass = delta * shape * hazard / lower * mp.exp(-hazard) / (1 + (delta - 1) * mp.exp(-hazard)) ** 2
    else:
        mass = sf(lower) - sf(upper)
    return weight * mp.log(mass / sf(entry))


def test_every_kind_of_row_against_mpmath(instruction_set):
    eta = np.random.default_rng(0).normal(0, 0.4, (len(ROWS), 3))
    like, unit = gfam.marshall_olkin_g(gfam.weibull()).likelihood(every_kind()), np.eye(3, dtype=int)
    found = like.by_row(eta)
    with mp.workdps(40):
        for row, at, *parts in zip(ROWS, eta.tolist(), *found, strict=True):
            orders = [0 * unit[0], *unit, *(a + b for a in unit for b in unit)]
            wanted = [float(mp.diff(lambda *u, row=row: share(row, *u), at, order.tolist())) for order in orders]
            np.testing.assert_allclose(np.hstack([np.ravel(part) for part in parts]), wanted, rtol=1e-9, atol=1e-11)
    for order in (0, 1):
        for part, wanted in zip(like.by_row(eta, order), found[: order + 1], strict=True):
            np.testing.assert_allclose(part, wanted, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_random_models_agree_with_their_distributions(seed):
    rng = seeded("by_row", seed)
    dist = gfam.parse(transformed_stack(rng, 2, spread(rng, 0.3)))
    model, x = (
        dist.bind(**dict.fromkeys(list(dist.params)[:3])),
        np.sort(dist.ppf(rng.uniform(0.1, 0.9, 30) * dist.cdf(1e300))),
    )
    sample = gfam.Sample(x, rng.random(30) < 0.6, entry=np.where(rng.random(30) < 0.3, x[0], -INF))
    eta, like = rng.normal(0, 0.3, (30, len(model.free))), model.likelihood(sample)
    value, gradient, hessian = like.by_row(eta)
    np.testing.assert_allclose(value, model.from_links(eta).pointwise(sample), rtol=1e-9, atol=1e-11)
    rows = np.isfinite(value)
    for k, step in enumerate(1e-6 * np.eye(len(model.free))):
        for lower, (ahead, behind) in enumerate(
            zip(like.by_row(eta + step, 1), like.by_row(eta - step, 1), strict=True)
        ):
            slope = (ahead[rows] - behind[rows]) / 2e-6
            np.testing.assert_allclose((gradient, hessian)[lower][rows, k], slope, rtol=1e-5, atol=1e-6)


def test_deadlines():
    sample = gfam.Sample([1.0, 2, 0.5], event=[1, 1, 0], entry=[-INF, 1, -INF], deadline=[3, 4, 2])
    shares = [
        lambda rate: mp.log(rate * mp.exp(-rate) / -mp.expm1(-3 * rate)),
        lambda rate: mp.log(rate * mp.exp(-2 * rate) / (mp.exp(-rate) - mp.exp(-4 * rate))),
        lambda rate: mp.log((mp.exp(-rate / 2) - mp.exp(-2 * rate)) / -mp.expm1(-2 * rate)),
    ]
    for order, part in enumerate(gfam.exponential().likelihood(sample).by_row(np.full((3, 1), 0.25))):
        wanted = [float(mp.diff(lambda eta, one=one: one(mp.exp(-eta)), 0.25, order)) for one in shares]
        np.testing.assert_allclose(part.ravel(), wanted, rtol=1e-10)


def test_links_of_every_kind():
    model = gfam.cure(gfam.transmuted_g(gfam.normal()))
    assert list(model.links.values()) == ["logit", "logit", "identity", "log"]
    found = model.from_links([math.log(1 / 3), math.log(3), -2, math.log(5)])
    assert list(found.params.values()) == pytest.approx([0.25, 0.5, -2, 5])
    assert model.from_links(np.zeros((7, 2, 4))).shape == (7, 2)


def test_a_bad_row_spoils_no_other():
    model, sample = gfam.shifted(gfam.weibull()), gfam.Sample(np.arange(2.0, 9), weights=[1, 1, 1, 1, 1, 0, 1])
    eta = np.zeros((7, 3))
    clean = model.likelihood(sample).by_row(eta)
    eta[1, 1], eta[2, 2], eta[3, 0], eta[4, 0], eta[5, 0] = np.nan, 800, INF, 50, np.nan
    found = model.likelihood(sample).by_row(eta)
    np.testing.assert_array_equal(found[0][1:6], [np.nan, np.nan, np.nan, -INF, np.nan])
    assert np.isnan(found[1][1:6]).all() and np.isnan(found[2][1:6]).all()
    for part, wanted in zip(found, clean, strict=True):
        np.testing.assert_array_equal(part[[0, 6]], wanted[[0, 6]])


def test_many_rows_on_any_number_of_threads(threads):
    model, eta = gfam.marshall_olkin_g(gfam.weibull()), np.random.default_rng(1).normal(0, 0.4, (len(ROWS), 3))
    wanted = model.likelihood(every_kind()).by_row(eta)
    for count in (1, 3):
        threads(count)
        found = model.likelihood(every_kind(3000)).by_row(np.asfortranarray(np.tile(eta, (3000, 1))))
        for part, one in zip(found, wanted, strict=True):
            np.testing.assert_allclose(part, np.concatenate([one] * 3000), rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize(
    "model",
    [
        gfam.exponential(),
        gfam.weibull(shape=[1.0, 1.0, 1.0]),
        gfam.formula(cdf="1 - exp(-x/scale)"),
        gfam.from_scipy(scipy.stats.expon, loc=0),
    ],
    ids=repr,
)
def test_an_exponential_however_it_is_spelt(model):
    x, eta = np.array([0.5, 1, 4]), np.array([0.3, -0.2, 1])
    z = x / np.exp(eta)
    for part, wanted in zip(model.likelihood(x).by_row(eta[:, None]), (-eta - z, z - 1, -z), strict=True):
        np.testing.assert_allclose(part.ravel(), wanted, rtol=1e-5)


def test_what_is_refused():
    like = gfam.weibull().likelihood([1, 2, 3])
    with pytest.raises(ValueError, match=r"shape, scale, which is the shape \(3, 2\), not \(2, 3\)"):
        like.by_row(np.zeros((2, 3)))
    with pytest.raises(ValueError, match="order must be at most 2"):
        like.by_row(np.zeros((3, 2)), 3)
    with pytest.raises(ValueError, match="last axis of eta must hold shape, scale"):
        gfam.weibull().from_links(np.zeros((2, 3)))
    with pytest.raises(ValueError, match=r"end of the support.*position 1"):
        gfam.exponential().likelihood([1, 0]).by_row([[0], [0]])
    with pytest.raises(TypeError, match="Dask"):
        gfam.exponential().likelihood(da.ones(2)).by_row([[0], [0]])
