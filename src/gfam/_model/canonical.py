"""The canonical form of a model: equal for two spellings of one family of distributions.

It is the chain in the odds chart, with fixed parameters as numbers and free ones nameless. Neighbouring affine steps
are merged, and changes of chart that meet as a result. Other steps stay as they are, so two different families never
share a form, while an identity that rests on a special function, such as I(G; 1, b) = 1 - S^b, goes unseen.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, TypeAlias

from gfam._base.charts import Chart
from gfam._base.parameters import POSITIVE, REAL, Slot
from gfam._model.law import Law
from gfam._steps.affine import Offset, Reflect, Scale, Shift
from gfam._steps.chain import Chain
from gfam._steps.combination import Extreme, Minimum
from gfam._steps.elementary import Exponentiate, LogRatio
from gfam._steps.step import Step
from gfam._steps.warps import Change

_DIGITS = 12  # constants that differ only by the rounding of their merger are one
_ANY_FACTOR, _ANY_SHIFT = Slot(-1, POSITIVE), Slot(-1, REAL)
_LOG = LogRatio(1, False)
Form: TypeAlias = tuple[Step, ...]


def canonical(law: Law) -> Form:
    law.require_scalar("a canonical form")
    uses = Counter(slot for part in law.chain.parts for slot in _slots(part.fields))

    def nameless(field: Any) -> Any:
        if isinstance(field, Slot):
            value = law.values[field.position]
            return value if value is not None else field if uses[field] > 1 else Slot(-1, field.domain)
        if isinstance(field, Chain):
            return _reduced([type(step)(*map(nameless, step.fields)) for step in field.steps])
        return tuple(map(nameless, field)) if type(field) is tuple else field

    form: Form = nameless(law.chain.to(Chart.ODDS))
    return form


def dimension(form: Form) -> int:
    """The number of free parameters that are left after merging."""
    slots = list(_slots(form, within_steps=True))
    return sum(slot.position < 0 for slot in slots) + len({slot for slot in slots if slot.position >= 0})


def _slots(fields: tuple[Any, ...], *, within_steps: bool = False) -> Iterator[Slot]:
    for field in fields:
        if isinstance(field, Slot):
            yield field
        elif type(field) is tuple or (within_steps and isinstance(field, Step)):
            yield from _slots(field.fields if isinstance(field, Step) else field, within_steps=within_steps)


def _reduced(steps: Sequence[Step]) -> Form:
    form, before = tuple(part for step in steps for part in _elementary(step)), None
    while form != before:
        before, form = form, ()
        for is_affine, run in groupby(before, _is_affine):
            for step in _merged(list(run)) if is_affine else run:
                form = _appended(form, step)
    return form


def _elementary(step: Step) -> Form:
    match step:
        case LogRatio(scale):
            return (_LOG, *_elementary(Shift(scale, -1)))
        case Shift(factor, sign) if factor == _ANY_FACTOR or not isinstance(factor, Slot):
            return (Offset(_ANY_SHIFT if isinstance(factor, Slot) else -sign * math.log(factor)),)
        case Scale(factor, sign) if factor == _ANY_FACTOR or not isinstance(factor, Slot):
            return (Scale(factor if isinstance(factor, Slot) else factor**sign, 1),)
        case Extreme():
            return (type(step)(*sorted(step.fields, key=repr)),)
    return (step,)


def _is_affine(step: Step) -> bool:
    """With a parameter that is a number, or that is free to take any value whatever the others do."""
    return isinstance(step, Offset | Scale | Reflect) and set(_slots(step.fields)) <= {_ANY_FACTOR, _ANY_SHIFT}


def _merged(run: list[Step]) -> list[Step]:
    """Signs and constant factors first, then constant offsets between free factors, or one free offset at the end."""
    slope, offsets = 1.0, [0.0]
    for step in run:
        match step:
            case Offset(location) if not isinstance(location, Slot):
                offsets[-1] += location / slope
            case Scale(Slot()) if len(offsets) == 1 or round(offsets[-1], _DIGITS) != 0:
                offsets.append(0.0)
            case Scale(factor) if not isinstance(factor, Slot):
                slope *= factor
            case Reflect():
                slope = -slope
    sign = [Reflect()] if slope < 0 else []
    is_stretched = len(offsets) > 1
    size = _ANY_FACTOR if is_stretched else float(f"{abs(slope):.{_DIGITS}g}")
    stretch = [] if size == 1 else [Scale(size, 1)]
    if Offset(_ANY_SHIFT) in run:
        return [*sign, *stretch, Offset(_ANY_SHIFT)]
    # An offset is in the unit of the run's input until a free factor has taken that up.
    units = [math.copysign(1, slope)] * (len(offsets) - 1) + [slope]
    moves = [[Offset(at)] if (at := round(x * unit, _DIGITS)) else [] for x, unit in zip(offsets, units, strict=True)]
    if not is_stretched:
        return [*sign, *stretch, *moves[0]]
    return [*sign, *moves[0], *(step for move in moves[1:] for step in (*stretch, *move))]


def _appended(form: Form, step: Step) -> Form:
    match form[-1:], step:
        case (Change(source, middle),), Change(start, target) if middle is start:
            return form[:-1] if source is target else (*form[:-1], Change(source, target))
        case (Change(source, target),), Reflect():  # so that reflections meet, and changes too
            return (*form[:-1], step, Change(source.mirrored, target.mirrored))
        case (Exponentiate(),), LogRatio():
            return form[:-1]
        case (Minimum() as risks,), Offset() if all(risk[-1:] == (Offset(_ANY_SHIFT),) for risk in risks.fields):
            return form if _is_affine(step) else (*form, step)  # each risk already has a free factor on its hazard
    return (*form, step)
