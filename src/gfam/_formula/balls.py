"""A formula in ball arithmetic, just as it was typed: no rewriting is trusted, and precision pays for what cancels."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, arb_series

from gfam._asymptotics.balls import Balls, composed, tightened
from gfam._base.charts import Chart
from gfam._base.parameters import Slot
from gfam._formula.formula import Formula
from gfam._formula.functions import FUNCTIONS
from gfam._formula.syntax import Tree, rule
from gfam._steps.beta import Beta
from gfam._steps.gamma import Gamma


class _Value(NamedTuple):
    """The Taylor series in v of a part of the formula."""

    centre: arb_series  # about the midpoint of the ball of v
    across: arb_series  # about every point of it


def odds(formula: Formula, parameters: Sequence[arb], v: arb_series, balls: Balls) -> arb_series:
    """The log-odds of the formula's cdf."""
    names = {str(k): _constant(parameter) for k, parameter in enumerate(parameters)}
    ends = [parameters[end.position] if isinstance(end, Slot) else arb(end) for end in formula.support]
    names["x"] = _Value(*(_x(arb_series([at, 1]), *ends, balls=balls) for at in (v[0].mid(), v[0])))
    offset = arb(0, v[0].rad())
    typed = composed(tightened(*_value(formula.tree, names, offset, balls), offset).coeffs(), v)
    if formula.form == "cumhazard":
        return balls.change(typed.log(), Chart.HAZARD, Chart.ODDS)
    return balls.odds(typed, 1 - typed) * (1 if formula.form == "cdf" else -1)


def _x(v: arb_series, lower: arb, upper: arb, *, balls: Balls) -> arb_series:
    if lower.is_finite():
        return balls.tails(v)[0] * (upper - lower) + lower if upper.is_finite() else v.exp() + lower
    return -(-v).exp() + upper if upper.is_finite() else v


def _constant(value: arb) -> _Value:
    return _Value(arb_series([value]), arb_series([value]))


def _value(tree: Tree, names: Mapping[str, _Value], offset: arb, balls: Balls) -> _Value:
    if isinstance(tree.leaf, str):
        return names[tree.leaf]
    if isinstance(tree.leaf, Fraction):
        return _constant(arb(tree.leaf.numerator) / tree.leaf.denominator)
    if not tree.args:
        return _constant(arb.pi() if tree.op == "pi" else arb.const_e())
    args = [_value(arg, names, offset, balls) for arg in tree.args]
    function = FUNCTIONS.get(tree.op)
    if function and function.definition and not hasattr(arb_series, tree.op):
        return _value(rule(function.definition), dict(zip(function.arguments, args, strict=True)), offset, balls)
    centre, across = (_applied(tree.op, each, balls) for each in zip(*args, strict=True))
    return _Value(centre, tightened(centre, across, offset) if tree.op == "+" else across)


def _applied(op: str, args: Sequence[Any], balls: Balls) -> Any:
    u = args[-1]
    match op:
        case "+":
            return sum(args[:-1], u)
        case "*":
            return math.prod(args[:-1], start=u)
        case "**":  # FLINT would take every power of 0 to be 0
            return args[0] ** u if len(args[0]) or u[0] > 0 else balls.constant(math.nan)
        case "ndtr":
            return (u / -arb(2).sqrt()).erfc() / 2
        case "ndtri":
            z = -arb(2).sqrt() * (2 * u[0]).erfcinv()
            rise = (arb_series([z, 1]) ** 2 / -2).exp().integral() / (2 * arb.pi()).sqrt()
            return composed((rise.reversion() + z).coeffs(), u) if rise[1] > 0 else arb_series([z, math.nan])
        case "gammainc":
            return balls.tails(Gamma(args[0][0]).ball(u.log(), balls))[0]
        case "betainc":
            return balls.tails(Beta(args[0][0], args[1][0]).ball(balls.odds(u, 1 - u), balls))[0]
    return getattr(u, op)()
