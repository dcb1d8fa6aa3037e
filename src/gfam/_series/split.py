"""F as a function of its baseline's cdf G.

The function is held as a law too, the *link*: F with the standard logistic distribution for its baseline, so that its
x is the log odds of G.
"""

from __future__ import annotations

from collections.abc import Sequence

from gfam._model.blueprint import Expression, blueprint
from gfam._model.law import Law, compose
from gfam._model.recipes import RECIPES

_IDENTITY = compose("logistic", [], {"loc": 0.0, "scale": 1.0}, {})
_DECREASING = ("negated", "reciprocal")
_POINTWISE = ("mixture", "maximum")  # F at x depends on the cdfs of the parts at x alone. A `minimum` is a baseline.


def split(law: Law) -> tuple[Law, Law]:
    """The innermost baseline, and the link."""
    if not law.chain.is_proper:
        raise ValueError(
            f"{law!r} has no Exp-G series, because a cured share never fails; expand the distribution that cure wraps"
        )
    base, link = _split(law)
    if link is _IDENTITY and (hidden := _hidden_generator(law.expression)):  # the series would be F itself
        reason = (
            "truncation gives F corners in G; truncate the baseline instead, or expand the whole distribution"
            if hidden == "truncated"
            else f"the parts of its {hidden} have different baselines; expand each part"
        )
        raise ValueError(f"{law!r} has no Exp-G series, because {reason}")
    return base, link


def _split(law: Law) -> tuple[Law, Law]:
    name, parts = law.expression.name, _parts(law)
    if name == "hlllw":  # the one entry of the catalogue with its baseline built in
        base = Law(blueprint(Expression("log_logistic_weibull")), law.values)
        return base, compose("half_logistic_g", [_IDENTITY], {}, {})
    if name in _POINTWISE:
        (base, first), (other, second) = map(_split, parts)
        return (base, _over(law, [first, second])) if base == other else (law, _IDENTITY)
    if not parts or name in ("minimum", "truncated", "cure"):
        return law, _IDENTITY
    base, link = _split(parts[0])
    if _is_generator(name):
        return base, _over(law, [link, *parts[1:]])
    # A transform of x passes through the generators to the baseline. One that turns x round turns the link round too.
    turned = name in _DECREASING and link is not _IDENTITY
    return _over(law, [base]), compose("negated", [link], {}, {}) if turned else link


def _is_generator(name: str) -> bool:
    return name == "formula_g" or (name in RECIPES and RECIPES[name].is_generator)


def _hidden_generator(expression: Expression) -> str:
    """The outermost entry that keeps a generator from the baseline, in a model whose link is the identity."""
    for entry in expression.walk():
        if entry.name == "minimum":
            break
        if entry.name in (*_POINTWISE, "truncated"):
            has_generator = any(_is_generator(part.name) or part.name == "hlllw" for part in entry.walk())
            return entry.name if has_generator else ""
    return ""


def _parts(law: Law) -> list[Law]:
    parts, start = [], len(law.expression.parameters)
    for plan in map(blueprint, law.expression.bases):
        parts.append(Law(plan, law.values[start : start + len(plan.slots)]))
        start += len(plan.slots)
    return parts


def _over(law: Law, parts: Sequence[Law]) -> Law:
    """The outermost entry of `law`, over other parts."""
    expression = law.expression._replace(bases=tuple(part.expression for part in parts))
    own = law.values[: len(law.expression.parameters)]
    return Law(blueprint(expression), [*own, *(value for part in parts for value in part.parameters)])
