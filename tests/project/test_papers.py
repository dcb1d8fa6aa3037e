"""The published tables that are right, the explanations of those that are not, and the command that writes both."""

import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import reference

import gfam
from papers.__main__ import main
from papers.pages import PAGES, ehlow_tl_g, hlllw, wtl_g
from papers.published import Figure
from papers.study import Study, summary

pytestmark = pytest.mark.filterwarnings("ignore::gfam.FitWarning")

ROOT = Path(__file__).parents[2]
STUDIES = {key: Study(key) for key in PAGES}
FITS = [(key, entry["dataset"]) for key, study in STUDIES.items() for entry in study.printed["applications"]]
NOT_MAXIMA = {
    ("wtl_g", "devices_as_printed"): "improved",
    ("ehlow_tl_g", "chemotherapy"): "on a ridge",
    ("tiiehl_mo_g", "covid_canada"): "improved",
    ("mo_tlhl_g", "components"): "no maximum",
}


def rows(key, dataset):
    return STUDIES[key].applications[dataset].rows


def own(key, dataset):
    return STUDIES[key].applications[dataset].own


def as_printed(figure):
    """Within one unit of the last digit, since the papers truncate as often as they round."""
    return pytest.approx(float(figure), abs=figure.unit)


def test_a_figure_keeps_its_digits():
    assert (str(Figure("0.0810")), Figure("0.0810").like(1 / 3)) == ("0.0810", "0.3333")
    assert Figure("1.8835e-5").unit == pytest.approx(1e-9)


@pytest.mark.parametrize(
    ("key", "columns", "tolerance"),
    [("ehlow_tl_g", [0, 1, 2, 4], 1e-4), ("tiiehl_mo_g", range(15), 4e-4), ("mo_tlhl_g", range(5), 3e-5)],
)
def test_quantile_tables_that_are_right(key, columns, tolerance):
    assert STUDIES[key].quantile_errors()[list(columns)].max() < tolerance


@pytest.mark.parametrize(("key", "dataset"), [pair for pair in FITS if pair not in NOT_MAXIMA])
def test_fits_that_are_right(key, dataset):
    row, printed = own(key, dataset), STUDIES[key].applications[dataset].printed
    assert row.verdict == "agrees"
    assert row.deviance == as_printed(row.printed_deviance)
    result = row.at_printed if dataset == "conductors" else row.gof(row.fit.params)  # that table uses its rounded fit
    for name, figure in (printed["statistics"] | {"ks": row.printed["ks"]}).items():
        if (dataset, name) != ("phosphorus", "ks_pvalue"):
            assert getattr(result, name) == as_printed(figure), name
    for name, estimate, se in zip(row.model.order.split(), row.printed["estimates"], printed["se"], strict=True):
        if dataset == "phosphorus":  # the paper stopped a little short on a flat likelihood
            assert row.fit.params[name] == pytest.approx(estimate, abs=0.05 * se)
            continue
        assert row.fit.params[name] == as_printed(estimate)
        if dataset != "conductors":
            assert row.fit.se[name] == as_printed(se)


@pytest.mark.parametrize(("key", "dataset"), NOT_MAXIMA)
def test_fits_that_are_not_maxima(key, dataset):
    row = own(key, dataset)
    assert row.verdict == NOT_MAXIMA[key, dataset]
    assert -2 * row.climb_from_printed().loglik < row.at_printed.neg2loglik - 1
    if key != "wtl_g":
        assert row.at_printed.neg2loglik == as_printed(row.printed_deviance)


@pytest.mark.parametrize(("key", "dataset"), [pair for pair in FITS if pair[0] != "wtl_g"])
def test_comparison_models_are_the_papers(key, dataset):
    """The printed estimates give the printed likelihood. The WTL paper's have too few digits to check."""
    explained = {("electronics", "HLLLR"), ("covid_canada", "MOEFr"), ("chemotherapy", "BOL-U"), ("components", "BGL")}
    for name, row in rows(key, dataset).items():
        if "estimates" in row.printed and (dataset, name) not in explained:
            assert row.at_printed.neg2loglik == pytest.approx(row.printed_deviance, abs=0.1), name


@pytest.mark.parametrize(("key", "dataset"), FITS)
def test_no_climb_from_a_printed_fit_ends_at_a_better_maximum(key, dataset):
    for name, row in rows(key, dataset).items():
        if "estimates" in row.printed and (climbed := row.climb_from_printed()).status == "converged":
            assert row.fit.status == "converged", name
            assert row.fit.loglik > climbed.loglik - 1e-6, name


@pytest.mark.parametrize(
    ("key", "dataset", "name"),
    [
        ("ehlow_tl_g", "chemotherapy", "TLMO-W"),
        ("ehlow_tl_g", "chemotherapy", "BW"),
        ("wtl_g", "devices_as_printed", "BW"),
        ("mo_tlhl_g", "components", "OLLE-W"),
        ("mo_tlhl_g", "components", "BGL"),
    ],
)
def test_extreme_maxima_that_change_a_ranking_are_real(key, dataset, name):
    row = rows(key, dataset)[name]
    exact = reference.law(repr(row.fit.dist))
    assert row.fit.loglik == pytest.approx(float(sum(exact.logpdf(x) for x in row.x.tolist())), abs=1e-8)
    like, theta = row.model.free.likelihood(row.x), np.array(list(row.fit.params.values()))
    assert np.abs(theta * like.value_and_grad(theta)[1]).max() < 1e-4
    assert row.aic < own(key, dataset).aic


@pytest.mark.parametrize(
    ("key", "dataset", "names"),
    [
        ("wtl_g", "phosphorus", ["ZBW", "GaW", "McW"]),
        ("wtl_g", "devices_as_printed", ["ZBW", "GaW", "McW"]),
        ("tiiehl_mo_g", "remission", ["TIIEHLW", "MOIW", "MOEGE"]),
    ],
)
def test_printed_ks_distances_that_are_too_large(key, dataset, names):
    assert {name for name, row in rows(key, dataset).items() if row.printed["ks"] > 2 * row.at_printed.ks} == set(names)


def test_ehlow_tables():
    study = STUDIES["ehlow_tl_g"]
    assert ehlow_tl_g.fourth_column_gap(study) < 1e-4 < 0.01 < study.quantile_errors()[3]
    assert ehlow_tl_g.moment_gap(study) < 1e-4
    second, third = study.printed["moments"][1:3]
    assert summary(gfam.parse(second["dist"]), 5) == [as_printed(figure) for figure in second["values"]]
    assert second["values"] == third["values"]


@pytest.mark.parametrize("dataset", ["chemotherapy", "components"])
def test_ehlow_ridge(dataset):
    assert own("ehlow_tl_g", dataset).searched.runaway.limits == {"beta": math.inf, "delta": 0}


def test_chemotherapy_was_fitted_with_4_033():
    application = STUDIES["ehlow_tl_g"].applications["chemotherapy"]
    printed = as_printed(application.printed["statistics"]["a_star"])
    assert application.own.at_printed.a_star == printed
    assert ehlow_tl_g.with_listed_data(application.own).a_star != printed


def test_hlllw_tables():
    study = STUDIES["hlllw"]
    assert hlllw.bracket_gap(study) < 0.005 < 0.1 < study.quantile_errors().min()
    assert hlllw.moment_gap(study) < 1.1e-4  # truncated to four decimals


def test_hlllr_is_the_exponential_fit():
    row = rows("hlllw", "electronics")["HLLLR"]
    exponential = gfam.fit(gfam.hlllw(beta=1), row.x)
    assert list(exponential.params.values()) == [as_printed(figure) for figure in row.printed["estimates"]]
    assert -2 * exponential.loglik == as_printed(row.printed_deviance)


def test_hlllw_likelihood_ratios():
    study = STUDIES["hlllw"]
    tests = [study.lr_test(printed["dataset"], printed["model"], 2) for printed in study.printed["tests"]]
    printed = [entry["statistic"] for entry in study.printed["tests"]]
    assert [test.method for test in tests] == ["bootstrap", "chi2", "chi2"] * 2
    assert [tests[at].statistic for at in (0, 2, 4)] == [as_printed(printed[at]) for at in (0, 2, 4)]
    assert tests[3].statistic - 1 == as_printed(printed[3])
    assert tests[1].pvalue > 0.1 > tests[5].pvalue  # the paper tests at 10%
    assert rows("hlllw", "kevlar")["HLLLW(1, beta, c)"].verdict == "lesser maximum"


def test_mo_tlhl_ridge():
    row = own("mo_tlhl_g", "components")
    assert row.searched.runaway.limits == {"b": 0, "shape": math.inf, "rate": 0}
    assert row.fit.params["rate"] < 1e-300
    assert row.se_at_printed["shape"] > 1


def test_tiiehl_fits():
    covid = own("tiiehl_mo_g", "covid_canada")
    assert covid.climb_from_printed().loglik == pytest.approx(covid.fit.loglik)
    assert own("tiiehl_mo_g", "conductors").fit.se["delta"] > 1000


def test_wtl_skewness_ignores_location_and_scale():
    standard, moved = (gfam.wtl_g(gfam.normal(*base), 2, 2) for base in [(0, 1), (10, 7)])
    assert (moved.skewness(), moved.kurtosis()) == pytest.approx((standard.skewness(), standard.kurtosis()))


def test_wtl_devices_fit_is_a_rounding_error():
    row = own("wtl_g", "devices_as_printed")
    params = row.printed_params
    assert wtl_g.plain_deviance(row.x, **params | {"shape": 5.6301}) == as_printed(row.printed_deviance)
    assert wtl_g.plain_deviance(row.x, **params) > row.printed_deviance + 1
    larger = row.x[row.x >= 6]
    exact = -2 * row.model.free.bind(**params).loglik(larger)
    assert wtl_g.plain_deviance(larger, **params) == pytest.approx(exact)


def test_wtl_devices_were_fitted_with_the_misprint():
    weibull = rows("wtl_g", "devices_as_printed")["Weibull"]
    assert weibull.aic == as_printed(weibull.printed["aic"])
    assert gfam.fit(gfam.weibull(), gfam.datasets.load("devices")).gof().aic > weibull.aic + 1


def test_a_published_simulation():
    assert STUDIES["hlllw"].simulation_outliers() == []
    assert STUDIES["hlllw"].simulation_gap() < 0.01


def test_the_command_writes_the_same_pages_each_time(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    main(["--out", str(first), "--replicates", "3"])
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "papers", "--out", second, "--replicates", "3"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    for name in ["papers.md", *(f"papers/{key}.md" for key in PAGES)]:
        text, again, kept = ((folder / name).read_text(encoding="utf-8") for folder in (first, second, ROOT / "docs"))
        assert text == again
        assert re.findall(r"^#.*", text, re.MULTILINE) == re.findall(r"^#.*", kept, re.MULTILINE)
        assert not re.search(r"\bnan\b", text)
