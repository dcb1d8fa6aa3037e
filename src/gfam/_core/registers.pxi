# From instructions to a program: put them in order, and share out registers among them. Lists that say something
# of each node go by its serial number.

cdef extern from "Python.h":
    int PyGC_Disable()
    int PyGC_Enable()


cdef list sum_by_sum(list code, Py_ssize_t nodes):
    """Each instruction just before the first sum that needs it, which keeps fewer rows in the cache."""
    cdef Node node
    cdef Py_ssize_t at, turn, end = len(code)
    needed_by, turns = [end] * nodes, [end] * end
    for at in reversed(range(end)):
        turn = end
        for node in (<Instruction>code[at]).outputs:
            turn = min(turn, at if node.op in SUMS else <Py_ssize_t>needed_by[node.serial])
        turns[at] = turn
        for node in (<Instruction>code[at]).inputs:
            needed_by[node.serial] = min(turn, <Py_ssize_t>needed_by[node.serial])
    return [code[at] for at in sorted(range(end), key=turns.__getitem__)]


cdef list last_reads(list code, list results, Py_ssize_t nodes):
    cdef Node node
    cdef Instruction call, body
    cdef Py_ssize_t at, loop_start = 0
    cdef list last = [0] * nodes
    for at, call in enumerate(code):
        for node in call.inputs:
            last[node.serial] = at
        if call.op == "solve_begin":
            loop_start = at
        elif call.op == "solve_step":  # what comes from before the loop is read again on the next round
            inside = {node.serial for body in code[loop_start + 1:at] for node in body.outputs}
            last = [at + 1 if read > loop_start and k not in inside else read for k, read in enumerate(last)]
    for node in results:
        last[node.serial] = len(code)
    return last


cdef tuple encoded(Instruction call, list register, unread):
    """As a `Program` takes it: a flat tuple, which the garbage collector soon stops visiting."""
    cdef Node node
    wanted = max([node.output for node in call.outputs]) + 1
    targets = [unread] * (len(kernels.OUTPUTS[call.op]) if isinstance(call.op, str) else wanted)
    for node in call.outputs:
        targets[node.output] = register[node.serial]
    return call.op, len(call.inputs), wanted, *[register[node.serial] for node in call.inputs], *targets


def listing(wanted, Py_ssize_t parameters):
    """The arguments of a `Program` for the `wanted` nodes, and the names of its columns. It uses up their graph."""
    cdef bint was_collecting = PyGC_Disable()  # or it would take half the time, on objects that are about to die
    try:
        return allocated(wanted, parameters)
    finally:
        if was_collecting:
            PyGC_Enable()


cdef tuple allocated(wanted, Py_ssize_t parameters):
    cdef Node node
    cdef Instruction call
    results = [computed(node) for node in wanted]
    cdef Graph graph = results[0].graph
    if not graph.nodes:
        raise ValueError("the graph has been assembled already")
    code, leaves = select(graph, results)
    cdef Py_ssize_t at, nodes = len(graph.nodes)
    code = sum_by_sum(code, nodes)
    constants = [node for node in leaves if node.op == "constant"]
    columns = [node for node in leaves if node.op == "column"]
    sums = [node for call in code for node in call.outputs if node.op in SUMS]
    written = [node for call in code if call.stage != VARYING for node in call.outputs]

    cdef list register = [None] * nodes
    for at, node in enumerate(constants):
        register[node.serial] = at
    for node in leaves:
        if node.op == "parameter":
            register[node.serial] = len(constants) + node.tag
    for at, node in enumerate(sums + written, len(constants) + parameters):
        register[node.serial] = at
    cdef Py_ssize_t uniform = len(constants) + parameters + len(sums) + len(written) + 1, rows = len(columns) + 1
    for at, node in enumerate(columns, uniform):
        register[node.serial] = at
    unread = [uniform - 1, uniform + len(columns), uniform - 1]  # by stage, where outputs go that nobody reads

    last_read, spare, stages = last_reads(code, results, nodes), [], [[], [], []]
    live = sorted([(last_read[node.serial], register[node.serial]) for node in columns])  # a heap
    for at, call in enumerate(code):
        if (<Node>call.outputs[0]).stage == VARYING:
            while live and live[0][0] <= at:
                spare.append(heappop(live)[1])
            for node in call.outputs:
                if not spare:
                    spare.append(uniform + rows)
                    rows += 1
                register[node.serial] = spare.pop()
                heappush(live, (last_read[node.serial], register[node.serial]))
        stages[call.stage].append(encoded(call, register, unread[call.stage]))

    graph.nodes, graph.known = [], {}  # which breaks the cycles, so that the nodes are freed at once
    arguments = {
        "stages": stages,
        "results": [register[node.serial] for node in results],
        "constants": [node.constant for node in constants],
        "parameters": parameters,
        "sums": len(sums),
        "uniform": uniform,
        "columns": len(columns),
        "rows": rows,
    }
    return arguments, tuple([node.tag for node in columns])
