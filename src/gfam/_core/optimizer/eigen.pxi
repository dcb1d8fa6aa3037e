# Small symmetric eigenproblems. LAPACK's would mean importing SciPy, and its set-up alone takes longer than
# Jacobi's method does on the four or five parameters of a typical model.

cdef inline void rotate(
    double* first, double* second, Py_ssize_t size, Py_ssize_t stride, double c, double s
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double a, b
    for k in range(size):
        a, b = first[k * stride], second[k * stride]
        first[k * stride], second[k * stride] = c * a - s * b, s * a + c * b


cdef void diagonalise(double* matrix, double* vectors, Py_ssize_t size) noexcept nogil:
    """Leave the eigenvalues on the diagonal of `matrix`, and the eigenvectors in the rows of `vectors`."""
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
