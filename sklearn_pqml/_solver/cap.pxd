from sklearn_pqml._solver.quadratic cimport Quadratic


cdef class Cap:
    cdef readonly double limit
    cdef Py_ssize_t n_params, n_free
    # The gradient of the load, at the point last given to `load`.
    cdef double[::1] normal

    cdef double load(self, const double* theta) noexcept nogil
    cdef void enforce(self, double* theta) noexcept nogil


cdef class Caps:
    cdef Cap outer, inner

    # Scale down the terms under each cap that they exceed.
    cdef void enforce(self, double* theta) noexcept nogil
    # Take from the slopes of Q the multipliers of the caps that bind.
    cdef void take_multipliers(self, const double* theta, double* slopes) noexcept nogil
    # Give a step on the parameters `working` its rooms and normals.
    cdef void linearize(self, const double* theta, const Py_ssize_t* working,
                        Quadratic quadratic) noexcept nogil
