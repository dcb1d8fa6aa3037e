"""Whether the likelihood of a fit is a maximum, and so can be set against that of another."""

from __future__ import annotations

import math

import numpy as np

from gfam._api.distribution import law_of
from gfam._inference.record import FitRecord
from gfam._model.support import fixed_ends


def has_maximum(fit: FitRecord) -> bool:
    """An interior one, or one that is reached on a bound, as when a uniform ends at the largest observation."""
    if fit.status == "converged":
        return True
    if fit.runaway is None or fit.runaway.kind != "bound" or not math.isfinite(fit.loglik):
        return False
    # An end of the support that can move onto an observation makes a spike, if the density has a pole there.
    moving = np.array(fit.dist.support())[np.isnan(fixed_ends(law_of(fit.model)))]
    return not (fit.dist.logpdf(moving) == math.inf).any()


def remarks_on(name: str, fit: FitRecord) -> list[str]:
    """What must be said beside its score."""
    remarks = []
    if fit.runaway:
        at_boundary = "has its maximum at" if has_maximum(fit) else "has no interior maximum, and runs towards"
        remarks.append(
            f"{name} {at_boundary if fit.status == 'boundary' else 'fits better still towards'} {fit.runaway}."
        )
    if fit.unidentified:
        remarks.append(f"{name} has unidentified parameters: {', '.join(fit.unidentified)}.")
    return remarks
