"""Models as objects and as text: `bind`, `repr`, `parse`, stored pickles, and what an import loads."""

import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy import inf
from numpy.testing import assert_allclose, assert_array_equal

import gfam

STORED = Path(__file__).parents[1] / "stored"


def nested(opening, depth, closing=")"):
    return opening * depth + "weibull(1, 1)" + closing * depth


def test_recurring_names_count_fixed_and_free_alike():
    model = gfam.exp_g(gfam.tx(gfam.weibull(shape=2), gfam.exp_g(gfam.gamma(scale=3)), "odds"), power=4)
    assert model.free == ("scale", "power_2", "shape_2")
    assert model.params == {"power": 4, "shape": 2, "scale_2": 3}
    text = "exp_g(tx(weibull(shape=2), exp_g(gamma(shape=5, scale=3)), link='odds'))"
    assert repr(model.bind(shape_2=5, power=None)) == text
    assert model.params["power"] == 4


def test_a_distribution_cannot_be_changed():
    shapes = np.array([1.0, 2.0])
    dist = gfam.weibull(shapes, 1)
    shapes[0] = 9
    dist.params["scale"] = 9
    assert dist == gfam.weibull([1, 2], 1)
    with pytest.raises(ValueError, match="read-only"):
        dist.params["shape"][0] = 9
    with pytest.raises(AttributeError, match="immutable"):
        dist.shape = ()


@pytest.mark.parametrize("value", [0.1, 1 / 3, 5e-324, -1e22, 1.7976931348623157e308, -0.0, [[1, -2.5]]])
def test_text_keeps_every_digit(value):
    assert_array_equal(gfam.parse(repr(gfam.normal(loc=value))).params["loc"], value)


def test_text_may_be_laid_out_freely():
    assert gfam.parse(" wtl_g(\n  weibull(2, scale=None),\n  beta=+2e0,\n)  # note\n") == gfam.wtl_g(
        gfam.weibull(2), beta=2
    )


def test_bind_names_the_nearest_parameter():
    with pytest.raises(ValueError, match="unknown parameter 'shap'; did you mean 'shape'"):
        gfam.wtl_g(gfam.weibull()).bind(shap=1)


@pytest.mark.parametrize(("base", "hint"), [(gfam.weibull, r"try weibull\(\)"), (2, "must be a Distribution")])
def test_a_base_must_be_a_distribution(base, hint):
    with pytest.raises(TypeError, match=hint):
        gfam.exp_g(base)


BAD_TEXT = {
    "wtl_g(weibul())": "did you mean 'weibull'",
    "Weibull()": "did you mean 'weibull'",
    "weibull(shap=1)": "did you mean 'shape'",
    "exp_g(weibull)": r"write weibull\(\)",
    "exp_g()": "missing.*base",
    "exp_g(1)": "must be a Distribution",
    "weibull(1, 2, 3)": "too many",
    "weibull(1, shape=1)": "multiple values",
    "weibull(shape=1, shape=2)": "twice",
    "weibull(-inf)": "shape must be positive",
    "weibull('1')": "shape must be real",
    "weibull(weibull())": "shape must be real",
    "weibull([1, 2], [1, 2, 3])": "do not broadcast",
    "weibull(1/2)": "'1/2' is not allowed",
    "weibull(": "cannot read",
    "": "cannot read",
    "weibull(\0)": "cannot read",
    "weibull('\ud800')": "cannot read",
    "2": "not a model",
}


@pytest.mark.parametrize("text", BAD_TEXT, ids=ascii)
def test_bad_text_names_its_fault(text):
    with pytest.raises(ValueError, match=BAD_TEXT[text]):
        gfam.parse(text)


@pytest.mark.parametrize(
    "template",
    [
        "{}",
        "weibull({})",
        "weibull(*[{}])",
        "weibull(**{{'shape': {}}})",
        "weibull([{} for _ in [1]])",
        "weibull((lambda: {})())",
        'weibull(f"{{{}}}")',
        'eval("{}")',
        'from_scipy("{}")',
        "weibull(); {}",
    ],
)
def test_text_runs_no_code(template, tmp_path):
    marker = tmp_path / "ran"
    with pytest.raises(ValueError, match=r"not allowed|unknown|cannot read"):
        gfam.parse(template.format(f"open({str(marker)!r}, 'w').close()"))
    assert not marker.exists()


HUGE_TEXT = {
    "65 generators": nested("exp_g(", 65),
    "10000 generators": nested("exp_g(", 10_000),
    "lists": nested("[", 150, "]"),
    "signs": "-" * 20_000 + "1",
    "sums": "1+" * 20_000 + "1",
    "calls": "weibull" + "()" * 20_000,
    "digits": f"weibull(1{'0' * 400})",
    "count": f"order_statistic(weibull(), 1, 0x{'f' * 5000})",
}


@pytest.mark.parametrize("kind", HUGE_TEXT)
def test_huge_text_is_refused(kind):
    with pytest.raises(ValueError, match=r"at most|too large|not allowed"):
        gfam.parse(HUGE_TEXT[kind])


def test_64_generators_work_and_no_more():
    dist, twin = gfam.parse(nested("exp_g(lehmann_g(", 32, ", 1), 1)")), gfam.exponential(1)
    x = [0, 1e-200, 1, 1e200, inf]
    assert_allclose(dist.logpdf(x), twin.logpdf(x), rtol=1e-12, atol=1e-12)
    assert_allclose(dist.ppf(0.3), twin.ppf(0.3), rtol=1e-12)
    assert pickle.loads(pickle.dumps(dist)) == gfam.parse(repr(dist))
    with pytest.raises(ValueError, match="at most 64 deep"):
        gfam.exp_g(dist)


def test_the_end_of_a_tower_of_exponentials():
    assert gfam.parse(nested("wtl_g(", 24, ", 1, 1)")).pdf(inf) == 0


def test_a_model_that_doubles_at_each_step_is_refused():
    dist = gfam.exponential(1)
    with pytest.raises(ValueError, match="at most 1024 parts"):
        for _ in range(64):
            dist = gfam.minimum(dist, dist)


@pytest.mark.parametrize("path", sorted(STORED.glob("models-*.json")), ids=lambda path: path.stem)
def test_stored_models_still_open(path):
    """Each release's files stay as they are. The log-densities in them are the mpmath reference's."""
    records, objects = json.loads(path.read_text()), pickle.loads(path.with_suffix(".pickle").read_bytes())
    for record, unpickled in zip(records, objects["models"], strict=True):
        assert gfam.parse(record["text"]) == unpickled
        assert list(unpickled.free) == record["free"]
        dist = unpickled.bind(**dict.fromkeys(unpickled.free, 1.5))
        assert_allclose(dist.logpdf(0.5), record["logpdf"], rtol=1e-12)
    assert objects["sample"] == gfam.Sample([1, 2], event=[1, 0], weights=[1, 3], entry=[-inf, 1])
    assert_allclose(objects["likelihood"]([2]), -np.log(2) - 2, rtol=1e-14)
    assert_allclose(objects["random variable"].logccdf(4), -2, rtol=1e-14)


LIGHT = """
import sys, gfam
for text in ("hlllw(1, 2, 3)", "wtl_g(weibull(2, 3), 2, 2)", "beta_g(normal(0, 1), 2, 3)"):
    dist = gfam.parse(text)
    dist.pdf([-1, 0, 1, 1e300, float("inf")]), dist.ppf([0, 0.5]), dist.loglik(dist.rvs(3, 0))
print(*{name.partition(".")[0] for name in sys.modules})
"""


def test_evaluating_loads_nothing_heavy():
    run = subprocess.run([sys.executable, "-c", LIGHT], capture_output=True, text=True, timeout=60, check=True)
    assert {"scipy", "pandas", "matplotlib", "dask", "numpy"} & set(run.stdout.split()) == {"numpy"}


@pytest.mark.parametrize(
    ("name", "value", "message"), [("GFAM_SIMD", "mmx", "runs only baseline"), ("GFAM_NUM_THREADS", "0", "at least 1")]
)
def test_a_bad_setting_is_named(name, value, message):
    command = [sys.executable, "-c", "import gfam"]
    run = subprocess.run(command, env=os.environ | {name: value}, capture_output=True, text=True, timeout=60)
    assert name in run.stderr.splitlines()[-1]
    assert message in run.stderr.splitlines()[-1]


def test_stored_arrays_of_bounds_and_ranks_still_open():
    truncated, least = pickle.loads((STORED / "array-options.pickle").read_bytes())
    assert_allclose([truncated.cumhazard(5), least.cumhazard(5)], [[2, 1], [5, 10]])
