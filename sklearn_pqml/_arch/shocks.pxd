from sklearn_pqml._kernels.kernels cimport Column, Kernels


cdef class Shocks:
    cdef const Kernels* kernels
    cdef const double[::1] y
    cdef Py_ssize_t pad
    cdef double mu, y_mean, y_variance
    cdef double[:, ::1] values, high, low
    cdef bint filled[5]
    cdef bint summed[5]

    cdef void move(self, double mu) noexcept nogil
    cdef double mean(self, int series) noexcept nogil
    cdef Column rows(self, int series) noexcept nogil
    cdef void window(self, int series, Py_ssize_t width, Py_ssize_t start, Py_ssize_t n,
                     double* out) noexcept nogil
    cdef void _accumulate(self, int series) noexcept nogil


# A series and its derivatives in mu are consecutive, up to the factors 1, -2 and 2.
cdef enum:
    SQUARE = 0  # e^2
    SHOCK = 1  # e
    NEG_SQUARE = 2  # e^2 * 1(e < 0)
    NEG_SHOCK = 3  # e * 1(e < 0)
    NEG_FLAG = 4  # 1(e < 0)
