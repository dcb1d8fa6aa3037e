"""F as a sum of powers of its baseline's cdf G.

`target` separates F from its baseline. `truncation` makes one kind of sum, `fitted` the other, and `audit` measures
either against F. `expand` chooses between them, and `integrals` takes the moments of the result.
"""
