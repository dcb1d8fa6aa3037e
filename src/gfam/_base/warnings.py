from gfam._base import public


@public
class AccuracyWarning(RuntimeWarning):
    """A result missed its tolerance."""


@public
class FitWarning(RuntimeWarning):
    """A fit found no interior maximum, or some of its parameters cannot be told apart."""
