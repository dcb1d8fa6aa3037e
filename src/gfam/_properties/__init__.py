"""Moments, entropies and shapes.

Every expectation is an integral over the log-odds v = log(F / S), whose density is F S whatever the distribution.
`batch` maps v back to x, `existence` reads off the tails whether the integral is finite, and `quadrature` takes it
in log space. `summary` is a shortcut for the first four moments. `calculate` is the way in.
"""
