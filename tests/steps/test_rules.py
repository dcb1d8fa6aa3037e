"""What every kind of step owes, and the rules folded over chains that no catalogue entry spells."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from gfam._asymptotics.growth import T
from gfam._base.charts import Chart
from gfam._compiler.solve import solved
from gfam._evaluation.programs import compile_function
from gfam._model.decay import leading
from gfam._model.tails import tail
from gfam._steps.affine import Offset, Scale, Shift
from gfam._steps.chain import X
from gfam._steps.elementary import LogRatio, Sinh
from gfam._steps.normal import Normal
from gfam._steps.step import Step, Warp

RULES = ["forward", "inverse", "support", "tail", "leading", "series", "place"]


@pytest.mark.parametrize("missing", RULES)
def test_a_kind_that_lacks_a_rule_cannot_be_made(missing):
    kind = type("Incomplete", (Step,), {rule: print for rule in RULES if rule != missing})
    with pytest.raises(TypeError, match=missing):
        kind()


def test_steps_of_different_kinds_are_never_equal():
    assert len({Sinh(), Normal(), Shift(2, 1), Scale(2, 1), Shift(2, 1), Shift(2, -1)}) == 5
    assert Sinh() != Normal()
    assert Shift(2, 1) == Shift(2, 1) != Scale(2, 1)


def test_support_and_tails_are_folded_over_the_whole_chain():
    chain = X.scale(3, -1).then(Offset(0.1)).then(LogRatio(1, False)).scale(2).read_as(Chart.HAZARD)
    assert chain.support([]) == (3 * 0.1, math.inf)  # F = 1 - exp(-(x / 3 - 0.1)^2)
    assert (tail(chain, (), upper=False).minus_log_mass - T * 2).limit() == pytest.approx(math.log(9))
    assert leading(chain, (), upper=False).rate(0) == 2


def test_the_worked_example_of_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    names = {"Warp": Warp, "solved": solved}
    exec("from __future__ import annotations\n" + re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    chain = X.then(Offset(0.0), Chart.ODDS).then(names["Cubic"]())
    x, log_sf, back = np.array([-5, -1, 0.5, 1e20]), *np.empty((2, 4))
    compile_function(chain, 0, "logsf", False).run([], {"x": x}, [log_sf])
    compile_function(chain, 0, "ilogsf", False).run([], {"x": log_sf}, [back])
    np.testing.assert_allclose(log_sf, -np.logaddexp(0, x + x**3), rtol=1e-14)
    np.testing.assert_allclose(back, x, rtol=1e-14)
    assert leading(chain, (), upper=True) == (1, 1, 3, 1)
