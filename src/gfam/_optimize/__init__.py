"""Finding the maxima of a model's criterion on data, and saying what lies beyond them.

A `design` ties the model to any covariates. A `task` prepares it and the data, with `screening`, `identifiability`,
`thinning`, `estimators` and `axes`, as a `problem`: an `objective` that knows its model, `mixtures` and `edges`.
`search` climbs it from many `starts`. `runaway` describes a climb that found no maximum, and `conditioning` follows a
maximum that its Hessian cannot show.
"""
