"""Derivatives by differences, for what no program gives: quantiles, moments, and a user's own function."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gfam._base.typing import Array


def differences(function: Callable[[Array], Array], centre: Array, steps: Array) -> tuple[Array, Array, Array]:
    """The values (k,) of `function` at `centre`, and their first (m, k) and second (m, m, k) derivatives.

    Those are along the m rows of `steps`, with a step as the unit. One call takes all the points, as rows.
    """
    count = len(steps)
    i, j = np.triu_indices(count, 1)
    offsets = np.concatenate([steps, steps[i] + steps[j]])
    values = function(centre + np.concatenate([np.zeros((1, len(centre))), offsets, -offsets]))
    ahead, behind = np.split(values[1:] - values[0], 2)
    bends, second = ahead + behind, np.empty((count, count, values.shape[1]))
    second[range(count), range(count)] = bends[:count]
    second[i, j] = second[j, i] = (bends[count:] - bends[i] - bends[j]) / 2
    return values[0], (ahead - behind)[:count] / 2, second
