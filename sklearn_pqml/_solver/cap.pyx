"""Upper limits on weighted sums of the terms."""

cimport cython

import numpy as np

# A load within this share of its limit is on it.
cdef double ON_CAP = 1e-12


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


@cython.final
cdef class Caps:
    """Either may be None. `inner` weighs only some of the terms that `outer` does."""

    def __init__(self, Cap outer=None, Cap inner=None):
        self.outer, self.inner = outer, inner

    def net(self, const double[::1] theta, slopes):
        """The slopes of Q at a maximum, less what the binding caps take up."""
        cdef double[::1] result = np.array(slopes, dtype=float)
        self.take_multipliers(&theta[0], &result[0])
        return np.asarray(result)

    cdef void enforce(self, double* theta) noexcept nogil:
        if self.outer is not None:
            self.outer.enforce(theta)
        if self.inner is not None:
            self.inner.enforce(theta)

    cdef void take_multipliers(self, const double* theta,
                               double* slopes) noexcept nogil:
        cdef bint on_inner = _binds(self.inner, theta)
        # Terms that the inner cap holds as well say nothing of the outer one's price.
        if _binds(self.outer, theta):
            _take(self.outer, &self.inner.normal[0] if on_inner else NULL, theta,
                  slopes)
        if on_inner:
            _take(self.inner, NULL, theta, slopes)

    cdef void linearize(self, const double* theta, const Py_ssize_t* working,
                        Quadratic quadratic) noexcept nogil:
        quadratic.n_caps = 0
        _linearize(self.outer, theta, working, quadratic)
        _linearize(self.inner, theta, working, quadratic)


cdef inline bint _binds(Cap cap, const double* theta) noexcept nogil:
    return cap is not None and cap.load(theta) > cap.limit * (1 - ON_CAP)


cdef void _take(Cap cap, const double* ignored, const double* theta,
                double* slopes) noexcept nogil:
    """The multiplier is the slope that the active terms under the cap share."""
    cdef Py_ssize_t j
    cdef double price = 0, total = 0
    for j in range(cap.n_free, cap.n_params):
        if theta[j] > 0 and cap.normal[j] > 0 and not (ignored and ignored[j] > 0):
            total += theta[j] * cap.normal[j]
            price += theta[j] * slopes[j]
    if price > 0:
        for j in range(cap.n_params):
            slopes[j] -= price / total * cap.normal[j]


cdef void _linearize(Cap cap, const double* theta, const Py_ssize_t* working,
                     Quadratic quadratic) noexcept nogil:
    cdef Py_ssize_t i
    if cap is not None:
        quadratic.room[quadratic.n_caps] = max(cap.limit - cap.load(theta), 0.0)
        for i in range(quadratic.k):
            quadratic.normals[quadratic.n_caps][i] = cap.normal[working[i]]
        quadratic.n_caps += 1
