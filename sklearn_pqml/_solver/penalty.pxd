cdef class TermPenalty:
    cdef const double[::1] weights, scale
    cdef object function
    cdef bint compiled
    cdef double unit, height, plateau, end

    cdef int evaluate(self, const double* beta, double lam, int order,
                      double* out) except -1 nogil
    cdef double _piecewise(self, double beta, double lam, int order) noexcept nogil
