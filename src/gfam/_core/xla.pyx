"""The handler through which JAX calls the function of gfam.h.

The structs are the leading fields of those in version 0.1 of XLA's C interface, which later versions only extend. They
are declared here so that building gfam needs no JAX.
"""

from libc.stdint cimport int64_t

cdef extern from "gfam.h":
    ctypedef int (*gfam_function)(void*, int64_t, const double*, double*) noexcept nogil

cdef enum:
    METADATA_EXTENSION = 1
    INTERNAL_ERROR = 13


cdef struct Header:
    size_t size
    void* extension


cdef struct Version:
    Header header
    int major, minor


cdef struct Metadata:
    size_t size
    Version version


cdef struct Extension:
    size_t size
    int kind
    Extension* next
    Metadata* metadata


cdef struct ErrorArguments:
    Header header
    const char* message
    int code


cdef struct Api:
    Header header
    Version version
    void* internal
    void* (*create_error)(ErrorArguments*) noexcept nogil


cdef struct Buffer:
    Header header
    int dtype
    double* data


cdef struct Buffers:
    Header header
    int64_t count
    int* kinds
    Buffer** each


cdef struct ArrayAttribute:
    int dtype
    size_t length
    const int64_t* values


cdef struct Attributes:
    Header header
    int64_t count
    int* kinds
    void** names
    ArrayAttribute** each


cdef struct Frame:
    Header header
    const Api* api
    void* context
    int stage
    Buffers arguments, results
    Attributes attributes


cdef void* handle_call(Frame* frame) noexcept nogil:
    """The one attribute holds the function, its handle and n. Returns an error, or NULL."""
    cdef Extension* extension = <Extension*>frame.header.extension
    if extension != NULL and extension.kind == METADATA_EXTENSION:  # XLA asks which version this is written for
        extension.metadata.version = Version(Header(sizeof(Version), NULL), 0, 1)
        return NULL
    cdef const int64_t* call = frame.attributes.each[0].values
    cdef gfam_function function = <gfam_function><size_t>call[0]
    if function(<void*><size_t>call[1], call[2], frame.arguments.each[0].data, frame.results.each[0].data) == 0:
        return NULL
    cdef ErrorArguments error = ErrorArguments(
        Header(sizeof(ErrorArguments), NULL), b"gfam could not evaluate the likelihood", INTERNAL_ERROR
    )
    return frame.api.create_error(&error)


HANDLER = <size_t>handle_call
