"""Fits as JSON and as pickles. The files in `stored` were written by a release, and must open in every later one."""

import json
import pickle
import resource
from pathlib import Path

import numpy as np
import pytest

import gfam

STORED = Path(__file__).parents[1] / "stored"
CENSORED = gfam.Sample.intervals(
    [-np.inf, 1, 2, 2.5, 3, 6], [0.5, 1, 2, 4, 3, np.inf], [1, 2, 1, 1, 1, 4], [-np.inf, 0.2, 0, 1, -np.inf, 2]
)


@pytest.mark.filterwarnings("ignore::gfam.FitWarning")
@pytest.mark.parametrize(
    ("model", "data", "options"),
    [
        ("weibull()", CENSORED, {"bounds": {"shape": (None, 9)}}),
        ("ehlow_tl_g(log_logistic(scale=1))", gfam.datasets.load("chemotherapy"), {}),
        ("burr_xii()", gfam.datasets.load("kevlar"), {}),
        ("marshall_olkin_g(log_logistic())", gfam.datasets.load("remission"), {}),
        ("gamma()", gfam.datasets.load("kevlar"), {"method": "cvm"}),
        ("weibull(shape=1, scale=2)", [1.0, 2.0], {}),
    ],
)
def test_round_trips(model, data, options, tmp_path):
    fit = gfam.fit(model, data, **options)
    fit.save(tmp_path / "fit.json", data=True)
    for copy in (gfam.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (copy.to_dict(), str(copy), copy.runaway) == (fit.to_dict(), str(fit), fit.runaway)
        assert str(copy.gof()) == str(fit.gof())


def test_format_1_still_opens():
    text = (STORED / "fit-1.json").read_text()
    written = json.loads(text)
    for fit in (gfam.load_fit(STORED / "fit-1.json"), pickle.loads((STORED / "fit-1.pickle").read_bytes())):
        assert fit.to_dict(data=True) | {"gfam_version": written["gfam_version"]} == written
        assert fit.dist.loglik(CENSORED) == pytest.approx(written["loglik"])
        assert fit.ci(method="profile")["shape"][0] < written["params"]["shape"]


def test_a_fit_stored_without_its_data():
    x = gfam.datasets.load("kevlar")
    fit = gfam.fit("weibull()", x)
    bare = gfam.Fit.from_dict(fit.to_dict(data=False))
    assert bare.ci(method="wald") == fit.ci(method="wald")
    with pytest.raises(ValueError, match="without its data"):
        bare.bootstrap()
    assert gfam.Fit.from_dict(fit.to_dict(data=False), data=x).gof() == fit.gof()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1", "not JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 99}', "newer"),
        ('{"format_version": 1}', "damaged"),
    ],
)
def test_other_files_are_refused(text, message, tmp_path):
    (tmp_path / "fit.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        gfam.load_fit(tmp_path / "fit.json")


def test_other_data_or_another_model_are_refused():
    x = gfam.datasets.load("kevlar")
    stored = gfam.fit(gfam.weibull(), x).to_dict(data=False)
    with pytest.raises(ValueError, match="not the data"):
        gfam.Fit.from_dict(stored, data=2 * x)
    with pytest.raises(ValueError, match=r"is of weibull\(\), not gamma"):
        gfam.Fit.from_dict(stored, model=gfam.gamma())


def test_a_failed_save_keeps_the_old_file(tmp_path):
    path, larger = tmp_path / "fit.json", gfam.fit("weibull()", gfam.weibull(2, 3).rvs(1000, rng=0))
    gfam.fit("weibull()", [1, 2, 4]).save(path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match=r"fit\.json"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
        try:
            larger.save(path, data=True)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert gfam.load_fit(path).n == 3
    assert list(tmp_path.iterdir()) == [path]
