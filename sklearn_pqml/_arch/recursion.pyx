"""The variance recursion at fixed parameters, over known, unknown or simulated shocks.

    h_t = drive_t + sum_i weights[:, i - 1] . state[:, t - i]

The three rows of `state` are e^2, e^2 * 1(e < 0) and h. It has a column of history for
each column of `weights`, and then one for each row of `drive`.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, isnan, sqrt

from sklearn_pqml._kernels.kernels cimport TILE, Column, current_kernels
from sklearn_pqml._arch.kinds cimport COVARIATE, GARCH, LAG, WINDOW

import numpy as np

cdef enum:
    SQUARE, NEG_SQUARE, VARIANCE

cdef Py_ssize_t WORK_BETWEEN_POLLS = 50_000_000


def spread_terms(const Py_ssize_t[:, ::1] table, const double[::1] coef):
    """The weights of these terms, and the column, lag and coef of active covariates."""
    cdef Py_ssize_t i, j, depth = 0
    for j in range(coef.shape[0]):
        if coef[j] != 0 and table[j, 0] != COVARIATE:
            depth = max(depth, table[j, 2])
    result, covariates = np.zeros((3, depth)), []
    cdef double[:, ::1] weights = result
    for j in range(coef.shape[0]):
        if coef[j] == 0:
            continue
        if table[j, 0] == LAG:
            weights[table[j, 1], table[j, 2] - 1] += coef[j]
        elif table[j, 0] == WINDOW:
            for i in range(table[j, 2]):
                weights[table[j, 1], i] += coef[j] / table[j, 2]
        elif table[j, 0] == GARCH:
            weights[VARIANCE, table[j, 2] - 1] = coef[j]
        else:
            covariates.append((table[j, 1], table[j, 2], coef[j]))
    return result, covariates


def mean_state(const double[::1] y, double mu):
    """What stands in for a missing column of the state: means over the sample."""
    cdef Py_ssize_t t
    cdef double shock, squares = 0, negative = 0
    for t in range(y.shape[0]):
        shock = y[t] - mu
        squares += shock * shock
        negative += shock * _negative_part(shock)
    return squares / y.shape[0], negative / y.shape[0], squares / y.shape[0]


cdef inline double _negative_part(double shock) noexcept nogil:
    # Signs are random, so a branch would be mispredicted every other row.
    return shock * (shock < 0)


@cython.final
cdef class Recursion:
    cdef double[:, ::1] state
    cdef const double[::1] drive
    cdef double[::1] coef
    cdef size_t[::1] storage
    cdef Column* columns
    cdef Py_ssize_t depth, k, n_shock_terms, work

    def __init__(self, const double[:, ::1] weights, const double[::1] drive,
                 double[:, ::1] state):
        cdef Py_ssize_t series, i
        self.state, self.drive, self.depth = state, drive, weights.shape[1]
        self.coef = np.empty(3 * self.depth + 1)
        self.storage = np.empty(6 * self.depth + 1, np.uintp)
        self.columns = <Column*> &self.storage[0]
        for series in range(3):
            self.n_shock_terms = self.k
            for i in range(self.depth):
                if weights[series, i] != 0:
                    self.coef[self.k] = weights[series, i]
                    self.columns[self.k] = &state[series, self.depth - 1 - i]
                    self.k += 1

    def filter(self, const double[::1] y, double mu, means, Py_ssize_t first):
        """Fill the state, with `means` before row 0, and return whether h is finite.

        Where y is NaN, e^2 takes its expectation. Any recursion in h begins at `first`.
        """
        cdef Py_ssize_t i, t, block, start, known = 0, n = y.shape[0]
        cdef double* h = &self.state[VARIANCE, self.depth]
        cdef Column* shifted = self.columns + self.k
        cdef bint finite = True
        first = min(first, n) if self.k > self.n_shock_terms else 0
        for i in range(3):
            self.state[i, :self.depth + first] = <double> means[i]
        with nogil:
            while known < n and not isnan(y[known]):
                self._record(known, y[known] - mu)
                known += 1
            # Where all earlier shocks are known, only the lags of h are sequential.
            for block in range(first // TILE, (known + TILE - 1) // TILE):
                start = max(block * TILE, first)
                for i in range(self.n_shock_terms):
                    shifted[i] = self.columns[i] + start
                current_kernels().combine(
                    0.0, shifted, &self.coef[0], self.n_shock_terms,
                    max(min((block + 1) * TILE, known) - start, 0), h + start
                )
                for t in range(start, min((block + 1) * TILE, known)):
                    h[t] = self._add_terms(self.drive[t] + h[t], t, self.n_shock_terms)
                self._poll(self.k * TILE)
            for t in range(known, n):
                if t >= first:
                    h[t] = self._add_terms(self.drive[t], t, 0)
                if isnan(y[t]):
                    self.state[SQUARE, self.depth + t] = h[t]
                    self.state[NEG_SQUARE, self.depth + t] = h[t] / 2
                else:
                    self._record(t, y[t] - mu)
                self._poll(self.k)
            for t in range(n):
                finite &= h[t] < INFINITY
        return finite

    def simulate(self, double[:, ::1] innovations):
        """Turn each row of unit-variance innovations into a path of shocks."""
        cdef Py_ssize_t path, t
        cdef double* h = &self.state[VARIANCE, self.depth]
        with nogil:
            for path in range(innovations.shape[0]):
                for t in range(innovations.shape[1]):
                    h[t] = self._add_terms(self.drive[t], t, 0)
                    innovations[path, t] *= sqrt(h[t])
                    self._record(t, innovations[path, t])
                    self._poll(self.k + 4)

    cdef inline double _add_terms(self, double total, Py_ssize_t t,
                                  Py_ssize_t skip) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(skip, self.k):
            total += self.coef[i] * self.columns[i][t]
        return total

    cdef inline void _record(self, Py_ssize_t t, double shock) noexcept nogil:
        self.state[SQUARE, self.depth + t] = shock * shock
        self.state[NEG_SQUARE, self.depth + t] = shock * _negative_part(shock)

    cdef inline int _poll(self, Py_ssize_t work) except -1 nogil:
        self.work += work
        if self.work > WORK_BETWEEN_POLLS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0
