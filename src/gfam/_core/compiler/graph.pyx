"""Straight-line arithmetic, recorded as a graph in which equal expressions are one node.

The passes over its nodes are here too. In Python they took three quarters of a first call, and of a discovery.
"""

cimport cython
from libc.math cimport log

import operator

from gfam._core import kernels


cdef extern from "Python.h":  # the collector would take half the time of a pass, on objects that are about to die
    int PyGC_Disable()
    int PyGC_Enable()


cpdef enum:  # when a node is computed
    UNIFORM  # once per call
    VARYING  # once per point
    SUMMED   # once, after the sums over the points

cdef dict OUTPUTS = kernels.OUTPUTS
cdef frozenset SUMS = frozenset(("count", "sum", "dot", "sum_log"))
cdef dict FOLDED = {
    "add": operator.add,
    "multiply": operator.mul,
    "strong_multiply": operator.mul,
    "divide": operator.truediv,
    "log": lambda x: log(x),
    "guard": float,
}


@cython.final
cdef class Node:
    """One output of an operation: a name in the machine's instruction set, a callback, or a kind of leaf."""

    cdef readonly Graph graph
    cdef readonly object op
    cdef readonly tuple args
    cdef readonly tuple parents    # what derivatives flow to
    cdef readonly object partials  # overrides the rule for `op`
    cdef readonly object constant  # a float, or None
    cdef readonly object tag       # a parameter's position, or a column's name
    cdef readonly int stage, output, serial
    cdef readonly bint active      # depends on a free parameter
    cdef bint is_sum
    cdef Node elder, younger       # the outputs of its operation that were recorded before and after it
    # What the passes find out.
    cdef bint is_needed
    cdef int readers, turn, last_read, register
    cdef Instruction call

    def sibling(self, name):
        """Another output of the same operation, by the name that the machine gives it."""
        return self.graph.applied(self.op, self.args, OUTPUTS[self.op].index(name))

    def __add__(self, other):
        return add(self, self.graph.node(other))

    def __radd__(self, other):
        return self + other

    def __mul__(self, other):
        return multiply(self, self.graph.node(other))

    def __rmul__(self, other):
        return self * other

    def __truediv__(self, other):
        cdef Node divisor = self.graph.node(other)
        if divisor.equals(1):
            return self
        if divisor.op == "divide" and divisor.arg(0).equals(1):
            return multiply(self, divisor.arg(1))
        if divisor.stage < self.stage:
            return self * (1 / divisor)
        return self.graph.applied("divide", (self, divisor), 0)

    def __rtruediv__(self, other):
        return self.graph.node(other) / self

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    cdef inline Node arg(self, int k):
        return self.args[k]

    cdef inline Node eldest(self):
        return self if self.elder is None else self.elder.eldest()

    cdef inline bint equals(self, double number) except -1:
        return self.constant is not None and <double>self.constant == number

    cdef inline bint precedes(self, Node other) noexcept:
        """One order for commutative operands: constants first, then uniform values, as the machine expects."""
        if self.stage != other.stage:
            return self.stage < other.stage
        if (self.constant is None) != (other.constant is None):
            return other.constant is None
        return self.serial <= other.serial


cdef Node add(Node first, Node second):
    if not first.precedes(second):
        first, second = second, first
    if first.equals(0) or second.equals(0):
        return second if first.equals(0) else first
    return first.graph.applied("add", (first, second), 0)


cdef Node multiply(Node first, Node second):
    cdef Node inner, rest
    if not first.precedes(second):
        first, second = second, first
    if first.equals(1) or second.equals(1):
        return second if first.equals(1) else first
    if second.op == "multiply" and first.stage == UNIFORM:  # signs and halves should cost no extra pass
        inner, rest = second.args
        constants = (first.constant is not None) + (inner.constant is not None)
        if constants == 2 or (constants and inner.stage < rest.stage):
            return multiply(multiply(first, inner), rest)
    return first.graph.applied("multiply", (first, second), 0)


def ancestors(nodes, known=()):
    """`nodes` and all that they are computed from, short of those that are `known`."""
    found, pending = set(), list(nodes)
    while pending:
        node = pending.pop()
        if node is not None and node not in found and node not in known:
            found.add(node)
            pending += node.args
    return found


@cython.final
cdef class Graph:
    cdef list nodes  # each after its arguments
    cdef dict known

    def __cinit__(self):
        self.nodes, self.known = [], {}

    cpdef Node node(self, value):
        cdef Node node
        if isinstance(value, Node):
            return value
        key = value if value and value == value else repr(float(value))  # -0.0 is not 0.0, and nan is nan
        node = self.known.get(key)
        if node is None:
            node = self.known[key] = self.record("constant", (), UNIFORM)
            node.constant = float(value)
        return node

    def parameter(self, position):
        return self.leaf("parameter", position, UNIFORM)

    def column(self, name):
        return self.leaf("column", name, VARYING)

    def apply(self, op, *operands, int output=0):
        return self.applied(op, tuple([self.node(operand) for operand in operands]), output)

    def has(self, op, *args):
        return (op, *args) in self.known

    def custom(self, Node value not None, parents, partials):
        """`value`, with derivatives that are given rather than read off the way it is computed."""
        key = ("custom", value, *parents)
        cdef Node node = self.known.get(key)
        if node is None:
            node = self.known[key] = self.record("custom", (value,), max([one.stage for one in (value, *parents)]))
            node.parents, node.partials = tuple(parents), partials
            node.active = any([parent.active for parent in parents])
        return node

    def variable(self, Node value not None):
        """`value`, as something to differentiate with respect to."""
        cdef Node node = self.record("custom", (value,), value.stage)
        node.parents, node.active = (), True
        return node

    def if_below(self, a, b, yes, no):
        return self.apply("if_below", a, b, yes, no)

    def at_most(self, limit, value):
        return self.if_below(limit, value, limit, value)

    def at_least(self, limit, value):
        return self.if_below(value, limit, limit, value)

    def absolute(self, value):
        return self.if_below(value, 0, -value, value)

    def clip(self, value, limit):
        return self.at_most(limit, self.at_least(-limit, value))

    cpdef Node total(self, Node value):
        """The sum of `value` over the points."""
        if value.stage == UNIFORM:
            return multiply(value, self.applied("count", (), 0))
        if value.op != "multiply":
            return self.applied("sum", (value,), 0)
        if value.arg(0).stage == UNIFORM:
            return multiply(value.arg(0), self.total(value.arg(1)))
        return self.applied("dot", value.args, 0)

    cdef Node applied(self, op, tuple args, int output):
        key = (op,) + args
        cdef Node arg, elder = None, node = self.known.get(key)
        cdef int stage = UNIFORM
        cdef bint active = False, constant = True, is_sum
        while node is not None:
            if node.output == output:
                return node
            elder, node = node, node.younger
        for arg in args:
            stage, active, constant = max(stage, arg.stage), active or arg.active, constant and arg.constant is not None
        if constant and op in FOLDED:
            return self.node(FOLDED[op](*[arg.constant for arg in args]))
        is_sum = op in SUMS
        node = self.record(op, args, SUMMED if is_sum else stage)
        node.active, node.output, node.is_sum, node.elder = active, output, is_sum, elder
        if elder is None:
            self.known[key] = node
        else:
            elder.younger = node
        return node

    cdef int release(self) except -1:
        """Break the cycles, so that the nodes are freed at once."""
        cdef Node node
        for node in self.nodes:
            node.younger = node.call = node.partials = None
        self.nodes, self.known = [], {}
        return 0

    cdef Node leaf(self, op, tag, int stage):
        cdef Node node = self.known.get((op, tag))
        if node is None:
            node = self.known[op, tag] = self.record(op, (), stage)
            node.tag = tag
        return node

    cdef Node record(self, op, tuple args, int stage):
        cdef Node node = Node.__new__(Node)
        node.graph, node.op, node.args, node.parents = self, op, args, args
        node.stage, node.serial = stage, len(self.nodes)
        self.nodes.append(node)
        return node


include "sweep.pxi"
include "selection.pxi"
include "registers.pxi"
