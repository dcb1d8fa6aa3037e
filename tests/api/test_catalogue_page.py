"""docs/catalogue.md against the library and the reference."""

import math
import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from reference import SIGNATURES, literature
from scipy import stats

import gfam

PAGE = (Path(__file__).parents[2] / "docs" / "catalogue.md").read_text(encoding="utf-8")


def table(heading):
    section = PAGE.partition(f"\n## {heading}")[2].partition("\n## ")[0]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in re.findall(r"^\|.*", section, re.M)][2:]


def test_every_entry_has_a_row():
    rows = dict(re.findall(r"^\| `(\w+)\((.*?)\)` \| \S", PAGE, re.M))
    assert rows.pop("spline") == "knots, link, gamma0, gamma1, ..."
    assert rows == {
        name: ", ".join([*signature.bases, *signature.parameters, *signature.options])
        for name, signature in SIGNATURES.items()
        if name != "spline"
    }


@pytest.mark.parametrize(("entry", "theirs"), [(row[0], row[3]) for row in table("Baselines") if row[3]])
def test_the_scipy_column(entry, theirs):
    name = entry.partition("(")[0]
    values = dict(zip(SIGNATURES[name].parameters, (1.3, 0.7, 2.1), strict=False))
    function, arguments = theirs.split("(", 1)
    twin = getattr(stats, function)(*eval(f"({arguments}", {"exp": math.exp} | values))
    assert_allclose(getattr(gfam, name)(**values).cdf(twin.ppf([0.1, 0.8])), [0.1, 0.8], rtol=1e-12)


@pytest.mark.parametrize(("text", "theirs"), [row[1:] for row in table("Usual names")])
def test_the_usual_names(text, theirs):
    model = gfam.parse(text)
    assert model.free
    if theirs:
        twin = eval(f"stats.{theirs}", {"stats": stats, "exp": math.exp})
        dist = model.bind(**dict(zip(model.free, (1.3, 0.7, 2.1), strict=False)))
        assert_allclose(dist.cdf(twin.ppf([0.1, 0.8])), [0.1, 0.8], rtol=1e-12)


def test_the_comparison_models_parse():
    texts = [text for _, text in table("Models that the papers")]
    assert texts
    assert [repr(gfam.parse(text)) for text in texts] == texts


def test_the_r_families_are_those_of_the_reference():
    rows = dict(table("The families of R"))
    assert len(rows) == 24
    for family in literature.FAMILIES:
        model = gfam.parse(re.sub(r"\bbase\b", literature.BASE, rows[family.name]))
        dist = gfam.parse(family.text)
        assert dist.bind(**dict.fromkeys(model.free)) == model
