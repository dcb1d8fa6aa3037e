"""The distinct families that stacks of generators make over some baselines."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from gfam._api.catalogue import cure, exponential, formula_g
from gfam._api.catalogue.registry import ENTRIES
from gfam._api.distribution import Distribution, law_of
from gfam._api.parse import parse
from gfam._base.checks import unknown_name
from gfam._evaluation.sample import Sample
from gfam._inference.estimation import as_model
from gfam._model.blueprint import MAX_DEPTH
from gfam._model.canonical import Form, canonical, dimension
from gfam._model.recipes import RECIPES
from gfam._model.support import widest_support
from gfam._studies.compare import reason

Generator: TypeAlias = Callable[[Distribution], Distribution]

MOST_STACKS = 25_000  # before equal ones are merged
_REAL_LINE = ("normal()", "logistic()", "log_of(weibull())", "log_of(frechet())")  # the last two are Gumbel's
# By default these are left out of stacks of two or more, which halves the work. They are stacks already, or special
# cases of entries that stay.
_UNSTACKED = {
    *("wtl_g", "ehlow_tl_g", "tiiehl_mo_g", "mo_tlhl_g", "half_logistic_g", "type2_half_logistic_g"),
    *("hlllw()", "rayleigh()", "uniform()", "power_function()"),
}


class Candidate(NamedTuple):
    model: Distribution
    k: int  # its parameters, less those that merge


class _Kit(NamedTuple):
    baselines: list[Distribution]
    generators: list[Generator]
    depth: int


def families(
    sample: Sample, baselines: Any, generators: Any, depth: int, max_params: int
) -> tuple[list[Candidate], dict[str, str]]:
    """The distinct families, and why any stack could not be built.

    Each has its simplest spelling: that with the fewest parameters, then the fewest generators, then the first.
    """
    (bases, stacked_bases), (makers, stacked_makers) = _baselines(baselines, sample), _generators(generators)
    kits = _Kit(bases, makers, min(depth, 1)), _Kit(stacked_bases, stacked_makers, depth)
    size = _size(kits[0], max_params) + _size(kits[1], max_params, shallowest=2)
    if size > MOST_STACKS:
        raise ValueError(
            f"this space has {size:,} stacks, and the limit is {MOST_STACKS:,}; "
            "lower depth or max_params, or give fewer baselines or generators"
        )
    simplest: dict[Form, Distribution] = {}
    errors: dict[str, str] = {}
    for kit in kits:
        for form, model in _distinct(kit, max_params, errors).items():
            simplest[form] = min(simplest.get(form, model), model, key=lambda spelling: len(spelling.free))
    if not simplest:
        raise ValueError(f"every baseline has more than max_params={max_params} free parameters")
    found = [Candidate(model, min(dimension(form), len(model.free))) for form, model in simplest.items()]
    if generators is None and sample.counts()["right-censored"]:  # some of those units may never fail
        proper = (one for one in found if len(one.model.free) < max_params and law_of(one.model).chain.is_proper)
        found += [Candidate(cure(model), k + 1) for model, k in proper]
    return found, errors


def _distinct(kit: _Kit, max_params: int, errors: dict[str, str]) -> dict[Form, Distribution]:
    """The families of a kit, found depth by depth, building only on what was new at the depth before."""
    found: dict[Form, Distribution] = {}
    models = kit.baselines
    for remaining in range(kit.depth, -1, -1):
        new = {}
        for model in models:
            if len(model.free) <= max_params:
                form = canonical(law_of(model))
                if form not in found or len(model.free) < len(found[form].free):
                    found[form] = new[form] = model
        if not (new and remaining):
            break
        models = []
        for base in new.values():
            for at, generator in enumerate(kit.generators):
                try:
                    models.append(as_model(generator(base)))
                except Exception as error:  # a user's function may raise anything
                    errors[f"generator {at + 1} over {base!r}"] = reason(error)
    return found


def _size(kit: _Kit, max_params: int, shallowest: int = 0) -> int:
    """The number of stacks, counted without building them."""
    costs = Counter(_added_parameters(generator, kit.baselines) for generator in kit.generators)
    level = Counter(len(base.free) for base in kit.baselines if len(base.free) <= max_params)
    size = 0
    for depth in range(min(kit.depth, MAX_DEPTH) + 1):
        if depth >= shallowest:
            size += level.total()
        below, level = level, Counter()
        for k, count in below.items():
            level.update({k + cost: count * ways for cost, ways in costs.items() if k + cost <= max_params})
    return size


def _added_parameters(generator: Generator, bases: Sequence[Distribution]) -> int:
    for base in bases:
        try:
            return len(generator(base).free) - len(base.free)
        except Exception:  # it is reported where the stack is built
            continue
    return 0


def _baselines(given: Any, sample: Sample) -> tuple[list[Distribution], list[Distribution]]:
    """Those for single steps, and those for stacks of two or more."""
    if given is None:
        texts = _suitable(sample)
        return [*map(parse, texts)], [parse(text) for text in texts if text not in _UNSTACKED]
    models = [as_model(model) for model in _listed(given, "baselines", Distribution)]
    if not models:
        raise ValueError("there are no baselines to build on")
    return models, models


def _suitable(sample: Sample) -> Sequence[str]:
    counted = sample._counted
    lower, upper = sample.lower[counted], sample.upper[counted]
    ends = np.r_[lower[np.isfinite(lower)], upper[np.isfinite(upper)]]
    if (ends < 0).any() or ((upper == 0) & (lower < 0)).any():
        return _REAL_LINE
    named = (name for name, entry in ENTRIES.items() if entry.group not in ("formulas", "flexible") and name in RECIPES)
    texts = [f"{name}()" for name in named if not RECIPES[name].bases]
    return [text for text in texts if widest_support(law_of(parse(text))) == (0, np.inf)]


def _generators(given: Any) -> tuple[list[Generator], list[Generator]]:
    """Those for single steps, and those for stacks of two or more."""
    if given is None:
        named = (name for group in ("generators", "families") for name in ENTRIES if ENTRIES[name].group == group)
        usual = {name: ENTRIES[name].function for name in named if RECIPES[name].bases}
        return [*usual.values()], [function for name, function in usual.items() if name not in _UNSTACKED]
    functions = [_as_generator(generator) for generator in _listed(given, "generators", Callable)]
    return functions, functions


def _listed(given: Any, name: str, kind: Any) -> Iterable[Any]:
    if isinstance(given, str | kind):
        return [given]
    if not isinstance(given, Iterable):
        raise TypeError(f"{name} must be a list, not {type(given).__name__}")
    return given


def _as_generator(given: Any) -> Generator:
    """A function; or as text its name, a model over the base G, or a cdf in G."""
    if not isinstance(given, str):
        if not callable(given):
            raise TypeError(f"a generator must be a function of one base, such as gfam.exp_g, not {given!r}")
        return given  # type: ignore[no-any-return]
    name, bracket, _ = (part.strip() for part in given.partition("("))
    if name.isidentifier() and not bracket and name != "G":
        if name not in ENTRIES:
            raise unknown_name("generator", name, [name for name, recipe in RECIPES.items() if recipe.bases])
        given = f"{name}(G)"
    generator = partial(_over, given) if name in ENTRIES else partial(formula_g, cdf=given)
    generator(exponential())  # a slip in the text is an error now, not a failure on every base
    return generator


def _over(text: str, base: Distribution) -> Distribution:
    try:
        tree = ast.parse(text.strip(), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return parse(text)  # which says what is wrong
    places = [node for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == "G"]
    if not places:
        raise ValueError(f"the generator {text!r} must have G for its base, as in 'exp_g(G, power=2)'")
    for place in places:
        place.id = repr(base)
    return parse(ast.unparse(tree))
