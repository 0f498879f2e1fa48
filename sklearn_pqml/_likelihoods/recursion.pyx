"""The variance recursion at fixed parameters, over known, unknown or simulated shocks.

    h_t = drive_t + sum_i coef_i * state[series_i, t - lag_i]

The three rows of `state` are e^2, e^2 * 1(e < 0) and h. Its first columns are history.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isnan, sqrt

from sklearn_pqml._likelihoods.kernels cimport TILE, Column, current_kernels

import numpy as np

cdef enum:
    SQUARE, NEG_SQUARE, VARIANCE

cdef Py_ssize_t WORK_BETWEEN_POLLS = 50_000_000


@cython.final
cdef class Recursion:
    """`series` must be ascending. `state` has a column per row of `drive`, at least."""

    cdef double[:, ::1] state
    cdef const double[::1] coef, drive
    cdef Py_ssize_t depth, k, n_shock_terms, work
    cdef size_t[::1] storage
    cdef Column* columns

    def __init__(self, const Py_ssize_t[::1] series, const Py_ssize_t[::1] lags,
                 const double[::1] coef, const double[::1] drive, double[:, ::1] state):
        cdef Py_ssize_t i
        self.state, self.coef, self.drive = state, coef, drive
        self.depth, self.k = state.shape[1] - drive.shape[0], coef.shape[0]
        self.storage = np.empty(2 * self.k + 1, np.uintp)
        self.columns = <Column*> &self.storage[0]
        for i in range(self.k):
            self.columns[i] = &state[series[i], self.depth - lags[i]]
            self.n_shock_terms += series[i] != VARIANCE

    def filter(self, const double[::1] shocks, Py_ssize_t first):
        """Fill h from row `first` on. A NaN shock is replaced by its expectation."""
        cdef Py_ssize_t i, t, block, start, known = 0, n = shocks.shape[0]
        cdef double* h = &self.state[VARIANCE, self.depth]
        cdef Column* shifted = self.columns + self.k
        with nogil:
            while known < n and not isnan(shocks[known]):
                self._record(known, shocks[known])
                known += 1
            # Where all earlier shocks are known, only the lags of h are sequential.
            for block in range((known + TILE - 1) // TILE if self.n_shock_terms else 0):
                start = max(block * TILE, first)
                for i in range(self.n_shock_terms):
                    shifted[i] = self.columns[i] + start
                current_kernels().combine(
                    0.0, shifted, &self.coef[0], self.n_shock_terms,
                    max(min((block + 1) * TILE, known) - start, 0), h + start
                )
                self._poll(self.k * TILE // 4)
            for t in range(first, known):
                h[t] = self._variance(t, self.n_shock_terms) + (
                    h[t] if self.n_shock_terms else 0.0
                )
            for t in range(known, n):
                if t >= first:
                    h[t] = self._variance(t, 0)
                if isnan(shocks[t]):
                    self.state[SQUARE, self.depth + t] = h[t]
                    self.state[NEG_SQUARE, self.depth + t] = h[t] / 2
                else:
                    self._record(t, shocks[t])
                self._poll(self.k)

    def simulate(self, double[:, ::1] innovations):
        """Turn each row of unit-variance innovations into a path of shocks."""
        cdef Py_ssize_t path, t
        cdef double* h = &self.state[VARIANCE, self.depth]
        with nogil:
            for path in range(innovations.shape[0]):
                for t in range(innovations.shape[1]):
                    h[t] = self._variance(t, 0)
                    innovations[path, t] *= sqrt(h[t])
                    self._record(t, innovations[path, t])
                    self._poll(self.k + 4)

    cdef inline double _variance(self, Py_ssize_t t, Py_ssize_t skip) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = self.drive[t]
        for i in range(skip, self.k):
            total += self.coef[i] * self.columns[i][t]
        return total

    cdef inline void _record(self, Py_ssize_t t, double shock) noexcept nogil:
        self.state[SQUARE, self.depth + t] = shock * shock
        self.state[NEG_SQUARE, self.depth + t] = shock * (shock if shock < 0 else 0.0)

    cdef inline int _poll(self, Py_ssize_t work) except -1 nogil:
        self.work += work
        if self.work > WORK_BETWEEN_POLLS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0
