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
    cdef int stage, turn


cdef Instruction instruction(op, list inputs):
    cdef Instruction made = Instruction.__new__(Instruction)
    made.op, made.inputs, made.outputs = op, inputs, []
    return made


cdef Node computed(Node node):
    while node.op == "custom":
        node = node.arg(0)
    return node


cdef bint has_read_sibling(Node node) noexcept:
    return node.younger is not None and (node.younger.readers or has_read_sibling(node.younger))


@cython.final
cdef class Selector:
    cdef Node one, zero

    def __cinit__(self, Graph graph, list results):
        cdef Node node, arg
        self.one, self.zero = graph.node(1), graph.node(-0.0)  # adding -0 changes nothing
        for node in results:
            node.readers = 2  # a result is never folded away
        for node in reversed(graph.nodes):
            if node.readers and not has_read_sibling(node):  # once for all its outputs
                for arg in node.args:
                    arg = computed(arg)
                    arg.readers += 1

    cdef bint folds(self, Node node, op, int stage) except -1:
        return node.readers == 1 and node.stage == stage and node.op == op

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
    return not node.args and not node.is_sum


cdef tuple select(Graph graph, list results):
    """The instructions and the leaves that `results` need, in the order in which they were recorded."""
    cdef Node node, eldest, arg
    cdef list code = []
    selector = Selector(graph, results)
    for node in results:
        node.is_needed = True
    for node in reversed(graph.nodes):
        if node.is_needed and not is_leaf(node):
            eldest = node.eldest()
            if eldest.call is None:
                eldest.call = selector.select(node)
                eldest.call.stage = VARYING if node.is_sum else node.stage
                for arg in eldest.call.inputs:
                    arg.is_needed = True
            eldest.call.outputs.append(node)
            node.call = eldest.call
    for node in graph.nodes:  # it runs where its first output was recorded
        if node.is_needed and not is_leaf(node) and node is node.call.outputs[len(node.call.outputs) - 1]:
            code.append(node.call)
    return code, [node for node in graph.nodes if node.is_needed and is_leaf(node)]
