import numpy as np
import pytest
from scipy import stats

from gfam import datasets

SIZES = {
    "chemotherapy": 45,
    "components": 50,
    "conductors": 59,
    "covid_canada": 36,
    "devices": 50,
    "electronics": 20,
    "kevlar": 101,
    "phosphorus": 128,
    "remission": 128,
}


def test_names_are_the_nine_data_sets():
    assert datasets.names() == list(SIZES)


@pytest.mark.parametrize(("name", "size"), SIZES.items())
def test_each_has_its_published_size_and_a_description(name, size):
    values = datasets.load(name)
    assert (values.shape, values.dtype) == ((size,), np.float64)
    assert (values > 0).all()
    assert f"Size:      {size}\n" in datasets.describe(name)


def test_the_table_has_its_published_counts_and_its_credit():
    table = datasets.table("gbsg")
    assert (len(table["age"]), table["status"].sum(), table["hormon"].sum()) == (686, 299, 246)
    assert all(word in datasets.describe("gbsg") for word in ("686", "Schumacher", *table))
    with pytest.raises(ValueError, match=r"datasets\.table\('gbsg'\)"):
        datasets.load("gbsg")
    with pytest.raises(ValueError, match="unknown table 'kevlar'"):
        datasets.table("kevlar")


def test_changing_a_loaded_array_does_not_change_the_next():
    datasets.load("kevlar")[:] = 0
    assert datasets.load("kevlar")[-1] == 7.89


def test_the_misprinted_devices_differ_in_one_value():
    right, printed = datasets.load("devices"), datasets.load("devices_as_printed")
    assert (right[right != printed].tolist(), printed[right != printed].tolist()) == ([75], [15])
    assert "devices_as_printed" in datasets.describe("devices")


def test_the_misprinted_devices_give_the_published_weibull_aic():
    x = datasets.load("devices_as_printed")
    loglik = stats.weibull_min.logpdf(x, *stats.weibull_min.fit(x, floc=0)).sum()
    assert 4 - 2 * loglik == pytest.approx(483.25, abs=0.01)


def test_descriptions_give_credit_and_misprints():
    assert "Barlow" in datasets.describe("kevlar")
    assert "4.003" in datasets.describe("chemotherapy")
    assert datasets.load("chemotherapy")[-2:].tolist() == [4.003, 4.033]


@pytest.mark.parametrize("function", [datasets.load, datasets.describe])
@pytest.mark.parametrize(
    ("name", "hint"),
    [("Kevler", "did you mean 'kevlar'"), ("covid", "did you mean 'covid_canada'"), (3, "are chemotherapy")],
)
def test_an_unknown_name_gets_the_nearest(function, name, hint):
    with pytest.raises(ValueError, match=hint):
        function(name)
