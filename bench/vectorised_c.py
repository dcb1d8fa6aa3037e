"""The strongest peer of the pass over every point: a hand-simplified log-density as vectorised C.

The C is written from a formula of `formulas.py`, with its gradient in reverse mode. Each exp and log has a loop of its
own over 256 points, which GCC turns into calls of glibc's vector functions. It is built with -O3 -ffast-math.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from functools import partialmethod
from itertools import groupby
from pathlib import Path

import numpy as np
from formulas import Formula

BLOCK = 256
# The derivatives of an operation's result r in its operands a and b.
SLOPES = {
    "+": lambda r, a, b: (1, 1),
    "-": lambda r, a, b: (1, -1),
    "*": lambda r, a, b: (b, a),
    "/": lambda r, a, b: (1 / b, -r / b),
    "exp": lambda r, a: (r,),
    "expm1": lambda r, a: (r + 1,),
    "log": lambda r, a: (1 / a,),
    "log1p": lambda r, a: (1 / (1 + a),),
}


class Tape:
    """Stands for `xp`, and records what a formula computes."""

    def __init__(self) -> None:
        self.values: dict[tuple, Value] = {}

    def record(self, op: str, *operands: "Value | float") -> "Value":
        key = (op, *map(str, operands))
        if key not in self.values:
            self.values[key] = Value(self, op, operands)
        return self.values[key]

    exp, expm1 = partialmethod(record, "exp"), partialmethod(record, "expm1")
    log, log1p = partialmethod(record, "log"), partialmethod(record, "log1p")


class Value:
    def __init__(self, tape: Tape, op: str, operands: tuple) -> None:
        self.tape, self.op, self.operands, self.name = tape, op, operands, f"v{len(tape.values)}"
        self.inputs = [operand for operand in operands if isinstance(operand, Value)]
        self.varies = op == "log_x[start + i]" or any(value.varies for value in self.inputs)

    def __str__(self) -> str:
        return f"{self.name}[i]" if self.varies else self.name

    def code(self) -> str:
        operands = [str(one) if isinstance(one, Value) else f"({float(one)!r})" for one in self.operands]
        if len(operands) == 2:
            return f" {self.op} ".join(operands)
        return f"{self.op}({operands[0]})" if operands else self.op

    def _with(self, op: str, other: "Value | float", reflected: bool = False) -> "Value":
        return self.tape.record(op, *((other, self) if reflected else (self, other)))

    __add__, __radd__ = partialmethod(_with, "+"), partialmethod(_with, "+")
    __mul__, __rmul__ = partialmethod(_with, "*"), partialmethod(_with, "*")
    __sub__, __rsub__ = partialmethod(_with, "-"), partialmethod(_with, "-", reflected=True)
    __truediv__, __rtruediv__ = partialmethod(_with, "/"), partialmethod(_with, "/", reflected=True)

    def __neg__(self) -> "Value":
        return self * -1

    def __pow__(self, power: int) -> "Value":
        return self if power == 1 else self * self ** (power - 1)


def gradient(tape: Tape, result: Value, parameters: list[Value]) -> list[Value]:
    adjoints: dict[Value, Value] = {result: tape.record("1.0")}
    for value in reversed(list(tape.values.values())):
        if value in adjoints and value.operands:
            for operand, slope in zip(value.operands, SLOPES[value.op](value, *value.operands), strict=True):
                if isinstance(operand, Value):
                    term = adjoints[value] * slope
                    adjoints[operand] = adjoints[operand] + term if operand in adjoints else term
    return [adjoints[parameter] for parameter in parameters]


def source(formula: Formula, with_gradient: bool) -> str:
    tape = Tape()
    theta = [tape.record(f"theta[{k}]") for k in range(len(formula.theta))]
    results = [formula.logpdf(tape, tape.record("log_x[start + i]"), *theta)]
    results += gradient(tape, results[0], theta) if with_gradient else []
    values = list(tape.values.values())
    sums = "".join(f"sum{k} += {result};" for k, result in enumerate(results))
    loops = []
    for _, run in groupby((value for value in values if value.varies), lambda value: value.op.isalnum() and value.name):
        loops.append("".join(f"{value} = {value.code()};" for value in run))
    loops[-1] += sums
    return f"""
        #include <math.h>
        void total(const double *theta, const double *log_x, long n, double *out) {{
            {"".join(f"double {value} = {value.code()};" for value in values if not value.varies)}
            {"".join(f"double {value.name}[{BLOCK}];" for value in values if value.varies)}
            {"".join(f"double sum{k} = 0;" for k in range(len(results)))}
            for (long start = 0; start < n; start += {BLOCK}) {{
                long count = n - start < {BLOCK} ? n - start : {BLOCK};
                {"".join(f"for (long i = 0; i < count; i++) {{ {loop} }}" for loop in loops)}
            }}
            {"".join(f"out[{k}] = sum{k};" for k in range(len(results)))}
        }}"""


def compiled(formula: Formula, with_gradient: bool) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A function from theta and log x to the log-likelihood and, if asked, its gradient."""
    with tempfile.TemporaryDirectory() as folder:
        code, library = Path(folder, "total.o"), Path(folder, "total.so")
        flags = ["-O3", "-ffast-math", "-march=native", "-mprefer-vector-width=512", "-fPIC"]
        subprocess.run(
            ["gcc", *flags, "-c", "-xc", "-", "-o", code], input=source(formula, with_gradient).encode(), check=True
        )
        # Linked without -ffast-math, which would make the whole process flush subnormal numbers.
        subprocess.run(["gcc", "-shared", code, "-o", library, "-lmvec", "-lm"], check=True)
        total = ctypes.CDLL(str(library)).total
    total.argtypes, out = [ctypes.c_void_p] * 4, np.empty(1 + with_gradient * len(formula.theta))

    def call(theta: np.ndarray, log_x: np.ndarray) -> np.ndarray:
        total(theta.ctypes.data, log_x.ctypes.data, len(log_x), out.ctypes.data)
        return out

    return call
