"""Monte Carlo studies."""

import numpy as np
import pytest
from scipy import stats

import gfam


def test_statistics_against_the_exact_law_of_the_mean():
    n, count, z = 10, 4000, stats.norm.isf(0.025)
    (row,) = gfam.simulate(gfam.exponential(2), [n], count, search=False, ci="wald")
    coverage = np.ptp(stats.gamma(n, scale=1 / n).cdf(np.exp(np.array([-z, z]) / np.sqrt(n))))
    assert abs(row["bias"]) < 3 * row["bias_se"]
    assert abs(row["rmse"] - 2 / np.sqrt(n)) < 3 * row["rmse_se"]
    assert abs(row["coverage"] - coverage) < 3 * row["coverage_se"]
    assert row["bias_se"] == pytest.approx(2 / np.sqrt(n * count), rel=0.05)
    assert row["rmse_se"] == pytest.approx(np.sqrt((2 + 6 / n) / (n * count)), rel=0.15)
    assert row["coverage_se"] == pytest.approx(np.sqrt(coverage * (1 - coverage) / count), rel=0.1)


def test_boundary_replicates_are_counted_and_shown():
    with pytest.warns(gfam.FitWarning, match="of 60 replicates of 'mle' had no interior maximum"):
        study = gfam.simulate(gfam.burr_xii(2, 5, 1), [30], 60, search=False, ci="wald")
    row, statuses = study[0], np.array(study.statuses[30, "mle"])
    assert row["boundary"] == (statuses == "boundary").sum() > 5
    assert row["converged"] + row["boundary"] + row["failed"] == 60
    assert row["mean"] == pytest.approx(study.estimates[30, "mle"][statuses == "converged", 0].mean())
    assert "no interior maximum" in str(study)


def test_failed_replicates_are_counted():
    with pytest.warns(gfam.FitWarning, match=r"and (8|9|10) failed"):
        (row, _) = gfam.simulate(gfam.normal(1, 1), [20], 10, model=gfam.weibull())
    assert row["failed"] >= 8 and np.isnan(row["true"])


def test_a_study_does_not_depend_on_its_other_sizes_and_methods():
    alone = gfam.simulate(gfam.weibull(2, 3), [30], 20, rng=7)
    among = gfam.simulate(gfam.weibull(2, 3), [10, 30], 20, methods=["ad", "mle"], rng=7)
    np.testing.assert_array_equal(alone.estimates[30, "mle"], among.estimates[30, "mle"])


def test_other_methods_get_a_coverage_from_the_bootstrap():
    (row,) = gfam.simulate(gfam.exponential(1), [60], 100, methods="cvm", level=0.9, search=False, bootstrap=39)
    assert row["coverage"] == pytest.approx(0.9, abs=0.09)


def test_every_form_says_where_the_fits_start():
    study, searched = (gfam.simulate("exponential(scale=1)", [10], 5, search=search) for search in (False, True))
    assert (study.start, searched.start) == ("true values", "search")
    for form in (str, type(study).to_markdown, type(study).to_latex, lambda one: one.to_latex(paper=True)):
        assert "from the true values" in form(study) and "true values" not in form(searched)
    for text in (study._repr_html_(), str(study.to_dict()), study.to_pandas().to_csv()):
        assert "true values" in text


def test_progress(capsys):
    seen = []
    gfam.simulate(gfam.exponential(1), [5, 6], 60, search=False, ci="wald", progress=lambda *state: seen.append(state))
    assert seen == [(50, 120), (60, 120), (110, 120), (120, 120)]
    gfam.simulate(gfam.exponential(1), [5], 3, progress=True)
    assert capsys.readouterr().err.endswith("3 of 3\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("weibull(shape=2)", [10], 5), "scale"),
        (("exponential(scale=1)", [0], 5), "size"),
        (("exponential(scale=1)", [10**9], 5), "size must be at most"),
        (("exponential(scale=1)", range(1, 10**15), 5), "number of sizes must be at most"),
        (("exponential(scale=1)", [10], 10**12), "replicates must be at most"),
        (("exponential(scale=1)", [10, 20], 10**7), "replicates times"),
        (("exponential(scale=1)", [], 5), "at least one size"),
        (("exponential(scale=1)", [10], 2.5), "replicates"),
        (("exponential(scale=1)", [10], 5, "exponential(scale=1)"), "no free parameter"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        gfam.simulate(*arguments)
