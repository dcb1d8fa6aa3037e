# From a graph to instructions: drop what is unused, and fold multiplications into the operation that reads them.
#
# An instruction is a pass over rows in the cache, so its cost is in loads and stores, not in arithmetic.

cdef int MOST_FACTORS = 3
cdef list COMBINATIONS = [[f"combine_{i}_{j}" for j in range(MOST_FACTORS + 1)] for i in range(MOST_FACTORS + 1)]
# These absorb a uniform factor.
cdef frozenset SCALED = frozenset(("exp_near", "expm1_near", "log1p_near", "opposite_tail_near", "probability_near"))


@cython.final
cdef class Instruction:
    cdef object op
    cdef list inputs
    cdef list outputs  # those that are read
    cdef int stage


cdef Instruction instruction(op, list inputs):
    cdef Instruction made = Instruction.__new__(Instruction)
    made.op, made.inputs, made.outputs = op, inputs, []
    return made


cdef Node computed(Node node):
    while node.op == "custom":
        node = node.arg(0)
    return node


@cython.final
cdef class Selector:
    cdef Node one, zero
    cdef list readers  # by a node's serial number

    def __cinit__(self, Graph graph, list results):
        cdef Node node
        self.one, self.zero = graph.node(1), graph.node(-0.0)  # adding -0 changes nothing
        self.readers, counted = [0] * len(graph.nodes), set()
        for node in results:
            self.readers[node.serial] = 2  # a result is never folded away
        for node in reversed(graph.nodes):
            if self.readers[node.serial] and (node.op, node.args) not in counted:  # once for all its outputs
                counted.add((node.op, node.args))
                for arg in node.args:
                    self.readers[computed(arg).serial] += 1

    cdef bint folds(self, Node node, op, int stage) except -1:
        return node.op == op and node.stage == stage and self.readers[node.serial] == 1

    cdef list factors(self, Node node, int most):
        """`node` as a product of at most so many rows, to be multiplied from the left as the graph has it."""
        if most == 1 or not self.folds(node, "multiply", VARYING) or operand(node, 0).stage != VARYING:
            return [node]
        return self.factors_of_operands(node, most)

    cdef list factors_of_operands(self, Node node, int most):
        first, second = operand(node, 0), operand(node, 1)
        one, other = self.factors(first, most - 1), self.factors(second, most - 1)
        return [*one, second] if len(one) >= len(other) else [*other, first]

    cdef list product(self, Node node, int most):
        """The multiplication `node` as a uniform factor, then the rows."""
        if operand(node, 0).stage != VARYING:
            return [operand(node, 0), *self.factors(operand(node, 1), most)]
        return [self.one, *(self.factors_of_operands(node, most) if most > 1 else [node])]

    cdef list term(self, Node node, int stage, int most):
        if self.folds(node, "multiply", stage):
            return self.product(node, most)
        return [self.one, node] if node.stage == stage else [node]

    cdef Instruction select(self, Node node):
        cdef list left, right
        cdef Node first = operand(node, 0) if node.args else None
        if node.op == "multiply":
            left, right = self.product(node, MOST_FACTORS), [self.zero]
        elif node.op == "add":
            left = self.term(first, node.stage, MOST_FACTORS)
            right = self.term(operand(node, 1), node.stage, MOST_FACTORS)
            if len(left) < len(right):
                left, right = right, left
            elif len(right) > MOST_FACTORS:
                right = self.term(operand(node, 1), node.stage, MOST_FACTORS - 1)
        elif node.op == "sum" and self.folds(first, "log1p_near", first.stage):
            return instruction("sum_log1p", self.select(first).inputs)
        elif node.op == "sum_log" and first.op == "guard":  # it makes that check itself
            return instruction(node.op, [computed(arg) for arg in first.args])
        elif node.op in ("sum", "dot"):
            rows = self.factors_of_operands(node, MOST_FACTORS) if node.op == "dot" else [first]
            return instruction(f"sum_{len(rows)}", rows)
        elif node.op in SCALED:
            return instruction(node.op, self.term(first, node.stage, 1))
        else:
            return instruction(node.op, [computed(arg) for arg in node.args])
        return instruction(COMBINATIONS[len(left) - 1][len(right) - 1], left + right)


cdef inline Node operand(Node node, int k):
    return computed(node.arg(k))


cdef inline bint is_leaf(Node node) except -1:
    return not node.args and node.op not in SUMS


cdef tuple select(Graph graph, list results):
    """The instructions and the leaves that `results` need, in the order in which they were recorded."""
    cdef Node node
    cdef Instruction call
    selector, needed, calls = Selector(graph, results), set(results), {}
    for node in reversed(graph.nodes):
        if node not in needed or is_leaf(node):
            continue
        key = node.op, node.args
        call = calls.pop(key, None)  # it runs where its first output was recorded
        if call is None:
            call = selector.select(node)
            call.stage = VARYING if node.op in SUMS else node.stage
            needed.update(call.inputs)
        call.outputs.append(node)
        calls[key] = call
    return list(calls.values())[::-1], [node for node in graph.nodes if is_leaf(node) and node in needed]
