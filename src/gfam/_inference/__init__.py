"""Fitting, and all that follows from a fit. Nothing here is imported until it is used.

A fit is a regression with no covariates. `estimation` runs the search, and concludes it in a `record`. The other
modules each read a record for one purpose, and `results` is their public front.

No module here may take a name that `gfam._api.released` serves to old pickles.
"""
