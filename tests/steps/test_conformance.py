"""One suite for the whole catalogue, on every instruction set. A new entry joins it through the reference."""

import copy
import inspect
import pickle

import numpy as np
import pytest
import reference
from accuracy import (
    HUGE,
    TINY,
    assert_accurate,
    freed,
    function_errors,
    likelihood_errors,
    limits,
    quantile_errors,
    row,
)
from cases import FUNCTIONS, INVERSES, example, extreme, seeded, spread
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal
from reference import SIGNATURES, Domain

import gfam
from gfam._api.catalogue.registry import ENTRIES

every_entry = pytest.mark.parametrize("name", SIGNATURES)
every_proper_entry = pytest.mark.parametrize("name", [name for name in SIGNATURES if name != "cure"])
pytestmark = pytest.mark.usefixtures("instruction_set")

# Each function below the support, and above it.
OUTSIDE = {
    "pdf": (0, 0),
    "logpdf": (-inf, -inf),
    "cdf": (0, 1),
    "logcdf": (-inf, 0),
    "sf": (1, 0),
    "logsf": (0, -inf),
    "hazard": (0, inf),
    "loghazard": (-inf, inf),
    "cumhazard": (0, inf),
    "reversed_hazard": (inf, 0),
}
INVALID = {
    Domain.POSITIVE: [0, -1.0, inf, nan, [1, -1]],
    Domain.REAL: [inf, -inf, nan],
    Domain.SIGNED_UNIT: [1.0000001, -2, nan],
    Domain.OPEN_UNIT: [0, 1, -0.5, nan],
    Domain.COUNT: [0, 1.5, nan],
}


def one(domain):
    return 0.5 if domain is Domain.OPEN_UNIT else 1


def ordinary(name):
    rng = seeded(name)
    return example(name, rng, spread(rng, 0.5))


def test_the_reference_has_every_public_entry():
    assert set(SIGNATURES) == set(ENTRIES) - {"from_scipy", "formula", "formula_g"}
    returns = {name: getattr(getattr(gfam, name), "__annotations__", {}).get("return") for name in gfam.__all__}
    assert {name for name, kind in returns.items() if kind == "Distribution"} - {"parse"} == set(ENTRIES)


@every_entry
def test_signature(name):
    function, signature = getattr(gfam, name), SIGNATURES[name]
    expected = [*signature.bases, *signature.parameters, *signature.options]
    assert [*inspect.signature(function).parameters] == (
        [*signature.options, "values"] if name == "spline" else expected
    )
    assert ">>>" in function.__doc__


@every_entry
@pytest.mark.parametrize("size", ["ordinary", "wide", "extreme"])
def test_accuracy_in_both_tails(name, size):
    rng = seeded(name, size)
    text = example(name, rng, {"ordinary": spread(rng, 0.5), "wide": spread(rng, 3), "extreme": extreme(rng)}[size])
    assert_accurate([*function_errors(text), *quantile_errors(text)], text)


@every_entry
def test_likelihood_and_its_derivatives(name):
    text = ordinary(name)
    a, b, c, d = gfam.parse(text).ppf(np.array([0.02, 0.3, 0.6, 0.97]) * gfam.parse(text).cdf(inf))
    rows = [row(a), row(d), row(c, inf, weight=2, entry=a), row(-inf, b), row(b, c)]
    assert_accurate(likelihood_errors(*freed(text), rows), text)


@every_proper_entry
def test_outside_the_support_and_nan(name):
    text = ordinary(name)
    dist = gfam.parse(text)
    lower, upper = dist.support()
    assert (lower, upper) == tuple(map(float, reference.law(text).support))
    below = [x for x in (-inf, -HUGE, -1, -TINY) if x < lower]
    above = [x for x in (np.nextafter(min(upper, HUGE / 2), inf), HUGE, inf) if x > upper]
    for function, (low, high) in OUTSIDE.items():
        f, middle = getattr(dist, function), dist.median()
        assert_array_equal(f([*below, *above]), [low] * len(below) + [high] * len(above), function)
        assert_array_equal(f([nan, middle, nan]), [nan, f(middle), nan], function)
        if function.endswith(("cdf", "sf", "cumhazard")):
            assert_array_equal(f([lower, upper]), [low, high], function)
    assert_array_equal(dist.ppf([0, 1, -TINY, 1 + 1e-15, inf, -inf, nan]), [lower, upper, *[nan] * 5])
    assert_array_equal(dist.isf([1, 0, -TINY, 1 + 1e-15, inf, -inf, nan]), [lower, upper, *[nan] * 5])
    assert_array_equal(dist.ilogcdf([-inf, 0, TINY, inf, nan]), [lower, upper, nan, nan, nan])
    assert_array_equal(dist.ilogsf([0, -inf, TINY, inf, nan]), [lower, upper, nan, nan, nan])


@every_entry
@pytest.mark.parametrize("parameters", ["ordinary", "ones"])
def test_rates_at_the_ends_are_their_limits(name, parameters):
    """With every parameter 1, most limits are finite, which takes the constant of the tail to get right."""
    text = ordinary(name) if parameters == "ordinary" else example(name, seeded(name), one)
    dist = gfam.parse(text)
    for upper, end in enumerate(dist.support()):
        for function, limit in zip(("logpdf", "loghazard"), limits(text, upper), strict=True):
            assert_allclose(getattr(dist, function)(end), limit, atol=1e-9, err_msg=f"{text}.{function}({end})")
            assert_allclose(getattr(dist, function[3:])(end), np.exp(limit), rtol=1e-9)


@every_entry
def test_a_result_depends_on_its_own_point_alone(name):
    dist, rng = gfam.parse(ordinary(name)), seeded(name)
    x = np.concatenate([dist.rvs(20, rng), dist.ilogcdf([-1e3, -1e30]), dist.ilogsf([-1e3, -1e30]), [0, -1, nan, inf]])
    p = np.concatenate([rng.random(20), [0, TINY, 1e-200, 1 - 1e-16, 1, 2, nan]])
    for function in FUNCTIONS + INVERSES:
        f = getattr(dist, function)
        arguments = x if function in FUNCTIONS else -p if function.startswith("ilog") else p
        alone = np.array([f(argument) for argument in arguments])
        picks = rng.integers(len(arguments), size=600)
        assert_array_equal(f(arguments[picks]), alone[picks], function)


@every_entry
def test_array_parameters_broadcast(name):
    dist = gfam.parse(ordinary(name))
    factors = np.array([1, 0.75, 0.5])
    many = dist.bind(**{key: value * factors[:, None] for key, value in dist.params.items()})
    x = np.array([*dist.ppf([0, 1e-200, 0.2, 0.7, 1]), -1, nan])
    for function, arguments in (("logpdf", x), ("sf", x), ("hazard", x), ("ppf", [0, 1e-200, 0.3, 0.9, 1, nan])):
        each = [dist.bind(**{key: value * k for key, value in dist.params.items()}) for k in factors]
        expected = [getattr(single, function)(arguments) for single in each]
        assert_allclose(getattr(many, function)(arguments), expected, rtol=1e-11, atol=1e-300, err_msg=function)
    assert gfam.parse(repr(many)) == many


@every_entry
def test_text_and_pickles_round_trip(name):
    text = ordinary(name)
    dist, (model, _) = gfam.parse(text), freed(text)
    assert model.free == reference.law(repr(model)).free
    for original in (dist, model):
        for twin in (gfam.parse(repr(original)), pickle.loads(pickle.dumps(original)), copy.deepcopy(original)):
            assert (twin, hash(twin), twin.params) == (original, hash(original), original.params)
    assert pickle.loads(pickle.dumps(dist)).ppf(0.3) == dist.ppf(0.3)


@every_entry
def test_invalid_parameters_are_named(name):
    signature = SIGNATURES[name]
    bases = [gfam.exponential(scale=1)] * len(signature.bases) if name != "spline" else [(1, 2, 3, 4)]
    for key, domain in signature.parameters.items():
        for value in INVALID[domain]:
            with pytest.raises(ValueError, match=f"^{key} must be"):
                getattr(gfam, name)(
                    *bases, **{key: one(kind) for key, kind in signature.parameters.items()} | {key: value}
                )
    model, _ = freed(ordinary(name))
    with pytest.raises(ValueError, match=", ".join(model.free)):
        model.pdf(1.0)


def test_three_values_that_are_easily_lost():
    assert_allclose(gfam.exp_g(gfam.weibull(shape=1, scale=1), power=2).logsf(800), -799.3068528194401, rtol=1e-14)
    assert_allclose(gfam.exp_g(gfam.weibull(shape=2, scale=1), power=2).logpdf(1e-200), -1380.1647614353075, rtol=1e-14)
    assert_array_equal(gfam.weibull(shape=1, scale=1).logpdf([0, inf]), [0, -inf])
