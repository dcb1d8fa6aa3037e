# The machine's table of operations. Each file of loops enters its own, with the names of their outputs.

cdef dict LOOPS = {}
OUTPUTS = {}


cdef void define(str name, Operation loop, str outputs="value"):
    LOOPS[name], OUTPUTS[name] = <size_t>loop, tuple(outputs.split())
