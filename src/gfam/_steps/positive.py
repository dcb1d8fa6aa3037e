"""The guard of the transforms that take a logarithm of x."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gfam._base.parameters import Values
from gfam._steps.chain import Chain
from gfam._steps.elementary import Exponentiate


class ExponentiateInto(Exponentiate):
    """log x -> x, for a base that must have no mass below 0, whatever its parameters."""

    base: Chain
    user: str

    def refusal(self, values: Values, names: Sequence[str]) -> str | None:
        if (start := np.min(self.base.widest_support(values)[0])) >= 0:
            return None
        moves = np.isnan(self.base.fixed_ends(values)[0]).any()
        found = "a free parameter can move its support below 0" if moves else f"its support starts at {start:g}"
        return f"{self.user} needs a base that is positive, but {found}"
