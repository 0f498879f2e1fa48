from sklearn_pqml._kernels.kernels cimport Arena, Column, Kernels


# A series has a slot for its value, one for its second derivative in a chosen pair of
# mean parameters, and then one for its derivative in each mean parameter.
cdef enum:
    VALUE, SECOND, FIRST

ctypedef struct Slot:
    double* values
    double* high  # the running sum is high + low
    double* low
    double mean
    bint filled, averaged, summed


cdef class Shocks:
    cdef const Kernels* kernels
    cdef Arena arena
    cdef const double[::1] data
    cdef Py_ssize_t n, pad, n_mean, n_slots
    cdef Py_ssize_t pair[2]
    cdef int power
    cdef bint mu_alone, has_moved, has_moments
    cdef double y_mean, y_variance
    cdef double* e
    cdef double* parameters
    # What each mean parameter multiplies, from row 0 on; NULL for mu.
    cdef Column* regressors
    cdef Slot* slots

    # Take these mean parameters, and say whether they differ from the last.
    cdef bint move(self, const double* parameters) noexcept nogil
    # Choose the two mean parameters of the slot SECOND.
    cdef void choose_pair(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil
    # What turns the rows of a slot into the derivative that it stands for.
    cdef double factor(self, Py_ssize_t slot) noexcept nogil
    # Whether every row of a slot is 1.
    cdef bint is_one(self, Py_ssize_t series, Py_ssize_t slot) noexcept nogil
    # The mean of a slot over all rows.
    cdef double mean(self, Py_ssize_t series, Py_ssize_t slot) noexcept nogil
    # A pointer to row 0; `pad` rows before it may be read.
    cdef Column rows(self, Py_ssize_t series, Py_ssize_t slot) noexcept nogil
    # The sum of the `width` rows before each of n rows from `start` on.
    cdef void window(self, Py_ssize_t series, Py_ssize_t slot, Py_ssize_t width,
                     Py_ssize_t start, Py_ssize_t n, double* out) noexcept nogil

    cdef void _fill(self, Py_ssize_t series, Py_ssize_t slot, double* x) noexcept nogil
    cdef void _times_regressor(self, Py_ssize_t a, double* x) noexcept nogil
    cdef void _accumulate(self, Py_ssize_t series, Py_ssize_t slot) noexcept nogil
