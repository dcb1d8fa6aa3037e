"""Fitting, and all that follows from a fit. Nothing here is imported until it is used.

Data pass one way: `maximum` finds the estimate, `record` holds it, `uncertainty`, `judging` and `reports` read it,
`fits` is their public front, and `studies` run many fits.
"""
