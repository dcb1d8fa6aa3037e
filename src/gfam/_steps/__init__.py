"""The kinds of step, each with all its rules, and the chains that they form.

`step` says which rules there are, and `chain` folds each over a whole distribution.
"""
