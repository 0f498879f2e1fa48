cdef class Cap:
    cdef readonly double limit
    cdef Py_ssize_t n_params, n_free
    # The gradient of the load, at the point last given to `load`.
    cdef double[::1] normal

    cdef double load(self, const double* theta) noexcept nogil
    cdef void enforce(self, double* theta) noexcept nogil
