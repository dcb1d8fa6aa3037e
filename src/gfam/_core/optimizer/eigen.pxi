# Symmetric eigenproblems. A call to LAPACK takes longer than Jacobi's method does on the few parameters of a typical
# model. Jacobi's also finds a small eigenvalue to its own precision, where LAPACK's errs by a share of the largest.

import numpy as np

cdef Py_ssize_t MOST_ROTATED = 15   # rows; at 200, LAPACK is 18 times as fast
cdef double LAPACK_ERROR = 1e-14    # relative to the largest eigenvalue


cdef inline void rotate(
    double* first, double* second, Py_ssize_t size, Py_ssize_t stride, double c, double s
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double a, b
    for k in range(size):
        a, b = first[k * stride], second[k * stride]
        first[k * stride], second[k * stride] = c * a - s * b, s * a + c * b


cdef int diagonalise(double* matrix, double* vectors, Py_ssize_t size, double negligible) except -1 nogil:
    """Leave the eigenvalues on the diagonal of `matrix`, and the eigenvectors in the rows of `vectors`.

    Each eigenvalue has six digits at least, or an error below `negligible`.
    """
    if size <= MOST_ROTATED or not by_lapack(matrix, vectors, size, negligible):
        by_jacobi(matrix, vectors, size)
    return 0


cdef bint by_lapack(double* matrix, double* vectors, Py_ssize_t size, double negligible) except -1 with gil:
    """False, with nothing changed, if its eigenvalues are not precise enough."""
    square = np.asarray(<double[:size, :size]>matrix)
    if not np.isfinite(square).all():
        return False
    values, columns = np.linalg.eigh(square)
    if LAPACK_ERROR * abs(values).max() > max(1e-6 * abs(values).min(), negligible):
        return False
    np.fill_diagonal(square, values)
    np.copyto(np.asarray(<double[:size, :size]>vectors), columns.T)
    return True


cdef void by_jacobi(double* matrix, double* vectors, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double off, gap, tangent, c
    cdef bint rotated = True
    cdef int sweeps = 0
    for i in range(size * size):
        vectors[i] = i % (size + 1) == 0
    while rotated and sweeps < 40:
        rotated = False
        sweeps += 1
        for i in range(size):
            for j in range(i + 1, size):
                off = matrix[i * size + j]
                if off * off <= 1e-26 * fabs(matrix[i * size + i] * matrix[j * size + j]):
                    continue
                gap = 0.5 * (matrix[j * size + j] - matrix[i * size + i])
                tangent = off / (gap + copysign(sqrt(gap * gap + off * off), gap))
                c = 1 / sqrt(1 + tangent * tangent)
                rotate(matrix + i * size, matrix + j * size, size, 1, c, tangent * c)
                rotate(matrix + i, matrix + j, size, size, c, tangent * c)
                rotate(vectors + i * size, vectors + j * size, size, 1, c, tangent * c)
                matrix[i * size + j] = matrix[j * size + i] = 0
                rotated = True
