"""max_persistence, as the solver takes it."""

cimport cython

from sklearn_pqml._arch.tiles cimport TileDensity
from sklearn_pqml._solver.cap cimport Cap

import numpy as np

# The limit is lowered by this share, so that no way of rounding the sum exceeds it.
cdef double MARGIN = 2e-12


@cython.final
cdef class PersistenceCap(Cap):
    """The load is coef . terms.shares(E|z|^power), where E|z| moves with the shape."""

    cdef TileDensity density
    cdef const double[::1] fixed_shares, shock_shares
    cdef bint is_absolute

    def __init__(self, design, TileDensity density not None):
        n_free, terms = design.layout.n_free, design.terms
        weights = np.append(np.zeros(n_free), terms.shares())
        Cap.__init__(self, weights, n_free, design.max_persistence * (1 - MARGIN))
        self.density, self.is_absolute = density, design.power == 1
        self.fixed_shares = terms.shares(0.0)
        self.shock_shares = terms.shares() - terms.shares(0.0)

    cdef double load(self, const double* theta) noexcept nogil:
        cdef Py_ssize_t j, shape = self.n_free - self.density.n_shape
        cdef double size_mean, on_shocks = 0
        if self.is_absolute:
            size_mean = self.density.abs_mean(theta + shape, &self.normal[0] + shape)
            for j in range(self.n_params - self.n_free):
                on_shocks += self.shock_shares[j] * theta[self.n_free + j]
                self.normal[self.n_free + j] = (
                    self.fixed_shares[j] + size_mean * self.shock_shares[j]
                )
            for j in range(shape, self.n_free):
                self.normal[j] *= on_shocks
        return Cap.load(self, theta)
