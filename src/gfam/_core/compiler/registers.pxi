# From instructions to a program: put them in order, and share out registers among them.


cdef list sum_by_sum(list code, list nodes):
    """Each instruction just before the first sum that needs it, which keeps fewer rows in the cache."""
    cdef Node node
    cdef Instruction call
    cdef int at, end = len(code)
    for node in nodes:
        node.turn = end
    for at in reversed(range(end)):
        call = code[at]
        call.turn = end
        for node in call.outputs:
            call.turn = min(call.turn, at if node.is_sum else node.turn)
        for node in call.inputs:
            node.turn = min(node.turn, call.turn)
    turns = [call.turn for call in code]
    return [code[at] for at in sorted(range(end), key=turns.__getitem__)]


cdef int find_last_reads(list code, list results, list nodes) except -1:
    cdef Node node
    cdef Instruction call, body
    cdef int at, loop_start = 0
    for at, call in enumerate(code):
        for node in call.inputs:
            node.last_read = at
        if call.op == "solve_begin":
            loop_start = at
        elif call.op == "solve_step":  # what comes from before the loop is read again on the next round
            inside = {node for body in code[loop_start + 1:at] for node in body.outputs}
            for node in nodes:
                if node.last_read > loop_start and node not in inside:
                    node.last_read = at + 1
    for node in results:
        node.last_read = len(code)
    return 0


cdef int numbered(list nodes, int first) except -1:
    """Give them registers in a row. Returns the next one."""
    cdef Node node
    for node in nodes:
        node.register = first
        first += 1
    return first


cdef int share_rows(list code, list columns, int first_free) except -1:
    """A row is taken again as soon as its last reader comes up. Returns the register after the last."""
    cdef Node node
    cdef Instruction call
    cdef int at
    cdef list spare = [], freed = [[] for _ in range(len(code) + 1)]
    for node in columns:
        freed[node.last_read].append(node.register)
    for at, call in enumerate(code):
        spare.extend(sorted(freed[at]) if len(freed[at]) > 1 else freed[at])
        for node in call.outputs:
            if node.stage == VARYING:
                node.register = spare.pop() if spare else first_free
                first_free = max(first_free, node.register + 1)
                freed[node.last_read].append(node.register)
    return first_free


cdef tuple encoded(Instruction call, int unread):
    """As a `Program` takes it: a flat tuple, which the garbage collector soon stops visiting."""
    cdef Node node
    cdef int wanted = 0
    for node in call.outputs:
        wanted = max(wanted, node.output + 1)
    cdef list fields = [call.op, len(call.inputs), wanted]
    for node in call.inputs:
        fields.append(node.register)
    cdef Py_ssize_t first = len(fields)
    for _ in range(len(OUTPUTS[call.op]) if isinstance(call.op, str) else wanted):
        fields.append(unread)
    for node in call.outputs:
        fields[first + node.output] = node.register
    return tuple(fields)


cdef tuple allocated(Graph graph, list results, int parameters):
    cdef Node node
    cdef Instruction call
    cdef list code, leaves
    code, leaves = select(graph, results)
    code = sum_by_sum(code, graph.nodes)
    find_last_reads(code, results, graph.nodes)
    constants = [node for node in leaves if node.op == "constant"]
    columns = [node for node in leaves if node.op == "column"]
    sums = [node for call in code for node in call.outputs if node.is_sum]
    written = [node for call in code if call.stage != VARYING for node in call.outputs]

    cdef int first_parameter = numbered(constants, 0)
    for node in leaves:
        if node.op == "parameter":
            node.register = first_parameter + node.tag
    # Outputs that nobody reads go to one more register of each kind.
    cdef int unread = numbered(sums + written, first_parameter + parameters), unread_row = numbered(columns, unread + 1)
    cdef int end = share_rows(code, columns, unread_row + 1)
    stages = [[], [], []]
    for call in code:
        stages[call.stage].append(encoded(call, unread_row if call.stage == VARYING else unread))
    arguments = {
        "stages": stages,
        "results": [node.register for node in results],
        "constants": [node.constant for node in constants],
        "parameters": parameters,
        "sums": len(sums),
        "uniform": unread + 1,
        "columns": len(columns),
        "rows": end - unread - 1,
    }
    return arguments, tuple([node.tag for node in columns])


def listing(wanted, int parameters):
    """The arguments of a `Program` for the `wanted` nodes, and the names of its columns. It uses up their graph."""
    results = [computed(node) for node in wanted]
    cdef Graph graph = results[0].graph
    if not graph.nodes:
        raise ValueError("the graph has been assembled already")
    cdef bint was_collecting = PyGC_Disable()
    try:
        return allocated(graph, results, parameters)
    finally:
        graph.release()
        if was_collecting:
            PyGC_Enable()
