"""Three algebras for what a value does near an end of the support. They know no step and no family.

`growth` has whole expansions, `leading` only their first terms but for many parameter sets at once, and `local_series`
(over `series`) the Taylor series in the baseline's cdf. Evaluation needs none of them, so they load on first use.
"""


class Undecided(Exception):
    """A leading term does not carry enough to go on."""


class NoSeries(ArithmeticError):
    """There is no Taylor series. The message says why."""
