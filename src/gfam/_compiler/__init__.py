"""From arithmetic to programs for the vector machine. It knows no step and no family.

A `tracer` records arithmetic in a `graph`, with `logsum` to keep needless logarithms out of it and `solve` for roots.
`derivatives` extends the graph, and `assemble` turns it into a program.

Everything is compiled twice. The *fast* program holds odds and cumulative hazards as plain numbers, takes no
logarithm that the next step would undo, and answers nan once a value leaves 2^+-300. The *careful* program stays
in log space, and serves the points that the fast one gave up on.
"""
