"""What a model is apart from its numbers: its expression tree, its parameters' names, and its chain."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from gfam._base.charts import Chart
from gfam._base.parameters import REAL, Domain, Slot
from gfam._base.typing import Array
from gfam._model.recipes import RECIPES, Constant
from gfam._steps.chain import Chain, X
from gfam._steps.foreign import Foreign
from gfam._steps.step import Step

MAX_DEPTH = 64
MAX_ENTRIES = 1024
_TYPED = ("formula", "formula_g")
_CHAINS: WeakValueDictionary[Any, Chain] = WeakValueDictionary()  # by structure, for those with constants


class ArrayOption:
    """An array among the options of an entry. It is compared by value, so that an expression can be a key."""

    def __init__(self, array: Array) -> None:
        self._key = array.shape, array.tobytes()
        self.array = np.frombuffer(self._key[1], array.dtype).reshape(array.shape)  # a read-only copy

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ArrayOption) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def _unwrapped(options: tuple[tuple[str, Any], ...]) -> tuple[tuple[str, Any], ...]:
    return tuple([(name, value.array if isinstance(value, ArrayOption) else value) for name, value in options])


def wrapped(options: Iterable[tuple[str, Any]]) -> tuple[tuple[str, Any], ...]:
    """The options of an entry, as an `Expression` holds them."""
    return tuple([(name, ArrayOption(value) if isinstance(value, np.ndarray) else value) for name, value in options])


class Expression(NamedTuple):
    """One call of a catalogue function, without the values of its parameters."""

    name: str
    bases: tuple[Expression, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()

    @property
    def parameters(self) -> dict[str, Domain]:
        if self.name in _TYPED:
            from gfam._model.formulas import typescript

            return typescript(self.name, self.options).parameters
        if self.name == "spline":
            return {f"gamma{k}": REAL for k in range(len(self.options[0][1]))}
        return self.options[0][1].parameters if self.name == "from_scipy" else RECIPES[self.name].parameters

    def walk(self) -> Iterator[Expression]:
        """Outermost first, which is the order of the parameters."""
        yield self
        for base in self.bases:
            yield from base.walk()

    def depth(self) -> int:
        return max((1 + base.depth() for base in self.bases), default=0)

    def plain(self) -> tuple[Any, ...]:
        """As bare tuples, for a pickle."""
        return self.name, tuple(base.plain() for base in self.bases), _unwrapped(self.options)

    @classmethod
    def from_plain(cls, name: str, bases: tuple[Any, ...], options: tuple[Any, ...]) -> Expression:
        return cls(name, tuple(cls.from_plain(*base) for base in bases), wrapped(options))

    def text(self, values: Iterator[Any]) -> str:
        given = [(name, value) for name in self.parameters if (value := next(values)) is not None]
        arguments = [base.text(values) for base in self.bases]
        arguments += [_option(self.name, name, value) for name, value in _unwrapped(self.options)]
        arguments += [f"{name}={_literal(value)}" for name, value in given]
        return f"{self.name}({', '.join(arguments)})"


def _option(entry: str, name: str, value: Any) -> str:
    if name == "domains":
        return f"domains={{{', '.join(f'{key!r}: {_literal(ends)}' for key, ends in value)}}}"
    return repr(value) if name == "dist" or (entry, name) == ("formula_g", "cdf") else f"{name}={_literal(value)}"


def _literal(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if type(value) is tuple:
        return f"({', '.join(map(_literal, value))})"
    return f"[{', '.join(map(_literal, value))}]" if isinstance(value, list) else repr(value).removesuffix(".0")


class Blueprint(NamedTuple):
    expression: Expression
    names: tuple[str, ...]
    slots: tuple[Slot, ...]
    chain: Chain
    checked: tuple[Step, ...]  # the steps that may refuse a combination of parameters
    constants: tuple[Any, ...]  # bounds and ranks, which follow the parameters among the values of a law


def _unique(names: Sequence[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name}_{seen[name]}" in names:  # a formula may have such a name of its own
            seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return tuple(unique)


def _chain(expression: Expression, slots: Iterator[Slot], constant: Constant, *, recognise: bool) -> Chain:
    own = [next(slots) for _ in expression.parameters]
    if expression.name == "from_scipy":
        return X.then(Foreign(expression.options[0][1], tuple(own)), Chart.ODDS)
    if not expression.bases and not expression.options:
        return _baseline(expression.name, tuple(own))
    bases = [_chain(base, slots, constant, recognise=recognise) for base in expression.bases]
    if expression.name in _TYPED:
        from gfam._model.formulas import build, typescript

        return build(typescript(expression.name, expression.options).formula, bases, tuple(own), recognise=recognise)
    recipe, options = RECIPES[expression.name], dict(_unwrapped(expression.options))
    if recipe.has_constants:
        options["constant"] = constant
    return recipe.build(*bases, *own, **options)


@lru_cache(maxsize=512)  # a model with a new bound or rank is built anew, and what its baseline knows stays
def _baseline(name: str, slots: tuple[Slot, ...]) -> Chain:
    return RECIPES[name].build(*slots)


def _structure(field: Any) -> Any:
    """A key that is equal for two chains that compile to the same programs."""
    if isinstance(field, Chain):
        return field.chart, *map(_structure, field.steps)
    return (type(field), *map(_structure, field.fields)) if isinstance(field, Step) else field


def blueprint(expression: Expression) -> Blueprint:
    """The names, slots and chain of a model. It is cached, unless that would keep a user's arrays alive."""
    has_arrays = any(isinstance(value, ArrayOption) for entry in expression.walk() for _, value in entry.options)
    return _built(expression) if has_arrays else _cached(expression)


def _built(expression: Expression) -> Blueprint:
    if expression.depth() > MAX_DEPTH:
        raise ValueError(f"generators may be nested at most {MAX_DEPTH} deep")
    entries = list(expression.walk())
    if len(entries) > MAX_ENTRIES:
        raise ValueError(f"a model may have at most {MAX_ENTRIES} parts, and this one has {len(entries)}")
    parameters = [item for entry in entries for item in entry.parameters.items()]
    slots = tuple(Slot(position, domain) for position, (_, domain) in enumerate(parameters))
    constants: list[Any] = []

    def constant(value: Any, domain: Domain) -> Slot:
        constants.append(np.asarray(value, float) if isinstance(value, np.ndarray) else float(value))
        return Slot(len(slots) + len(constants) - 1, domain)

    chain = _chain(expression, iter(slots), constant, recognise=True)
    if constants:  # so that a new bound or rank compiles nothing
        chain = _CHAINS.setdefault(_structure(chain), chain)
    checked = tuple(part for part in chain.parts if type(part).refusal is not Step.refusal)
    return Blueprint(expression, _unique([name for name, _ in parameters]), slots, chain, checked, tuple(constants))


_cached = lru_cache(maxsize=1024)(_built)


def literal_chain(expression: Expression) -> Chain:
    """The chain with each formula as it was typed. Recognising one as catalogue steps rounds its constants."""
    return _chain(expression, iter(blueprint(expression).slots), lambda value, _: float(value), recognise=False)
