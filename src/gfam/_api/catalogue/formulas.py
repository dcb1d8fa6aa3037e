"""Families that the user types. Their chains are in `_model/formulas.py`."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from gfam._api.catalogue.registry import entry
from gfam._api.distribution import Distribution, compose, law_of
from gfam._base.checks import real_array, unknown_name
from gfam._base.typing import ArrayLike
from gfam._base.warnings import AccuracyWarning
from gfam._model.blueprint import Expression


class ParsedText(str):
    """A formula that `parse` found in a model's text. It keeps the meaning that it may have been stored with."""


@entry
def formula_g(
    base: Distribution, cdf: str, domains: Mapping[str, Sequence[float]] | None = None, **values: ArrayLike | None
) -> Distribution:
    """A generator of your own: a cdf written in ``G``, the cdf of the base.

    F(x) = cdf(G(x)).

    Type it as the paper prints it: it is rewritten so that nothing cancels in the tails, and then compiled. The text
    has numbers, ``+ - * / **`` (or ``^``), ``pi``, ``e``, ``Gbar`` for 1 - G, and the elementary and special
    functions that ``docs/formulas.md`` lists. Every other name is a parameter.

    Parameters
    ----------
    base : Distribution
    cdf : str
        It must rise from 0 at G = 0 to 1 at G = 1.
    domains : dict, optional
        The ``(low, high)`` of each parameter that is not just positive.
    **values : array_like
        The parameters to fix. The others are free.

    Raises
    ------
    ValueError
        If the text cannot be read, or is no cdf at these parameters.

    Warns
    -----
    AccuracyWarning
        If it loses its digits somewhere all the same. It is nan there.

    Examples
    --------
    >>> import gfam
    >>> sine = gfam.formula_g(gfam.weibull(shape=2, scale=1), "sin(pi / 2 * G**alpha)")
    >>> sine.free
    ('alpha',)
    >>> sine.bind(alpha=2).logsf([1, 30]).round(2).tolist()
    [-0.88, -1798.4]
    """
    return _typed("formula_g", [base], {"cdf": cdf}, domains, values)


@entry
def formula(
    *,
    cdf: str | None = None,
    sf: str | None = None,
    cumhazard: str | None = None,
    support: Sequence[float | str] = (0, math.inf),
    domains: Mapping[str, Sequence[float]] | None = None,
    **values: ArrayLike | None,
) -> Distribution:
    """A baseline of your own, written in ``x``.

    F(x) = cdf(x) = 1 - sf(x) = 1 - exp(-cumhazard(x)).

    Parameters
    ----------
    cdf, sf, cumhazard : str
        Exactly one of them, written as for `formula_g`.
    support : pair
        Each end is a number, or the name of a parameter.
    domains : dict, optional
        The ``(low, high)`` of each parameter that is not just positive.
    **values : array_like
        The parameters to fix. The others are free.

    Examples
    --------
    >>> import gfam
    >>> gfam.formula(sf="exp(-a * x**b * exp(lam * x))").free
    ('a', 'b', 'lam')
    >>> gfam.formula(cdf="(x / top)**k", support=(0, "top"), top=4, k=2).ppf([0.25, 1]).round(4)
    array([2., 4.])
    """
    options: dict[str, Any] = {"cdf": cdf, "sf": sf, "cumhazard": cumhazard}
    options = {form: text for form, text in options.items() if text is not None}
    if len(options) != 1:
        raise ValueError(f"formula takes exactly one of cdf, sf and cumhazard, and was given {len(options)}")
    ends = _pair(support, "support", may_name=True)
    text = next(iter(options.values()))
    if (named := [end for end in support if isinstance(end, str)]) and not isinstance(text, ParsedText):
        _by_name(dict.fromkeys([*re.findall(r"\w+", str(text)), *named]))  # they must not merge with a name in it
    return _typed("formula", [], options | ({} if ends == (0, math.inf) else {"support": ends}), domains, values)


def _typed(
    name: str, bases: list[Distribution], options: dict[str, Any], domains: Any, values: dict[str, Any]
) -> Distribution:
    from gfam._formula.syntax import merged_letters, spelt_out

    form, text = next(iter(options.items()))
    if not isinstance(text, str):
        raise TypeError(f"{form} must be the text of a formula, not {type(text).__name__}")
    if domains is not None and not isinstance(domains, Mapping):
        raise TypeError(f"domains must be a dict such as {{'lam': (-1, 1)}}, not {type(domains).__name__}")
    domains, values = _by_name(domains or {}), _by_name(values)
    if domains:
        options["domains"] = tuple(sorted((key, _pair(ends, f"the domain of {key}")) for key, ends in domains.items()))

    dist, fault = None, merged_letters(text)
    if isinstance(text, ParsedText):  # it may have been stored, so it is read as it stands if that makes it a cdf
        with suppress(ValueError):
            dist = _composed(name, bases, options | {form: str(text)}, values)
    if dist is None:
        if fault:
            raise fault
        declared = {*domains, *values, *options.get("support", ())}
        dist = _composed(name, bases, options | {form: spelt_out(str(text), "G" if bases else "x", declared)}, values)
    elif fault:
        warnings.warn(f"two letters are one parameter in {dist!r}", stacklevel=3)
    if doubt := law_of(dist).doubt:
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)
    return dist


def _composed(name: str, bases: list[Distribution], options: dict[str, Any], values: dict[str, Any]) -> Distribution:
    from gfam._formula.step import Typed

    parameters = dict.fromkeys(Expression(name, (), tuple(options.items())).parameters)
    for key, value in values.items():
        if key not in parameters:
            raise unknown_name("parameter of the formula", key, parameters)
        parameters[key] = value
    dist = compose(name, bases, parameters, **options)
    law = law_of(dist)
    if isinstance(step := law.chain.steps[-1], Typed) and (fault := step.hopeless(law.values, law.blueprint.names)):
        raise ValueError(f"{fault}. Nor is it one at any other values that were tried")
    return dist


def _by_name(given: Mapping[str, Any]) -> dict[str, Any]:
    """With its keys as Python reads keywords, which must leave them apart."""
    from gfam._formula.syntax import python_name

    spellings: dict[str, str] = {}
    for key in given:
        if (first := spellings.setdefault(python_name(key), key)) != key:
            raise ValueError(f"Python reads both {first} and {key} as {python_name(key)}; give one another name")
    return {name: given[key] for name, key in spellings.items()}


def _pair(ends: Any, role: str, *, may_name: bool = False) -> tuple[Any, Any]:
    from gfam._formula.syntax import python_name, unfit_name

    def checked(end: Any) -> float | str:
        if may_name and isinstance(end, str):
            if problem := unfit_name(python_name(end), "x"):
                raise ValueError(f"an end of {role} is a number or the name of a parameter, but {problem}")
            return python_name(end)
        if (number := real_array(end, f"the ends of {role}")).ndim or math.isnan(number):
            raise ValueError(f"an end of {role} must be one number, not {end!r}")
        return float(number)

    if isinstance(ends, str | Mapping) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise ValueError(f"{role} must be a pair (low, high), not {ends!r}")
    low, high = map(checked, ends)
    least, most = -math.inf if isinstance(low, str) else low, math.inf if isinstance(high, str) else high
    if low == high or not least < most:
        raise ValueError(f"{role} must have low < high, not {tuple(ends)!r}")
    return low, high
