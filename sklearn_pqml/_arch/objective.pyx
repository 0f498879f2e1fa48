"""The Gaussian ARCH likelihood, with its analytic gradient and curvature.

With e_t = y_t - mu, the parameters (mu, omega, beta) and garch coefficients g_j,

    h_t = omega + sum_j beta_j v_jt + sum_j g_j h_{t-j}
    l_t = -(log h_t + e_t^2 / h_t) / 2
    u_t = dl_t / dh_t = (e_t^2 / h_t - 1) / (2 h_t).

A parameter moves h_t directly by d_t (its term; 1 for omega; sum_j beta_j dv_jt / dmu
for mu) and in all by D_t = d_t + sum_j g_j D_{t-j}. The adjoint
a_t = u_t + sum_j g_j a_{t+j} turns sum u_t D_t into sum a_t d_t, so the gradient over
all terms is one correlation. Rows are visited a tile at a time, and no matrix of rows
by terms is ever built.
"""

cimport cython
from libc.math cimport INFINITY, isfinite, log
from libc.string cimport memcmp, memcpy, memmove, memset

from sklearn_pqml._kernels.kernels cimport (
    GRAM_SCRATCH, TILE, Column, Kernels, aligned_rows, current_kernels
)
from sklearn_pqml._arch.kinds cimport COVARIATE, GARCH, LAG, WINDOW
from sklearn_pqml._arch.shocks cimport NEG_SQUARE, SHOCK, SQUARE, Shocks
from sklearn_pqml._solver.objective cimport Objective

import numpy as np

# Rows of the tile workspace; a row per window follows.
cdef enum:
    ONES, WEIGHT, CROSS, SECOND, FIRST_WINDOW

# Rows of the workspace that spans the scored sample.
cdef enum:
    INVERSE, SLOPE, ADJOINT, BY_MU


@cython.final
cdef class ARCHObjective(Objective):
    """The mean of l_t over the rows from `first` on, without its constant.

    Each row of `table` is a term's kind, its source (1 for a neg term, or the column
    of X) and its lag or width. `factor` multiplies the term. X ends with y but may
    begin earlier, to hold presample rows.
    """

    cdef const Kernels* kernels
    cdef Shocks shocks
    cdef const double[::1, :] X
    cdef const Py_ssize_t[:, ::1] table
    cdef const double[::1] factor, target
    cdef bint fit_mean, has_target, evaluated, prepared
    cdef double last_value
    cdef Py_ssize_t n_free, first, n_obs, x_start, depth, n_windows
    cdef double[::1] theta, h, gram_scratch, coef, sums, feedback_coef
    cdef double[:, ::1] tile, rows, filtered
    cdef Py_ssize_t[::1] slot, windows, active, feedback_lag
    cdef Py_ssize_t n_active, n_feedback
    cdef size_t[::1] column_storage
    cdef Column* columns
    cdef Column scored_rows[5]

    def __init__(self, const double[::1] y, const double[::1, :] X,
                 const Py_ssize_t[:, ::1] table, const double[::1] factor,
                 Py_ssize_t first, bint fit_mean):
        cdef Py_ssize_t j, reach = 0, n_terms = table.shape[0]
        cdef bint leverage = False
        self.n_free = 1 + fit_mean
        self.n_params = self.n_free + n_terms
        self.kernels = current_kernels()
        self.X, self.table, self.factor = X, table, factor
        self.first, self.fit_mean = first, fit_mean
        self.n_obs = y.shape[0] - first
        self.x_start = X.shape[0] - self.n_obs

        cdef Py_ssize_t[:, ::1] integers = np.empty((4, n_terms + 1), np.intp)
        self.slot, self.windows = integers[0], integers[1]
        self.active, self.feedback_lag = integers[2], integers[3]
        for j in range(n_terms):
            if table[j, 0] == GARCH:
                self.depth = max(self.depth, table[j, 2])
            elif table[j, 0] != COVARIATE:
                reach = max(reach, table[j, 2])
                leverage |= table[j, 1]
            if table[j, 0] == WINDOW:
                self.slot[j] = FIRST_WINDOW + self.n_windows
                self.windows[self.n_windows] = j
                self.n_windows += 1
        self.shocks = Shocks(y, max(0, reach - first), first, leverage,
                             self.n_windows > 0)

        cdef double[:, ::1] vectors = np.empty((4, self.n_params))
        self.theta, self.coef = vectors[0], vectors[1]
        self.sums, self.feedback_coef = vectors[2], vectors[3]
        self.column_storage = np.empty(self.n_params, np.uintp)
        self.columns = <Column*> &self.column_storage[0]
        self.h = aligned_rows(1, self.depth + self.n_obs, self.depth)[0]
        self.rows = aligned_rows(4, self.n_obs + self.depth, 0)
        self.tile = aligned_rows(FIRST_WINDOW + self.n_windows, TILE, 0)
        self.tile[ONES, :] = 1.0
        self.gram_scratch = np.empty(GRAM_SCRATCH)
        if self.depth:
            self.filtered = aligned_rows(self.n_params, self.depth + TILE, self.depth)

    def retarget(self, const double[::1] shocks):
        """Score these shocks in place of e; the terms keep their observed values."""
        if self.fit_mean or shocks.shape[0] != self.n_obs:
            raise ValueError("A target needs a fixed mean and a shock per scored row.")
        self.target, self.has_target, self.evaluated = shocks, True, False

    def roughness(self, const double[::1] theta):
        """The gain in L over a constant variance, and sum(z^4) / n^2."""
        cdef double loglik = self.loglik(theta), squares = 0, fourths = 0, ratio
        cdef Column e = self._residuals()
        cdef Py_ssize_t t
        for t in range(self.n_obs):
            squares += e[t] * e[t]
            ratio = e[t] * e[t] * self.rows[INVERSE, t]
            fourths += ratio * ratio
        gain = self.n_obs * (loglik + 0.5 * (log(squares / self.n_obs) + 1))
        return gain, fourths / self.n_obs / self.n_obs

    def shocks_and_variance(self, const double[::1] theta):
        """e_t and h_t on the scored rows."""
        self.loglik(theta)
        shocks = <double[:self.n_obs]> <double*> self._residuals()
        return np.array(shocks), np.array(self.h[self.depth:][:self.n_obs])

    def terms_at(self, const double[::1] theta, Py_ssize_t row):
        """Every v_jt on one scored row."""
        self.loglik(theta)
        return np.array([
            self._term(j, 0, row, 1)[0] * self.factor[j]
            for j in range(self.table.shape[0])
        ])

    def scores(self, const double[::1] theta, const Py_ssize_t[::1] index):
        """dl_t / dtheta on the scored rows, a column for each parameter in `index`."""
        cdef Py_ssize_t block, i, t, start, n, k = index.shape[0]
        cdef double[::1, :] out = np.empty((self.n_obs, k), order="F")
        self.loglik(theta)
        with nogil:
            self._prepare()
            for block in range(self._n_tiles()):
                start, n = block * TILE, self._tile_rows(block)
                self._total_derivatives(&index[0], k, start, n)
                for i in range(k):
                    for t in range(n):
                        out[start + t, i] = (
                            self.rows[SLOPE, start + t] * self.columns[i][t]
                            * self._factor(index[i])
                        )
                self.poll(8 * k * n)
            if self.fit_mean and index[0] == 0:
                for t in range(self.n_obs):
                    out[t, 0] += self._residuals()[t] * self.rows[INVERSE, t]
        return np.asarray(out)

    cdef int value(self, const double* theta, double* out) except -1 nogil:
        cdef Py_ssize_t block, start, n, j
        cdef double total = 0, presample
        cdef double* h = &self.h[self.depth]
        if self.evaluated and not memcmp(theta, &self.theta[0],
                                         self.n_params * sizeof(double)):
            out[0] = self.last_value
            return 0
        self._adopt(theta)
        if self.depth:
            presample = self.shocks.mean(SQUARE)
            for j in range(self.depth):
                self.h[j] = presample
        for block in range(self._n_tiles()):
            start, n = block * TILE, self._tile_rows(block)
            self._sum_terms(0, start, n, h + start)
            self._recurse(h + start, 1, n)
            total += self.kernels.gaussian(
                self._residuals() + start, h + start, n,
                &self.rows[INVERSE, start], &self.rows[SLOPE, start]
            )
            self.poll((self.n_active + self.n_feedback + 32) * n)
        out[0] = -0.5 * total / self.n_obs if isfinite(total) else -INFINITY
        self.last_value, self.evaluated = out[0], True
        return 0

    cdef int gradient(self, const Py_ssize_t* index, Py_ssize_t k,
                      double* out) except -1 nogil:
        cdef Py_ssize_t block, start, n, i
        cdef bint with_mu = self.fit_mean and index[0] == 0
        cdef Column shocks
        self._prepare()
        memset(out, 0, k * sizeof(double))
        for block in range(self._n_tiles()):
            start, n = block * TILE, self._tile_rows(block)
            for i in range(k):
                self.columns[i] = self._direct_derivative(index[i], start, n)
            self.kernels.correlate(self._adjoint() + start, self.columns, k, n, out)
            if with_mu:
                shocks = self._residuals() + start
                self.kernels.correlate(&self.rows[INVERSE, start], &shocks, 1, n, out)
            self.poll(k * n)
        if with_mu and self.n_feedback:
            out[0] -= 2 * self.shocks.mean(SHOCK) * self._presample_effect()
        for i in range(k):
            out[i] *= self._factor(index[i]) / self.n_obs
        return 0

    cdef int curvature(self, const Py_ssize_t* index, Py_ssize_t k, bint observed,
                       double* out) except -1 nogil:
        # -d2l_t = weight_t D D' + (m m') / h_t + cross_t (m D' + D m') - u_t d2h_t,
        # where m picks out mu. The last two have expectation zero.
        cdef Py_ssize_t block, start, n, i, j
        cdef bint with_mu = self.fit_mean and index[0] == 0
        cdef Column ones = &self.tile[ONES, 0]
        self._prepare()
        memset(out, 0, k * k * sizeof(double))
        for block in range(self._n_tiles()):
            start, n = block * TILE, self._tile_rows(block)
            self._total_derivatives(index, k, start, n)
            self.kernels.weigh(self._residuals() + start, &self.rows[INVERSE, start],
                               observed, n, &self.tile[WEIGHT, 0], &self.tile[CROSS, 0])
            self.kernels.gram(&self.tile[WEIGHT, 0], self.columns, k, n,
                              &self.gram_scratch[0], out)
            if with_mu:
                self.kernels.correlate(&self.rows[INVERSE, start], &ones, 1, n, out)
            if observed:
                if with_mu:
                    self._add_both_ways(&self.tile[CROSS, 0], 0, 1.0, k, n, out)
                if self.depth:
                    self._add_garch_terms(index, k, start, n, out)
                if with_mu:
                    self._add_mean_terms(index, k, start, n, out)
            self.poll(k * k * n // 2)
        if observed and with_mu:
            out[0] -= 2 * self._presample_effect()
        for i in range(k):
            for j in range(i + 1):
                out[i * k + j] *= (
                    self._factor(index[i]) * self._factor(index[j]) / self.n_obs
                )
                out[j * k + i] = out[i * k + j]
        return 0

    cdef Py_ssize_t n_exchanges(self) noexcept nogil:
        return self.n_windows

    cdef Py_ssize_t exchange(self, Py_ssize_t number, const double* theta,
                             Py_ssize_t* index, double* direction) noexcept nogil:
        # w * window_w = v * window_v + lag_{v+1} + ... + lag_w, for v < w or v = 0.
        # Walk down from lag w over active lags, until lag 0 or an active window.
        cdef Py_ssize_t j, other, count = 1, window = self.windows[number]
        cdef Py_ssize_t source = self.table[window, 1], lag = self.table[window, 2]
        index[0], direction[0] = self.n_free + window, lag
        for j in range(window - 1, -1, -1):
            if (self.table[j, 0] != LAG or self.table[j, 1] != source
                    or self.table[j, 2] != lag):
                continue
            if theta[self.n_free + j] == 0:
                break
            index[count], direction[count] = self.n_free + j, -1
            count += 1
            lag -= 1
            if lag == 0:
                return count
            while number > 0 and self.table[self.windows[number], 2] > lag:
                number -= 1
            other = self.windows[number]
            if (self.table[other, 1] == source and self.table[other, 2] == lag
                    and theta[self.n_free + other] > 0):
                index[count], direction[count] = self.n_free + other, -lag
                return count + 1
        return 0

    cdef inline Py_ssize_t _n_tiles(self) noexcept nogil:
        return (self.n_obs + TILE - 1) // TILE

    cdef inline Py_ssize_t _tile_rows(self, Py_ssize_t block) noexcept nogil:
        return min(TILE, self.n_obs - block * TILE)

    cdef inline double _factor(self, Py_ssize_t param) noexcept nogil:
        return self.factor[param - self.n_free] if param >= self.n_free else 1.0

    cdef inline Column _residuals(self) noexcept nogil:
        if self.has_target:
            return &self.target[0]
        return self._series(SHOCK)

    cdef inline Column _series(self, int series) noexcept nogil:
        if self.scored_rows[series] == NULL:
            self.scored_rows[series] = self.shocks.rows(series) + self.first
        return self.scored_rows[series]

    cdef inline Column _adjoint(self) noexcept nogil:
        return &self.rows[ADJOINT if self.n_feedback else SLOPE, 0]

    cdef void _adopt(self, const double* theta) noexcept nogil:
        cdef Py_ssize_t j
        memcpy(&self.theta[0], theta, self.n_params * sizeof(double))
        self.shocks.move(theta[0] if self.fit_mean else 0.0)
        memset(self.scored_rows, 0, sizeof(self.scored_rows))
        self.evaluated = self.prepared = False
        self.n_active = self.n_feedback = 0
        for j in range(self.n_params - self.n_free):
            if theta[self.n_free + j] == 0:
                continue
            if self.table[j, 0] == GARCH:
                self.feedback_lag[self.n_feedback] = self.table[j, 2]
                self.feedback_coef[self.n_feedback] = theta[self.n_free + j]
                self.n_feedback += 1
            else:
                self.active[self.n_active] = j
                self.n_active += 1

    cdef inline Column _term(self, Py_ssize_t j, int order, Py_ssize_t start,
                             Py_ssize_t n) noexcept nogil:
        """Term j on a tile, or its derivative of that order in mu, up to a factor."""
        cdef Py_ssize_t kind = self.table[j, 0], lag = self.table[j, 2]
        cdef int series = (NEG_SQUARE if self.table[j, 1] else SQUARE) + order
        if kind == LAG:
            return self._series(series) + start - lag
        if kind == GARCH:
            return &self.h[self.depth + start - lag]
        if kind == COVARIATE:
            return &self.X[self.x_start + start - lag, self.table[j, 1]]
        self.shocks.window(series, lag, self.first + start, n,
                           &self.tile[self.slot[j], 0])
        return &self.tile[self.slot[j], 0]

    cdef void _sum_terms(self, int order, Py_ssize_t start, Py_ssize_t n,
                         double* out) noexcept nogil:
        """omega + sum_j beta_j v_jt on a tile, or a derivative of it in mu."""
        cdef double base = self.theta[self.n_free - 1] if order == 0 else 0.0
        cdef double by_order = 1.0 if order == 0 else -2.0 if order == 1 else 2.0
        cdef double beta
        cdef Py_ssize_t i, j, k = 0
        for i in range(self.n_active):
            j = self.active[i]
            beta = by_order * self.theta[self.n_free + j]
            if order > 0 and self.table[j, 0] == COVARIATE:
                continue
            if order == 2 and not self.table[j, 1]:
                base += beta
                continue
            self.columns[k] = self._term(j, order, start, n)
            self.coef[k] = beta * self.factor[j]
            k += 1
        self.kernels.combine(base, self.columns, &self.coef[0], k, n, out)

    cdef void _recurse(self, double* x, Py_ssize_t step, Py_ssize_t n) noexcept nogil:
        """x_t += sum_j g_j x_{t-j} in place, forward or backward in time."""
        cdef Py_ssize_t t, j
        cdef double total
        if self.n_feedback == 1 and self.feedback_lag[0] == 1:
            self.kernels.decay(self.feedback_coef[0], step, n, x)
        elif self.n_feedback:
            for t in range(n):
                total = x[t * step]
                for j in range(self.n_feedback - 1, -1, -1):
                    total += (
                        self.feedback_coef[j] * x[(t - self.feedback_lag[j]) * step]
                    )
                x[t * step] = total

    cdef int _prepare(self) except -1 nogil:
        """What every derivative needs: the adjoint, and d_t for mu."""
        cdef Py_ssize_t block, start, n
        if self.prepared:
            return 0
        if self.n_feedback:
            self.rows[ADJOINT, self.n_obs:] = 0.0
        for block in range(self._n_tiles() - 1, -1, -1):
            start, n = block * TILE, self._tile_rows(block)
            if self.n_feedback:
                memcpy(&self.rows[ADJOINT, start], &self.rows[SLOPE, start],
                       n * sizeof(double))
                self._recurse(&self.rows[ADJOINT, start + n - 1], -1, n)
            if self.fit_mean:
                self._sum_terms(1, start, n, &self.rows[BY_MU, start])
            self.poll((self.n_active + self.n_feedback) * n)
        self.prepared = True
        return 0

    cdef double _presample_effect(self) noexcept nogil:
        """The derivative of sum l_t in the presample h, which moves with mu."""
        cdef Py_ssize_t j, t
        cdef double total = 0
        for j in range(self.n_feedback):
            for t in range(min(self.feedback_lag[j], self.n_obs)):
                total += self.feedback_coef[j] * self.rows[ADJOINT, t]
        return total

    cdef inline Column _direct_derivative(self, Py_ssize_t param, Py_ssize_t start,
                                          Py_ssize_t n) noexcept nogil:
        if param >= self.n_free:
            return self._term(param - self.n_free, 0, start, n)
        if param == self.n_free - 1:
            return &self.tile[ONES, 0]
        return &self.rows[BY_MU, start]

    cdef void _total_derivatives(self, const Py_ssize_t* index, Py_ssize_t k,
                                 Py_ssize_t start, Py_ssize_t n) noexcept nogil:
        """Point `columns` at D_t. Tiles must be visited in order."""
        cdef Py_ssize_t i
        cdef double* row
        for i in range(k):
            self.columns[i] = self._direct_derivative(index[i], start, n)
            if not self.depth:
                continue
            row = &self.filtered[i, 0]
            if start > 0:
                memmove(row, row + TILE, self.depth * sizeof(double))
            elif self.fit_mean and index[i] == 0:
                self.filtered[i, :self.depth] = -2 * self.shocks.mean(SHOCK)
            else:
                self.filtered[i, :self.depth] = 0.0
            memcpy(row + self.depth, self.columns[i], n * sizeof(double))
            self._recurse(row + self.depth, 1, n)
            self.columns[i] = row + self.depth

    cdef void _add_both_ways(self, const double* w, Py_ssize_t i, double sign,
                             Py_ssize_t k, Py_ssize_t n, double* out) noexcept nogil:
        """Add sign * sum_t w_t columns_jt to row i and to column i."""
        cdef Py_ssize_t j
        memset(&self.sums[0], 0, k * sizeof(double))
        self.kernels.correlate(w, self.columns, k, n, &self.sums[0])
        self.sums[i] *= 2
        for j in range(k):
            out[max(i, j) * k + min(i, j)] += sign * self.sums[j]

    cdef void _add_garch_terms(self, const Py_ssize_t* index, Py_ssize_t k,
                               Py_ssize_t start, Py_ssize_t n,
                               double* out) noexcept nogil:
        """The term of g_j is h_{t-j}, which every parameter moves by its D_{t-j}."""
        cdef Py_ssize_t i, j, term
        for i in range(k):
            term = index[i] - self.n_free
            if term >= 0 and self.table[term, 0] == GARCH:
                for j in range(k):
                    self.columns[j] = &self.filtered[
                        j, self.depth - self.table[term, 2]
                    ]
                self._add_both_ways(self._adjoint() + start, i, -1.0, k, n, out)

    cdef void _add_mean_terms(self, const Py_ssize_t* index, Py_ssize_t k,
                              Py_ssize_t start, Py_ssize_t n,
                              double* out) noexcept nogil:
        """Lags and windows move with mu, and so does the d_t of mu itself."""
        cdef Py_ssize_t i, term, count = 0
        self._sum_terms(2, start, n, &self.tile[SECOND, 0])
        self.columns[0] = &self.tile[SECOND, 0]
        # Lags and windows come first among the terms, so they are one run of `index`.
        cdef Py_ssize_t skip = 1 if k > 1 and index[1] == 1 else 0
        for i in range(1 + skip, k):
            term = index[i] - self.n_free
            if self.table[term, 0] > WINDOW:
                break
            count += 1
            self.columns[count] = self._term(term, 1, start, n)
        memset(&self.sums[0], 0, (count + 1) * sizeof(double))
        self.kernels.correlate(self._adjoint() + start, self.columns, count + 1, n,
                               &self.sums[0])
        out[0] -= self.sums[0]
        for i in range(1, count + 1):
            out[(i + skip) * k] += 2 * self.sums[i]
