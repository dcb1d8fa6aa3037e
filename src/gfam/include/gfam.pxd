# With gfam.get_include() on the include paths of Cython and of the C compiler: `from gfam cimport gfam_function`.

from libc.stdint cimport int64_t

cdef extern from "gfam.h":
    ctypedef int (*gfam_function)(void* handle, int64_t n, const double* given, double* out) noexcept nogil
