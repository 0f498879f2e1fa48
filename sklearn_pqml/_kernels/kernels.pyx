"""The choice of instruction set, made when the package is imported."""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.string cimport memset

from time import perf_counter

import numpy as np

cdef extern from "kernels_dispatch.h":
    int pqml_offered(const Kernels** tables)

cdef const Kernels* offered[3]
cdef int n_offered = pqml_offered(offered)
cdef const Kernels* chosen = offered[n_offered - 1]


cdef const Kernels* current_kernels() noexcept nogil:
    return chosen


@cython.final
cdef class Arena:
    """Memory that lasts as long as this object. A brief fit cannot afford arrays."""

    def __dealloc__(self):
        cdef void* block
        while self.last:
            block, self.last = self.last, (<void**> self.last)[0]
            PyMem_RawFree(block)

    cdef void* take(self, Py_ssize_t count, size_t size) except NULL:
        """`count` items of `size` bytes, set to zero."""
        return memset(self.doubles((count * size + 7) // 8), 0, count * size)

    cdef double* doubles(self, Py_ssize_t count, Py_ssize_t aligned=0) except NULL:
        """Doubles that are not set, of which number `aligned` begins a cache line."""
        # Each block begins with the address of the one before.
        cdef void** block = <void**> PyMem_RawMalloc((count + 8) * sizeof(double))
        if not block:
            raise MemoryError()
        block[0], self.last = self.last, block
        cdef double* data = <double*> block + 1
        return data + -(<size_t> data // sizeof(double) + aligned) % 8


cdef double[:, ::1] aligned_rows(Py_ssize_t count, Py_ssize_t length, Py_ssize_t at):
    """Empty rows of at least `length`, whose element `at` begins a cache line.

    A vector that straddles two lines takes twice as long to load or store.
    """
    cdef Py_ssize_t stride = (length + 7) // 8 * 8
    flat = np.empty(count * stride + 7)
    cdef double[::1] view = flat
    cdef size_t skip = -(<size_t> &view[0] // sizeof(double) + at) % 8
    return flat[skip : skip + count * stride].reshape(count, stride)


def centre(const double[::1] y, double[::1] out):
    """Put y less its mean in `out`, and return the mean and the variance."""
    cdef Py_ssize_t start = 0, n, length = y.shape[0]
    cdef double squares[TILE]
    cdef double mean, total = 0
    if not 0 < length == out.shape[0]:
        raise ValueError("y and out must have one length, of at least 1.")
    with nogil:
        mean = chosen.sum(&y[0], length) / length
        while start < length:
            n = min(TILE, length - start)
            chosen.center(&y[start], mean, n, &out[start], squares)
            total += chosen.sum(squares, n)
            start += n
    return mean, total / length


def instruction_sets():
    """The names of the paths that this CPU can run, the default last."""
    return [offered[i].name.decode() for i in range(n_offered)]


def use_instruction_set(name):
    """Send later fits of this process down another path, to test or time it."""
    global chosen
    cdef int position = instruction_sets().index(name)
    chosen = offered[position]


def operations_per_second(kernel, Py_ssize_t k, Py_ssize_t repeats, Py_ssize_t spacing):
    """Time "combine", "correlate", "gram" or "saturate" on k lags of one tile.

    The lags are `spacing` rows apart; at 8, each begins a cache line.
    """
    cdef double[:, ::1] work = aligned_rows(4, GRAM_SCRATCH + k * (k + spacing), 0)
    cdef size_t[::1] storage = np.empty(k, np.uintp)
    cdef Column* lags = <Column*> &storage[0]
    cdef double* row = &work[1, 0]
    cdef double* out = &work[2, 0]
    cdef double operations = 2.0 * k * TILE * repeats
    cdef Py_ssize_t j, _
    work[:, :] = 0.0
    for j in range(k):
        lags[j] = &work[0, j * spacing]
    start = perf_counter()
    if kernel == "combine":
        for _ in range(repeats):
            chosen.combine(0.0, lags, out, k, TILE, row)
    elif kernel == "correlate":
        for _ in range(repeats):
            chosen.correlate(row, lags, k, TILE, out)
    elif kernel == "gram":
        operations *= (k + 1) / 2.0
        for _ in range(repeats):
            chosen.gram(row, lags, k, TILE, &work[3, 0], out)
    else:
        out[0] = 0.5
        operations = chosen.saturate(k * TILE * repeats // 48, out)
    return operations / (perf_counter() - start)
