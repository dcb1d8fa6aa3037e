"""A typed formula as a step. It loads on first use.

`syntax` reads the text. `rewriting` turns it into expressions of an `algebra` that equal it but do not cancel, guided
by their `asymptotes`. `recording` puts those into a program, in `wide` numbers, and `audit` checks the result.
"""
