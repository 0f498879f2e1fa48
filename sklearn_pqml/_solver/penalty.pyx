"""The penalty on each term, as the solver sees it."""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memset

import numpy as np


@cython.final
cdef class TermPenalty:
    """p(scale_j * beta_j; weights_j * lam) / unit and its derivatives in beta_j.

    `function` is either `(beta, lam, order) -> array`, or the (height, plateau, end) of
    a derivative that stays at height * lam up to beta = plateau * lam and then falls
    linearly to zero at end * lam. A term of infinite weight is held at zero, and costs
    nothing.
    """

    def __init__(self, function, const double[::1] weights, const double[::1] scale,
                 double unit):
        self.unit = unit
        self.function, self.weights, self.scale = function, weights, scale
        self.compiled = isinstance(function, tuple)
        if self.compiled:
            self.height, self.plateau, self.end = function

    def __call__(self, const double[::1] beta, double lam, int order):
        cdef double[::1] out = np.empty(self.weights.shape[0])
        if beta.shape[0] != out.shape[0]:
            raise ValueError(f"Expected {out.shape[0]} coefficients.")
        if out.shape[0]:
            self.evaluate(&beta[0], lam, order, &out[0])
        return np.asarray(out)

    cdef int evaluate(self, const double* beta, double lam, int order,
                      double* out) except -1 nogil:
        cdef Py_ssize_t j, n_terms = self.weights.shape[0]
        cdef double per_unit = 1 / self.unit
        memset(out, 0, n_terms * sizeof(double))
        if lam == 0 or n_terms == 0:
            return 0
        if self.compiled:
            for j in range(n_terms):
                if 0 < self.weights[j] < INFINITY and (order == 1 or beta[j] > 0):
                    out[j] = self._piecewise(
                        self.scale[j] * beta[j], self.weights[j] * lam, order
                    )
        else:
            with gil:
                _call_by_weight(
                    self.function, np.multiply(<double[:n_terms]> <double*> beta,
                                               self.scale),
                    np.asarray(self.weights), lam, order,
                    np.asarray(<double[:n_terms]> out)
                )
        for j in range(n_terms):
            out[j] *= (self.scale[j] if order > 0 else 1.0) * (
                self.scale[j] if order > 1 else 1.0
            ) * per_unit
        return 0

    cdef double _piecewise(self, double beta, double lam, int order) noexcept nogil:
        cdef double top = self.height * lam, knot = self.plateau * lam
        if beta <= knot:
            return top * beta if order == 0 else top if order == 1 else 0.0
        cdef double span = self.end * lam - knot
        cdef double past = min(beta - knot, span)
        if order == 0:
            return top * (knot + past - past * past / (2 * span))
        if order == 1:
            return top * (1 - past / span)
        return -top / span if past < span else 0.0


cdef _call_by_weight(function, beta, weights, lam, order, out):
    # A user's methods may take lam for a scalar, so each weight gets its own call.
    for weight in np.unique(weights[(weights > 0) & (weights < np.inf)]):
        group = weights == weight
        out[group] = function(beta[group], float(weight * lam), order)
