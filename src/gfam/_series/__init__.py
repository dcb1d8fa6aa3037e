"""F as a sum of powers of its baseline's cdf G.

`split` separates F from its baseline. `truncation` makes one kind of sum, and `fitted` the other, from the powers of
a `layout` by `least_squares`. `audit` measures either against F, and `expand` chooses between them. `flat` and `table`
write the result out, and `integrals` takes its moments. `proof` bounds its error rigorously, and `radius` finds where
the Taylor series stops converging.
"""
