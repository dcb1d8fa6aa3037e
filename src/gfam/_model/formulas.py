"""The recipes of typed formulas. Their options are the text, the domains and the support, and give the parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from gfam._base.charts import Chart
from gfam._base.checks import unknown_name
from gfam._base.parameters import POSITIVE, REAL, Domain, Slot
from gfam._formula.formula import Form, Formula
from gfam._formula.real_line import ToRealLine
from gfam._formula.step import Typed
from gfam._formula.syntax import Tree, read
from gfam._model.recipes import log_z
from gfam._model.recognition import as_chain
from gfam._steps.chain import Chain, X

FORMS: tuple[Form, ...] = ("cdf", "sf", "cumhazard")
HALF_LINE = (0.0, math.inf)


class Typescript(NamedTuple):
    formula: Formula
    parameters: dict[str, Domain]


@lru_cache(maxsize=256)
def typescript(name: str, options: tuple[tuple[str, Any], ...]) -> Typescript:
    given = dict(options)
    form = next(form for form in FORMS if form in given)
    variable = "G" if name == "formula_g" else "x"
    ends = (0.0, 1.0) if variable == "G" else given.get("support", HALF_LINE)
    named_ends = [end for end in ends if isinstance(end, str)]
    tree, names = read(given[form], variable)
    parameters = dict.fromkeys((*names, *named_ends), POSITIVE)
    for parameter, bounds in given.get("domains", ()):
        if parameter not in parameters:
            raise unknown_name("parameter in domains", parameter, parameters)
        parameters[parameter] = _domain(*bounds)
    positions = {parameter: k for k, parameter in enumerate(parameters)}
    lower, upper = (Slot(positions[end], parameters[end]) if isinstance(end, str) else end for end in ends)
    renamed = _renamed(tree, {parameter: str(k) for parameter, k in positions.items()} | {variable: "x"})
    return Typescript(_shared(Formula(renamed, form, tuple(parameters.values()), (lower, upper))), parameters)


@lru_cache(maxsize=256)
def _shared(formula: Formula) -> Formula:
    """Equal formulas are one object, and so are rewritten once."""
    return formula


def _renamed(tree: Tree, names: Mapping[str, str]) -> Tree:
    leaf = names[tree.leaf] if isinstance(tree.leaf, str) else tree.leaf
    return tree._replace(args=tuple(_renamed(arg, names) for arg in tree.args), leaf=leaf)


def _domain(low: float, high: float) -> Domain:
    """Its finite ends belong to it, but for the 0 of a positive parameter."""
    if low > -math.inf and high < math.inf:
        return Domain(low, high, f"between {low:g} and {high:g}")
    if high < math.inf:
        return Domain(REAL.lower, high, f"finite and at most {high:g}")
    return (
        POSITIVE if low == 0 else REAL if low == -math.inf else Domain(low, REAL.upper, f"finite and at least {low:g}")
    )


def build(formula: Formula, bases: Sequence[Chain], own: tuple[Slot, ...], *, recognise: bool) -> Chain:
    lower, upper = (own[end.position] if isinstance(end, Slot) else end for end in formula.support)
    if bases:
        start = bases[0].to(Chart.ODDS)
    elif (lower, upper) == HALF_LINE:
        start = log_z()
    else:
        start = X.then(ToRealLine(lower, upper), Chart.ODDS) if any(formula.is_finite) else X
    known = as_chain(formula, start, own) if recognise else None
    return known or start.then(Typed(formula, own, "G" if bases else "x"), Chart.ODDS)
