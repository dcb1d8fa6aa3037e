"""An mpmath reference for the whole catalogue, written from the cdfs and sharing no code with gfam.

A new entry needs only its cdf, in `catalogue`. The reference sets mpmath's global precision while it
works, so call it from one thread.
"""

from .catalogue import LINKS, SIGNATURES, Domain, Signature
from .laws import Law, Logs, law
from .sensitivity import loglik, loglik_along, logs

__all__ = ["LINKS", "SIGNATURES", "Domain", "Law", "Logs", "Signature", "law", "loglik", "loglik_along", "logs"]
