"""An upper limit on a weighted sum of the terms."""

import numpy as np


cdef class Cap:
    """The load, sum_j weight_j theta_j over the terms, is at most `limit`.

    `weights` spans all parameters, and none is negative. A subclass may let them depend
    on the free parameters. Each thread needs its own.
    """

    def __init__(self, weights, Py_ssize_t n_free, double limit):
        self.normal = np.array(weights, dtype=float)
        self.n_params, self.n_free, self.limit = len(weights), n_free, limit

    def room(self, const double[::1] theta):
        """How far the load is below the limit."""
        if theta.shape[0] != self.n_params:
            raise ValueError(f"Expected {self.n_params} parameters.")
        return self.limit - self.load(&theta[0])

    def gradient(self, theta):
        """Of the load."""
        self.room(theta)
        return np.array(self.normal)

    def within(self, theta):
        """`theta`, with the weighted terms scaled down if they exceed the limit."""
        cdef double[::1] result = np.array(theta, dtype=float)
        if self.room(result) < 0:
            self.enforce(&result[0])
        return np.asarray(result)

    cdef double load(self, const double* theta) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        for j in range(self.n_free, self.n_params):
            total += self.normal[j] * theta[j]
        return total

    cdef void enforce(self, double* theta) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = self.load(theta)
        if total > self.limit:
            for j in range(self.n_free, self.n_params):
                if self.normal[j] > 0:
                    theta[j] *= self.limit / total
