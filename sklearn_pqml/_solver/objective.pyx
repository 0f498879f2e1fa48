"""What the solver asks of a likelihood; objective.pxd states the contract."""

from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memcpy

import numpy as np

# A few hundredths of a second: soon enough for Ctrl-C, and rare enough that threads do
# not queue for the GIL.
cdef Py_ssize_t WORK_BETWEEN_POLLS = 200_000_000


cdef class Objective:
    """A mean log-likelihood with a workspace. Each thread needs its own."""

    def loglik(self, const double[::1] theta):
        cdef double out
        if theta.shape[0] != self.n_params:
            raise ValueError(f"Expected {self.n_params} parameters.")
        with nogil:
            self.value(&theta[0], &out)
        return out

    def mean_score(self, const double[::1] theta):
        """The gradient of `loglik` in all parameters."""
        cdef Py_ssize_t[::1] index = np.arange(self.n_params, dtype=np.intp)
        cdef double[::1] out = np.empty(self.n_params)
        self.loglik(theta)
        with nogil:
            self.gradient(&index[0], self.n_params, &out[0])
        return np.asarray(out)

    def information(self, const double[::1] theta, const Py_ssize_t[::1] index,
                    bint observed=True):
        """The curvature of `loglik` in the ascending parameters `index`."""
        cdef Py_ssize_t k = index.shape[0]
        cdef double[:, ::1] out = np.empty((k, k))
        self.loglik(theta)
        if k:
            with nogil:
                self.curvature(&index[0], k, observed, &out[0, 0])
        return np.asarray(out)

    def stop_when(self, cancelled):
        """Watch a one-element flag, since signals reach only the main thread."""
        self.cancelled = cancelled

    cdef int value(self, const double* theta, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int gradient(self, const Py_ssize_t* index, Py_ssize_t k,
                      double* out) except -1 nogil:
        raise NotImplementedError

    cdef int curvature(self, const Py_ssize_t* index, Py_ssize_t k, bint observed,
                       double* out) except -1 nogil:
        raise NotImplementedError

    cdef Py_ssize_t n_exchanges(self) noexcept nogil:
        return 0

    cdef Py_ssize_t exchange(self, Py_ssize_t number, const double* theta,
                             Py_ssize_t* index, double* direction) noexcept nogil:
        return 0

    cdef int poll(self, Py_ssize_t work) except -1 nogil:
        self.work += work
        if self.work > WORK_BETWEEN_POLLS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
                if self.cancelled is not None and self.cancelled[0]:
                    raise KeyboardInterrupt
        return 0


cdef class PythonObjective(Objective):
    """Hands each call to an object with `value`, `scores` and `curvature` methods."""

    cdef object functions, theta

    def __init__(self, functions, Py_ssize_t n_params):
        self.functions = functions
        self.n_params = n_params

    def scores(self, theta, index):
        """The score of each row, a column for each parameter in `index`."""
        return self.functions.scores(theta, index)

    cdef int value(self, const double* theta, double* out) except -1 nogil:
        with gil:
            self.poll(WORK_BETWEEN_POLLS + 1)
            self.theta = np.array(<double[:self.n_params]> <double*> theta)
            out[0] = self.functions.value(self.theta)
        return 0

    cdef int gradient(self, const Py_ssize_t* index, Py_ssize_t k,
                      double* out) except -1 nogil:
        with gil:
            _copy(self.scores(self.theta, _as_array(index, k)).mean(axis=0), k, out)
        return 0

    cdef int curvature(self, const Py_ssize_t* index, Py_ssize_t k, bint observed,
                       double* out) except -1 nogil:
        with gil:
            matrix = self.functions.curvature(self.theta, _as_array(index, k), observed)
            _copy(matrix, k * k, out)
        return 0


cdef _as_array(const Py_ssize_t* index, Py_ssize_t k):
    return np.array([index[i] for i in range(k)], dtype=np.intp)


cdef _copy(values, Py_ssize_t size, double* out):
    cdef const double[::1] flat = np.ascontiguousarray(values, float).reshape(size)
    memcpy(out, &flat[0], size * sizeof(double))
