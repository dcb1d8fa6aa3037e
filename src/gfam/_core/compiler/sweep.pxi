# Exact gradients and Hessians, as more nodes of the same graph.
#
# One backward sweep gives both, by edge pushing (Gower and Mello, Optimization Methods and Software 27, 2012):
# beside the first derivative in each node still to be visited, it carries the second derivative in each pair of
# them. On a chain few nodes are pending at once, so the Hessian costs O(p^2) operations a point.


cdef Node unshifted(Node node):
    """The node that this one equals, but for a constant."""
    while node.op == "guard" or (node.op == "add" and node.arg(0).constant is not None):
        node = node.arg(len(node.args) - 1)
    return node


@cython.final
cdef class Sweep:
    """`partials_of` gives a node's derivatives in its parents. With `summed`, results are sums over the points."""

    cdef Graph graph
    cdef Node one
    cdef object partials_of
    cdef int order
    cdef bint fast, summed
    cdef bint per_point        # what is being pushed has not yet been summed over the points
    cdef readonly dict first   # by node
    cdef readonly dict second  # by node and node, and symmetric

    def __cinit__(self, Graph graph not None, partials_of, int order, bint fast, bint summed):
        self.graph, self.partials_of, self.order, self.fast, self.summed = graph, partials_of, order, fast, summed
        self.one, self.first, self.second, self.per_point = graph.node(1), {}, {}, True

    def run(self, seeds):
        cdef bint was_collecting = PyGC_Disable()
        try:
            self.push_all(seeds)
        finally:
            if was_collecting:
                PyGC_Enable()

    cdef push_all(self, seeds):
        cdef Node node
        for node, weight in seeds:
            if node.active:
                self.add_first(node, weight)
        pending = [node for node in reversed(self.graph.nodes) if node.active and node.parents]
        for stage in (VARYING, UNIFORM):
            self.per_point = stage == VARYING
            for node in pending:
                if node.stage == stage and (node in self.first or node in self.second):
                    self.push(node)

    cdef int push(self, Node node) except -1:
        """Hand the derivatives in `node` on to its parents."""
        cdef Py_ssize_t i, j
        edges, curvatures = self.edges(node)
        first = self.first.pop(node, None)
        cdef dict pairs = self.second.pop(node, {})
        own = pairs.pop(node, None)
        for other, weight in pairs.items():
            del self.second[other][node]
            for parent, slope in edges:
                self.add_second(parent, other, self.times(weight, slope), True)
        if own is not None:
            for i, (parent, slope) in enumerate(edges):
                partial = self.times(own, slope)
                for j, (other, other_slope) in enumerate(edges[i:], i):
                    self.add_second(parent, other, self.times(partial, other_slope), i != j)
        if first is not None:
            for (a, b), curvature in curvatures.items():
                self.add_second(a, b, self.times(first, curvature), a is not b)
            for parent, slope in edges:
                self.add_first(parent, self.times(first, slope))
        return 0

    cdef tuple edges(self, Node node):
        """The slopes and curvatures of `node` in its active parents. Those of y / (1 + y) are in y alone."""
        cdef Node a, b
        slopes, curvatures = self.partials_of(node)
        parents, firsts, seconds = [unshifted(a) for a in node.parents], {}, {}
        for a, slope in zip(parents, slopes, strict=True):
            if a.active and slope != 0:
                firsts[a] = self.plus(firsts.get(a), self.graph.node(slope))
        for (i, j), curvature in curvatures.items() if self.order > 1 else ():
            a, b = parents[i], parents[j]
            if a.active and b.active:
                term = self.graph.node(curvature) * (2 if i != j and a is b else 1)
                seconds[a, b] = self.plus(seconds.get((a, b)), term)
        return list(firsts.items()), seconds

    cdef int add_first(self, Node node, Node term) except -1:
        self.first[node] = self.plus(self.first.get(node), self.settle(term, node.stage))
        return 0

    cdef int add_second(self, Node a, Node b, Node term, bint off_diagonal) except -1:
        term = self.settle(term * 2 if off_diagonal and a is b else term, max(a.stage, b.stage))
        cdef dict row = self.second.setdefault(a, {})
        row[b] = self.second.setdefault(b, {})[a] = self.plus(row.get(b), term)
        return 0

    cdef Node settle(self, Node term, int stage):
        """A derivative in uniform nodes alone is summed over the points at once."""
        return self.graph.total(term) if self.summed and self.per_point and stage == UNIFORM else term

    cdef Node times(self, Node a, Node b):
        if b is self.one:
            return a
        if self.fast:
            a_factor, b_factor = self.factor(a), self.factor(b)
            return multiply(multiply(a_factor, b_factor), multiply(self.rest(a), self.rest(b)))
        if a.constant is None and b.constant is None:
            return self.graph.applied("strong_multiply", (a, b), 0)
        return multiply(a, b)

    cdef Node plus(self, Node a, Node b):
        if a is None:
            return b
        cdef Node a_factor = self.factor(a), b_factor = self.factor(b), a_rest = self.rest(a), b_rest = self.rest(b)
        if a_rest is b_rest:
            return multiply(add(a_factor, b_factor), a_rest)
        if a_factor is b_factor:
            return multiply(a_factor, add(a_rest, b_rest))
        if not (a_factor.equals(1) or b_factor.equals(1)):  # taking out a constant leaves one fused multiply-add
            if a_factor.constant and a_rest.stage == VARYING:
                return a_factor * (a_rest + b * (1 / a_factor.constant))
            if b_factor.constant and b_rest.stage == VARYING:
                return b_factor * (b_rest + a * (1 / b_factor.constant))
        return add(a, b)

    # A node is a uniform factor times a varying rest. Factors float outwards, until an addition or a sum absorbs them.

    cdef Node factor(self, Node node):
        if node.stage != VARYING:
            return node
        return multiply(node.arg(0), self.factor(node.arg(1))) if is_scaled(node) else self.one

    cdef Node rest(self, Node node):
        if node.stage != VARYING:
            return self.one
        return self.rest(node.arg(1)) if is_scaled(node) else node


cdef inline bint is_scaled(Node node) except -1:
    return node.op == "multiply" and node.arg(0).stage == UNIFORM
