"""Formulas that release 0.2.0 stored, whose parameters have names that mean something else in a call today."""

import json
import pickle
from pathlib import Path

import pytest

import gfam

PATH = Path(__file__).parents[1] / "stored" / "formula-names-0.2.0.json"
STORED = json.loads(PATH.read_text())  # with what that release computed
TWO_LETTERS = "θ)^ϑ"


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads(PATH.with_suffix(".pickle").read_bytes())


@pytest.mark.parametrize("k", range(len(STORED["models"])))
def test_a_model_opens_as_it_was(pickled, k):
    text, free, cdf = STORED["models"][k].values()
    if TWO_LETTERS in text:
        with pytest.warns(UserWarning, match="two letters are one parameter"):
            model = gfam.parse(text)
    else:
        model = gfam.parse(text)
    assert model == pickled["models"][k]
    assert (repr(model), list(model.free)) == (text, free)
    assert model.bind(**dict.fromkeys(free, 0.9)).cdf(0.7) == pytest.approx(cdf, rel=1e-13)


@pytest.mark.parametrize(("kind", "estimates"), [(gfam.Fit, "params"), (gfam.Regression, "coef")])
def test_a_fit_opens_as_it_was(pickled, kind, estimates):
    stored = STORED[kind.__name__.lower()]
    for fit in (kind.from_dict(stored), pickled[kind.__name__.lower()]):
        assert getattr(fit, estimates) == pytest.approx(stored[estimates], rel=1e-15)
        assert fit.dist.loglik(stored["data"]["lower"]) == pytest.approx(stored["loglik"], rel=1e-12)
