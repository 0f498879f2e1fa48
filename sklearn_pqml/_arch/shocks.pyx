"""The series that lags and windows are views of, computed when first asked for."""

cimport cython
from libc.math cimport NAN, isnan

from sklearn_pqml._kernels.kernels cimport aligned_rows, current_kernels


cdef double _mean(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t t
    cdef double even = 0, odd = x[n - 1] if n % 2 else 0.0
    for t in range(n // 2):
        even += x[2 * t]
        odd += x[2 * t + 1]
    return (even + odd) / n


cdef double _variance(const double* x, Py_ssize_t n, double mean) noexcept nogil:
    cdef Py_ssize_t t
    cdef double total = 0
    for t in range(n):
        total += (x[t] - mean) * (x[t] - mean)
    return total / n


@cython.final
cdef class Shocks:
    """Functions of e = y - mu, each with `pad` copies of its mean before row 0."""

    def __init__(self, const double[::1] y, Py_ssize_t pad, Py_ssize_t first,
                 bint leverage, bint windows):
        self.kernels = current_kernels()
        self.y = y
        self.pad = pad
        self.mu = self.y_mean = NAN
        cdef Py_ssize_t count = 5 if leverage else 2, length = pad + y.shape[0] + 1
        self.values = aligned_rows(count, length, pad + first)
        if windows:
            self.high = aligned_rows(count, length, pad + first)
            self.low = aligned_rows(count, length, pad + first)

    cdef void move(self, double mu) noexcept nogil:
        cdef int series
        if mu == self.mu:
            return
        self.mu = mu
        for series in range(5):
            self.filled[series] = self.summed[series] = False
        self.kernels.center(&self.y[0], mu, self.y.shape[0],
                            &self.values[SHOCK, self.pad],
                            &self.values[SQUARE, self.pad])

    cdef double mean(self, int series) noexcept nogil:
        """The mean over all rows of a series that is up to date."""
        cdef Py_ssize_t n = self.y.shape[0]
        if series > SHOCK:
            return _mean(&self.values[series, self.pad], n)
        # These two follow from the moments of y, whatever mu is.
        if isnan(self.y_mean):
            self.y_mean = _mean(&self.y[0], n)
            self.y_variance = _variance(&self.y[0], n, self.y_mean)
        cdef double shift = self.y_mean - self.mu
        return shift if series == SHOCK else self.y_variance + shift * shift

    cdef Column rows(self, int series) noexcept nogil:
        """A pointer to row 0; `pad` rows before it may be read."""
        cdef double* x = &self.values[series, self.pad]
        cdef const double* e = &self.values[SHOCK, self.pad]
        cdef Py_ssize_t t, n = self.y.shape[0]
        cdef double presample
        if self.filled[series]:
            return x
        if series == NEG_SQUARE:
            for t in range(n):
                x[t] = e[t] * (e[t] if e[t] < 0 else 0.0)
        elif series == NEG_SHOCK:
            for t in range(n):
                x[t] = e[t] if e[t] < 0 else 0.0
        elif series == NEG_FLAG:
            for t in range(n):
                x[t] = 1.0 if e[t] < 0 else 0.0
        if self.pad:
            presample = self.mean(series)
            for t in range(self.pad):
                self.values[series, t] = presample
        self.filled[series] = True
        return x

    cdef void window(self, int series, Py_ssize_t width, Py_ssize_t start, Py_ssize_t n,
                     double* out) noexcept nogil:
        """The sum of the `width` rows before each of n rows from `start` on."""
        if not self.summed[series]:
            self._accumulate(series)
        self.kernels.window(&self.high[series, self.pad + start],
                            &self.low[series, self.pad + start], width, n, out)

    cdef void _accumulate(self, int series) noexcept nogil:
        # The running sum keeps its rounding error (Knuth's two-sum). Without it, one
        # huge return would blur every later window.
        cdef const double* x = self.rows(series) - self.pad
        cdef double* high = &self.high[series, 0]
        cdef double* low = &self.low[series, 0]
        cdef double total = 0, error = 0, following, added
        cdef Py_ssize_t t
        high[0] = low[0] = 0
        for t in range(self.pad + self.y.shape[0]):
            following = total + x[t]
            added = following - total
            error += (total - (following - added)) + (x[t] - added)
            total = following
            high[t + 1] = total
            low[t + 1] = error
        self.summed[series] = True
