"""Models from text. The text is read as a syntax tree, and none of it is run."""

from __future__ import annotations

import ast
import inspect
import math
import warnings
from typing import Any

from gfam._api.catalogue.formulas import ParsedText
from gfam._api.catalogue.registry import ENTRIES
from gfam._api.distribution import Distribution
from gfam._base import public
from gfam._base.checks import unknown_name
from gfam._model.blueprint import MAX_DEPTH


@public
def parse(text: str) -> Distribution:
    """The model that `text` spells out; the inverse of ``repr``.

    Only catalogue functions, numbers, strings, and lists and dicts of those may appear.

    Examples
    --------
    >>> import gfam
    >>> gfam.parse("wtl_g(weibull(scale=1), beta=2)").free
    ('alpha', 'shape')
    """
    if not isinstance(text, str):
        raise TypeError(f"a model's text must be a str, not {type(text).__name__}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", SyntaxWarning)
            tree = ast.parse(text.strip(), mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep() from None
        raise ValueError(f"cannot read the model {_shortened(text)}: {getattr(error, 'msg', error)}") from None
    model = _value(tree, text.strip(), 0)
    if not isinstance(model, Distribution):
        raise ValueError(f"{_shortened(text)} is not a model; write one such as 'wtl_g(weibull())'")
    return model


def _too_deep() -> ValueError:
    return ValueError(f"generators may be nested at most {MAX_DEPTH} deep")


def _shortened(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")


def _value(node: ast.expr, text: str, depth: int) -> Any:
    if depth > 2 * MAX_DEPTH:
        raise _too_deep()
    match node:
        case ast.Call(ast.Name(name), arguments, keywords) if all(keyword.arg for keyword in keywords):
            named = {str(keyword.arg): _value(keyword.value, text, depth + 1) for keyword in keywords}
            if len(named) < len(keywords):
                raise ValueError(f"{name}() is given the same parameter twice")
            return _call(name, [_value(argument, text, depth + 1) for argument in arguments], named)
        case ast.Name(name):
            if name.lower() in ("inf", "nan"):
                return float(name)
            _function(name)
            raise ValueError(f"{name} needs its brackets: write {name}()")
        case ast.Constant(None | int() | float() | str() as constant):
            return constant
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, ast.Constant(int() | float() as size)):
            return -size if isinstance(sign, ast.USub) else size
        case ast.UnaryOp(ast.USub(), ast.Name("inf")):
            return -math.inf
        case ast.List(items) | ast.Tuple(items):
            return [_value(item, text, depth + 1) for item in items]
        case ast.Dict(keys, items) if all(isinstance(key, ast.Constant) for key in keys):
            return {
                _value(key, text, depth): _value(item, text, depth + 1)
                for key, item in zip(keys, items, strict=True)
                if key
            }
    found = _shortened(ast.get_source_segment(text, node) or text)
    raise ValueError(f"{found} is not allowed in a model: only catalogue functions and plain numbers are")


def _function(name: str) -> Any:
    if name not in ENTRIES:
        advice = "To type a family of your own, use formula_g or formula: see docs/formulas.md."
        raise ValueError(f"{unknown_name('distribution', name, sorted(ENTRIES))} {advice}")
    return ENTRIES[name].function


def _call(name: str, arguments: list[Any], named: dict[str, Any]) -> Any:
    function = _function(name)
    signature = inspect.signature(function)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())
    for keyword in () if takes_any else named:
        if keyword not in signature.parameters and keyword != "loc":  # for which the function has better advice
            raise unknown_name(f"parameter of {name}", keyword, signature.parameters)
    if name in ("formula", "formula_g"):
        arguments = [_marked(argument) for argument in arguments]
        named = {keyword: _marked(argument) for keyword, argument in named.items()}
    try:
        if "loc" not in named:
            signature.bind(*arguments, **named)
        return function(*arguments, **named)
    except TypeError as error:
        raise ValueError(f"{name}(): {error}") from None


def _marked(argument: Any) -> Any:
    return ParsedText(argument) if isinstance(argument, str) else argument


def is_unnamed(text: str) -> bool:
    """Whether a model's text has the placeholder for a SciPy distribution of the user's own, which has no spelling."""
    return "from_scipy(<" in text
