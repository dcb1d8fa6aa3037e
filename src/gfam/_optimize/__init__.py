"""Finding the best interior maximum of a law's criterion on data.

`task` prepares the data, with `screening`, `thinning`, `estimators` and `axes`, as a `problem`, which is a
`landscape` that knows its law. `search` climbs it from many starts, with `mixtures` and `edges`, and `verdict` says
what was found, with `runaway`, `crest` and `identifiability`. `refit` is the short way.
"""
