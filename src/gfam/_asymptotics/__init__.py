"""Four algebras of expansions. They know no step and no family.

Near an end of the support, `growth` has whole expansions, `leading` only their first terms but for many parameter sets
at once, and `local_series` (over `series`) the Taylor series in the baseline's cdf. `balls` has proved Taylor series
about any point. Evaluation needs none of them, so they load on first use.
"""


class Undecided(Exception):
    """A leading term does not carry enough to go on."""


class NoSeries(ArithmeticError):
    """There is no Taylor series. The message says why."""
