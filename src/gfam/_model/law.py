"""A model and the values of its parameters."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gfam._base.checks import real_array, unknown_name
from gfam._base.parameters import REAL, Domain, Slot, Values
from gfam._base.typing import Array
from gfam._model.blueprint import ArrayOption, Blueprint, Expression, blueprint, wrapped


class Law:
    """Treated as immutable. Each of `values` is a float, a read-only array, or None if the parameter is free.

    Those of the named parameters come first, and then the blueprint's constants.
    """

    __slots__ = ("blueprint", "chain", "doubt", "shape", "values", "vector")

    def __init__(self, plan: Blueprint, values: Values) -> None:
        """The values must already lie in their domains, as `bind` and `compose` see to."""
        if len(values) == len(plan.names):
            values = (*values, *plan.constants)
        shapes = [value.shape for value in values if isinstance(value, np.ndarray)]
        try:
            self.shape: tuple[int, ...] = np.broadcast_shapes(*shapes) if shapes else ()
        except ValueError:
            named = _array_shapes(plan, values)
            raise ValueError(f"the shapes of the parameters do not broadcast together: {named}") from None
        self.blueprint, self.chain, self.values = plan, plan.chain, tuple(values)
        self.vector: Array | None = None if shapes or None in values else np.array(values, float)  # for the kernels
        self.doubt: str | None = None  # where it loses digits
        for step in plan.checked:
            if fault := step.refusal(values, plan.names):
                raise ValueError(fault)
            self.doubt = self.doubt or step.doubt(values, plan.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self.expression.plain(), self.parameters)

    def __repr__(self) -> str:
        return self.expression.text(iter(self.values))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        return (self.expression, *((v.shape, v.tobytes()) if isinstance(v, np.ndarray) else v for v in self.values))

    @property
    def expression(self) -> Expression:
        return self.blueprint.expression

    @property
    def parameters(self) -> tuple[Any, ...]:
        """The values that have names."""
        return self.values[: len(self.blueprint.names)]

    @property
    def free(self) -> tuple[str, ...]:
        return tuple([name for name, value in zip(self.blueprint.names, self.parameters, strict=True) if value is None])

    @property
    def params(self) -> dict[str, Any]:
        return {name: v for name, v in zip(self.blueprint.names, self.parameters, strict=True) if v is not None}

    def slot(self, name: str) -> Slot:
        if name not in self.blueprint.names:
            raise unknown_name("parameter", name, self.blueprint.names)
        return self.blueprint.slots[self.blueprint.names.index(name)]

    def slots(self, names: Iterable[str]) -> tuple[Slot, ...]:
        return tuple(map(self.slot, names))

    def bind(self, values: Mapping[str, Any]) -> Law:
        merged = list(self.values)
        for name, value in values.items():
            slot = self.slot(name)
            merged[slot.position] = _checked(name, slot, value)
        return Law(self.blueprint, merged)

    def at(self, theta: Iterable[float]) -> Law:
        """With the free parameters fixed, in their order."""
        return self.bind(dict(zip(self.free, theta, strict=True)))

    def generic(self, trial: int) -> Law:
        """With the free parameters at ordinary values that bear no special relation to one another."""
        values = list(self.values)
        for part in self.chain.parts:
            for position, value in part.ordinary(values, trial).items():
                values[position] = value
        for position, slot in enumerate(self.blueprint.slots):
            if values[position] is None:  # multiples of the golden ratio never come near a repeat
                wobble = (0.35 + 0.4 * (0.618034 * (position + 7 * trial + 1) % 1)) * (-1) ** (position + trial)
                values[position] = _inside(slot.domain, wobble)
        return self.bind(dict(zip(self.blueprint.names, values, strict=False)))

    def require_fixed(self) -> tuple[Any, ...]:
        if self.vector is None and self.free:
            raise ValueError(f"{self!r} has free parameters ({', '.join(self.free)}); fix them with bind(), or fit it")
        return self.values

    def require_scalar(self, purpose: str) -> None:
        if self.shape:
            arrays = ", ".join(_array_shapes(self.blueprint, self.values))
            raise ValueError(f"{purpose} needs scalar parameters, but these are arrays: {arrays}")

    def require_one(self, purpose: str) -> tuple[float, ...]:
        """The values of a single distribution."""
        values = self.require_fixed()
        self.require_scalar(purpose)
        return values

    def support(self) -> tuple[Any, Any]:
        lower, upper = (np.full(self.shape, end, float)[()] for end in self.chain.support(self.require_fixed()))
        return lower, upper


def _array_shapes(plan: Blueprint, values: Values) -> dict[str, tuple[int, ...]]:
    """By name, for a message."""
    options = (option for entry in plan.expression.walk() for option in entry.options)
    shapes = {name: value.array.shape for name, value in options if isinstance(value, ArrayOption)}
    return shapes | {name: np.shape(value) for name, value in zip(plan.names, values, strict=False) if np.ndim(value)}


def _inside(domain: Domain, wobble: float) -> float:
    """A value well within `domain`, for a `wobble` between -1 and 1."""
    lower, upper, _ = domain
    if lower == REAL.lower:
        return wobble if upper == REAL.upper else upper - max(1, abs(upper)) * math.exp(wobble)
    if upper == REAL.upper:
        return lower + max(1, abs(lower)) * math.exp(wobble)
    return (lower / 2 + upper / 2) + (upper / 2 - lower / 2) * wobble


def _checked(name: str, slot: Slot, value: Any) -> float | Array | None:
    lower, upper, description = slot.domain
    if value is None or (type(value) is float and lower <= value <= upper):
        return value
    array = real_array(value, name).copy()
    valid = slot.domain.admits(array)
    if not valid.all():
        raise ValueError(f"{name} must be {description}, not {array[~valid].flat[0]:g}")
    array.flags.writeable = False
    return array if array.ndim else float(array)


def compose(name: str, bases: Sequence[Law], parameters: Mapping[str, Any], options: Mapping[str, Any]) -> Law:
    """The catalogue entry `name` over `bases`, with its `parameters` in catalogue order."""
    plan = blueprint(Expression(name, tuple(base.expression for base in bases), wrapped(options.items())))
    own = [_checked(key, slot, value) for (key, value), slot in zip(parameters.items(), plan.slots, strict=False)]
    return Law(plan, own + [value for base in bases for value in base.parameters])


def restore(tree: tuple[Any, ...], values: Values) -> Law:
    plan = blueprint(Expression.from_plain(*tree))
    return Law(plan, [_checked(*entry) for entry in zip(plan.names, plan.slots, values, strict=True)])
