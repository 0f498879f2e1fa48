cdef class Objective:
    cdef readonly Py_ssize_t n_params
    cdef Py_ssize_t work
    cdef object cancelled

    # The mean log-likelihood, -inf outside the parameter space.
    cdef int value(self, const double* theta, double* out) except -1 nogil
    # Derivatives at the point last given to `value`, for k ascending parameters.
    cdef int gradient(self, const Py_ssize_t* index, Py_ssize_t k,
                      double* out) except -1 nogil
    # Minus the Hessian if `observed`, else a stand-in that is never indefinite.
    cdef int curvature(self, const Py_ssize_t* index, Py_ssize_t k, bint observed,
                       double* out) except -1 nogil
    # Directions along which the value is constant: the first parameter, which is
    # preferred, rises, and the others are active and fall. Returns how many parameters
    # take part, or 0 if that exchange is not open at theta.
    cdef Py_ssize_t n_exchanges(self) noexcept nogil
    cdef Py_ssize_t exchange(self, Py_ssize_t number, const double* theta,
                             Py_ssize_t* index, double* direction) noexcept nogil
    # Counts multiply-adds, and now and then answers Ctrl-C.
    cdef int poll(self, Py_ssize_t work) except -1 nogil
