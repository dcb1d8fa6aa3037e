"""Right truncation, for every kind of row."""

import json
import math
import pickle

import dask.array as da
import mpmath
import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose

import gfam

WEIBULL = gfam.weibull()


def reference(shape, scale, lower, upper, entry, deadline):
    def mass(a, b):
        first, last = ((mpmath.mpf(max(end, 0)) / scale) ** shape for end in (a, b))
        return mpmath.exp(-first) * -mpmath.expm1(first - last)

    z = (mpmath.mpf(max(lower, 0)) / scale) ** shape
    own = shape * z / lower * mpmath.exp(-z) if lower == upper else mass(max(lower, entry), min(upper, deadline))
    return mpmath.log(own / mass(entry, deadline))


@pytest.mark.parametrize("entry", [-inf, 1])
@pytest.mark.parametrize("kind", ["exact", "interval", "left-censored", "right-censored", "at the deadline"])
@pytest.mark.parametrize(("width", "scale"), [(2, 1.7), (1e-9, 1.7), (2, 1e200), (1e-9, 1e200), (1e-7, 1e-3)])
@pytest.mark.usefixtures("instruction_set")
def test_a_row_in_any_window(entry, kind, width, scale):
    a, b, deadline = 1 + width * np.array([0.3, 0.6, 1])
    lower, upper = {"exact": (a, a), "interval": (a, b), "left-censored": (-inf, b), "right-censored": (a, inf)}.get(
        kind, (deadline, deadline)
    )
    like = WEIBULL.likelihood(gfam.Sample.intervals([lower], [upper], entry=entry, deadline=deadline))
    with mpmath.workdps(80):

        def term(log_shape, log_scale):
            return reference(2.5 * mpmath.exp(log_shape), scale * mpmath.exp(log_scale), lower, upper, entry, deadline)

        want, *slopes = (float(mpmath.diff(term, (0, 0), order)) for order in ((0, 0), (1, 0), (0, 1)))
    value, gradient = like.value_and_grad([2.5, scale])
    assert_allclose([value, like.pointwise([2.5, scale])[0]], want, rtol=1e-11, atol=1e-12)
    assert_allclose(gradient * [2.5, scale], slopes, rtol=1e-9, atol=1e-11)


def test_a_fit_recovers_what_was_cut_off():
    rng = np.random.default_rng(0)
    t, deadline = 2 * rng.weibull(1.5, 20_000), np.where(rng.random(20_000) < 0.9, rng.uniform(1, 4, 20_000), inf)
    t, deadline = t[t < deadline], deadline[t < deadline]
    sample = gfam.Sample(t, deadline=deadline)
    fit = gfam.fit(WEIBULL, sample)
    assert all(abs(fit.params[name] - true) < 3 * fit.se[name] for name, true in (("shape", 1.5), ("scale", 2)))
    assert_allclose(fit.loglik, math.fsum(fit.dist.logpdf(t) - fit.dist.logcdf(deadline)), rtol=1e-13)
    assert gfam.fit(WEIBULL, gfam.Sample(da.from_array(t, chunks=5000), deadline=deadline)).params == pytest.approx(
        fit.params
    )
    assert gfam.regress(WEIBULL, sample, {"z": np.arange(len(t)) % 2}, on={"scale": "z"}).loglik >= fit.loglik
    assert "with deadlines" in repr(sample)
    assert pickle.loads(pickle.dumps(sample)) == sample != gfam.Sample(t)
    assert gfam.Fit.from_dict(json.loads(json.dumps(fit.to_dict(data=True))))._data == sample
    for needs_complete_data in (
        lambda: fit.bootstrap(9, parametric=True),
        lambda: gfam.fit(WEIBULL, sample, method="cvm"),
    ):
        with pytest.raises(ValueError, match="exact"):
            needs_complete_data()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"deadline": [3, 1]}, "before the observation itself; the first is 1, at position 1"),
        ({"deadline": [3, 2], "event": [1, 0]}, "before the observation"),
        ({"deadline": [1, 3], "entry": 1}, "no later than the entry"),
        ({"deadline": [np.nan, 3]}, "write inf for no deadline"),
    ],
)
def test_refusals(columns, message):
    with pytest.raises(ValueError, match=message):
        gfam.Sample([1, 2], **columns)
