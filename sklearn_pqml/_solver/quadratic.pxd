from sklearn_pqml._kernels.kernels cimport Kernels
from sklearn_pqml._solver.objective cimport Objective

cdef enum:
    MAX_CAPS = 2


cdef class Quadratic:
    # The caller reserves k variables and fills these; `solve` fills `step`.
    cdef Py_ssize_t k
    cdef double* matrix
    cdef double* shift
    cdef double* slope
    cdef double* floor
    cdef double* ceiling
    cdef Py_ssize_t n_caps
    cdef double* normals[MAX_CAPS]
    cdef double room[MAX_CAPS]
    cdef double* step

    cdef const Kernels* kernels
    cdef bint has_stepped
    cdef Objective objective
    cdef Py_ssize_t capacity, n_free
    cdef double prices[MAX_CAPS]
    cdef double* factor
    cdef double* pivots
    cdef double* residual
    cdef double* move
    cdef Py_ssize_t* free
    cdef Py_ssize_t* is_free

    cdef int reserve(self, Py_ssize_t k) except -1 nogil
    cdef int rearrange(self, Py_ssize_t k, const Py_ssize_t* places) except -1 nogil
    cdef int solve(self, double tol) except -1 nogil
    cdef bint stiffen_across_caps(self) noexcept nogil
    cdef int _solve_capped(self, Py_ssize_t count, double tol) except -1 nogil
    cdef double _rate(self, Py_ssize_t cap) noexcept nogil
    cdef int _solve_box(self, double tol) except -1 nogil
    cdef double _residual(self, Py_ssize_t i) noexcept nogil
    cdef double _diagonal(self, Py_ssize_t i) noexcept nogil
    cdef int _factorize(self) except -1 nogil
    cdef bint _release(self, Py_ssize_t i) noexcept nogil
    cdef void _bind(self, Py_ssize_t position) noexcept nogil
    cdef void _forward(self, double* x) noexcept nogil
    cdef void _backward(self, double* x) noexcept nogil
