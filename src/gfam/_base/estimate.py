"""A computed number, with how far it can be trusted."""

from typing import Any, NamedTuple

from gfam._base import public


@public
class Estimate(NamedTuple):
    """What a property returns with ``full_output=True``. The fields are arrays if the input had any.

    Attributes
    ----------
    value : float or ndarray
        The result: inf if it diverges, and nan if it is undefined.
    error : float or ndarray
        An estimate of its absolute error.
    converged : bool or ndarray
        Whether the error is within the tolerance.

    Examples
    --------
    >>> import gfam
    >>> value, error, converged = gfam.Estimate(2.0, 1e-15, True)
    >>> converged
    True
    """

    value: Any
    error: Any
    converged: Any
