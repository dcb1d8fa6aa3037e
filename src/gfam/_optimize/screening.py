"""What a fit refuses, and why, before and after it looks for a maximum."""

from __future__ import annotations

import math

import numpy as np

from gfam._base.checks import refuse
from gfam._evaluation.pointwise import evaluate
from gfam._evaluation.sample import Sample
from gfam._model.law import Law
from gfam._model.support import widest_support

ZERO_ADVICE = (
    ". A time recorded as zero usually means 'below the smallest readable value': "
    "give it as left-censored, with Sample.intervals (on the command line, --below)"
)
_END_ADVICE = {
    1: ". Give it as left-censored just above that, with Sample.intervals",
    -1: ". Give it as right-censored just below that, with Sample",
}
_INSIDE = 4  # doubles from an end, so that rounding in the first steps does not carry a point back onto it


def screened(law: Law, sample: Sample, *, at_ends: bool = True) -> tuple[Sample, float | None]:
    """`sample`, once it is known that the model can be fitted to it, and what stands in it for 0, if anything.

    Unless `at_ends`, an exact observation on an end of the support is refused whatever its density.
    """
    start, end = widest_support(law)
    sample = sample._from(start)
    lower, upper = sample.lower, sample.upper
    if start < lower.min() and upper.max() < end:
        return sample, None
    counted = np.True_ if sample.weights is None else sample.weights > 0
    exact = lower == upper
    outside = np.where(exact, (lower < start) | (lower > end), (upper <= start) | (lower >= end))
    outside |= np.isfinite(lower) & (lower < start) & (upper == math.inf)  # censored before the start of time
    refuse(
        outside & counted,
        np.where(np.isfinite(lower), lower, upper),
        f"outside the support ({start:g}, {end:g}) of {law!r}",
    )

    if (~counted | (upper >= end) & ~exact).all():
        raise ValueError("every observation is right-censored, so the likelihood has no maximum: it needs a failure")
    if (~counted | (lower <= start) & ~exact).all():
        raise ValueError("every observation is left-censored, so the likelihood has no maximum")

    zero = None
    for point, inwards in ((start, 1), (end, -1)):
        if not (at_end := exact & (lower == point) & counted).any():
            continue
        if not at_ends:
            refuse(at_end, lower, f"not inside the support ({start:g}, {end:g})", ZERO_ADVICE if point == 0 else "")
        if not _density_is_regular_at(law, point):
            problem = "zero" if point == 0 else f"at the end of the support, {point:g}"
            advice = ZERO_ADVICE if point == 0 == start else _END_ADVICE[inwards]
            refuse(at_end, lower, f"{problem}, where the density of {law!r} is 0 or infinite", advice)
        # The kernels work inside the support. This close to its end, the density is its limit, except on a spike.
        if point == 0:
            inside = zero = inwards * 1e-80 * min(1.0, float(np.abs(lower[np.isfinite(lower)]).max()) or 1.0)
        else:
            inside = point + inwards * _INSIDE * math.ulp(point)
        lower, upper = (np.where(at_end, inside, ends) for ends in (lower, upper))
        sample = Sample.intervals(lower, upper, sample.weights, sample.entry, sample.deadline)
    return sample, zero


def _density_is_regular_at(law: Law, x: float) -> bool:
    """Whether it is positive and finite whatever the free parameters are, as an exponential's is at 0."""
    try:
        return math.isfinite(evaluate(law.generic(0), "logpdf", x))
    except ValueError:
        return False


def refuse_ties(sample: Sample, law: Law) -> None:
    """Raise if a fit found no maximum because all the failures are at one point."""
    counted = sample._counted
    lower, upper = sample.lower[counted], sample.upper[counted]
    failed = lower == upper
    if failed.any() and (upper[failed] == upper[failed][0]).all() and lower.max() <= upper[failed][0] <= upper.min():
        count, value = sample.counts()["exact"], upper[failed][0]
        subject = (
            f"the only exact observation is {value:g}"
            if count == 1
            else f"all {count:g} exact observations are tied at {value:g}"
        )
        raise ValueError(
            f"{subject}, so {law!r} fits better the narrower it is, and there is no maximum. "
            "If the ties come from rounding, give the rounding intervals with Sample.intervals"
        )
