"""A typed formula as a step. It loads on first use.

`syntax` reads the text as a tree of `functions`. `formula` turns that into expressions of an `algebra` for F, S and the
density. `rewriting` keeps those from cancelling, guided by their `asymptotes`. `recording` puts them into a program as
`signed_log` numbers, each with a bound on its error. `vast` stands in for logs that overflow. `odds` makes nan of a
result whose bound is too large, and `audit` runs it along a grid to tell whether it is a cdf.
"""
