"""The vector machine, compiled once for each instruction set.

A program is a list of operations on registers. A register is either uniform (one value for all points) or a
row (one value for each point of a block). The machine knows no distribution: the compiler writes its
programs, derivatives included.
"""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBUF_STRIDES, PyBUF_WRITABLE, PyBuffer_Release, PyObject_CheckBuffer,
    PyObject_GetBuffer,
)
from cpython.bytearray cimport PyByteArray_FromStringAndSize
from cpython.ref cimport PyObject
from libc.math cimport NAN, isnan
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

cimport cython

from gfam._core.objective cimport Objective
from gfam._core.vector cimport *

include "call.pxi"
include "operations.pxi"
include "../loops/arithmetic.pxi"
include "../loops/elementary.pxi"
include "../loops/circular.pxi"
include "../loops/bounds.pxi"
include "../loops/near.pxi"
include "../loops/charts.pxi"
include "../special/special.pxi"
include "../special/incomplete_beta.pxi"
include "../loops/solve.pxi"
include "../loops/sums.pxi"
include "buffers.pxi"
include "threads.pxi"
include "program.pxi"
include "total.pxi"
include "piecewise.pxi"
include "regression.pxi"
include "embedding.pxi"
include "rows.pxi"
include "groups.pxi"
