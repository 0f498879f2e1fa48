"""The exact solution of a Newton step under bounds, by an active-set method.

Maximizes  slope'd - d'(matrix + diag(shift))d / 2  over floor <= d <= ceiling, with
normal'd <= room for each cap.
The Cholesky factor U'U of the free block is updated as variables come and go.
"""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.math cimport INFINITY, fabs, hypot, sqrt
from libc.string cimport memcpy, memmove

from sklearn_pqml._kernels.kernels cimport Column, current_kernels

# Keeps the matrix definite when terms are collinear. It changes the step, never the
# point that the steps converge to.
cdef double RIDGE = 1e-12


@cython.final
cdef class Quadratic:

    def __init__(self, Objective objective):
        self.objective, self.kernels = objective, current_kernels()

    def __dealloc__(self):
        PyMem_RawFree(self.matrix)

    cdef int reserve(self, Py_ssize_t k) except -1 nogil:
        self.k = k
        if k <= self.capacity:
            return 0
        cdef void* block = PyMem_RawRealloc(self.matrix,
                                            (2 * k + 12) * k * sizeof(double))
        if not block:
            raise MemoryError()
        self.matrix, self.capacity = <double*> block, k
        self.free = <Py_ssize_t*> (self.matrix + (2 * k + 10) * k)
        self.is_free = self.free + k
        self.factor = self.matrix + k * k
        self.shift = self.factor + k * k
        self.slope = self.shift + k
        self.floor = self.slope + k
        self.ceiling = self.floor + k
        self.normals[0], self.normals[1] = self.ceiling + k, self.ceiling + 2 * k
        self.step = self.ceiling + 3 * k
        self.pivots = self.step + k
        self.residual = self.pivots + k
        self.move = self.residual + k
        return 0

    cdef int rearrange(self, Py_ssize_t k, const Py_ssize_t* places) except -1 nogil:
        """Go to k variables that had these places. Rows from place -1 are not set."""
        cdef Py_ssize_t i, j, before = self.k
        self.reserve(k)
        memcpy(self.factor, self.matrix, before * before * sizeof(double))
        for i in range(k):
            for j in range(k if places[i] >= 0 else 0):
                if places[j] >= 0:
                    self.matrix[i * k + j] = self.factor[places[i] * before + places[j]]
        return 0

    cdef int solve(self, double tol) except -1 nogil:
        """Returns 0 if the matrix is not positive definite where it matters."""
        cdef Py_ssize_t i
        self.n_free, self.has_stepped = 0, False
        for i in range(self.k):
            self.step[i] = 0
            self.is_free[i] = self.floor[i] < 0 < self.ceiling[i]
            self.free[self.n_free] = i
            self.n_free += self.is_free[i]
        return self._factorize() and self._solve_capped(self.n_caps, tol)

    cdef bint stiffen_across_caps(self) noexcept nogil:
        """Add curvature across the caps that have no room, and say if there are any.

        A step that stays on them does not feel it.
        """
        cdef Py_ssize_t cap, i, j, k = self.k
        cdef double length, size
        cdef const double* normal
        cdef bint found = False
        for cap in range(self.n_caps):
            normal, length, size = self.normals[cap], 0, 0
            for i in range(k):
                length += normal[i] * normal[i]
                size += normal[i] * normal[i] * fabs(self.matrix[i * k + i])
            if self.room[cap] > 1e-6 or size == 0:
                continue
            found, size = True, 30 * size / (length * length)
            for i in range(k):
                for j in range(k):
                    self.matrix[i * k + j] += size * normal[i] * normal[j]
        return found

    cdef int _solve_capped(self, Py_ssize_t count, double tol) except -1 nogil:
        """Solve under the first `count` caps, at the present prices of the others.

        A cap's price (its multiplier) is the root of a falling, piecewise linear
        excess.
        """
        cdef Py_ssize_t i, _, cap = count - 1
        cdef double price = 0, low = 0, high = INFINITY, excess
        if count == 0:
            return self._solve_box(tol)
        for _ in range(60):
            self.prices[cap] = price
            if not self._solve_capped(cap, tol):
                return 0
            excess = -self.room[cap]
            for i in range(self.k):
                excess += self.normals[cap][i] * self.step[i]
            if excess <= 1e-14 and (price == 0 or excess >= -1e-14):
                break
            if excess > 0:
                low = price
            else:
                high = price
            price += excess / self._rate(cap)
            if not low < price < high:
                if high == INFINITY:
                    break
                price = (low + high) / 2
        return 1

    cdef double _rate(self, Py_ssize_t cap) noexcept nogil:
        """How fast a cap's excess falls with its price, while the one before holds."""
        cdef Py_ssize_t i
        cdef double own = 0, shared = 0, inner = 0
        for i in range(self.n_free):
            self.move[i] = self.normals[cap][self.free[i]]
            self.residual[i] = self.normals[0][self.free[i]]
        self._forward(self.move)
        self._forward(self.residual)
        for i in range(self.n_free):
            own += self.move[i] * self.move[i]
            shared += self.move[i] * self.residual[i]
            inner += self.residual[i] * self.residual[i]
        if cap > 0 and self.prices[0] > 0 and inner > 0:
            return max(own - shared * shared / inner, 1e-12 * own)
        return own

    cdef int _solve_box(self, double tol) except -1 nogil:
        cdef Py_ssize_t i, j, blocker, best, _, k = self.k
        cdef double reach, length, gain, most, bound, end = 0
        cdef double* residual = self.residual
        cdef bint settled = False
        for _ in range(20 * k + 20):
            self.objective.poll(8 * k * k)
            for i in range(k):
                residual[i] = 0 if settled and self.is_free[i] else self._residual(i)
            if settled:
                best, most = -1, 0
                for i in range(k):
                    gain = residual[i]
                    if self.step[i] == self.ceiling[i]:
                        gain = -gain
                    if not self.is_free[i] and gain > tol:
                        gain *= gain / fabs(self._diagonal(i))
                        if gain > most:
                            best, most = i, gain
                if best < 0:
                    break
                if not self._release(best):
                    return 0

            # Go to the maximum over the free variables, or to the first bound.
            for i in range(self.n_free):
                self.move[i] = residual[self.free[i]]
            self._forward(self.move)
            self._backward(self.move)
            blocker, length = -1, 1
            for i in range(self.n_free):
                j = self.free[i]
                bound = self.floor[j] if self.move[i] < 0 else self.ceiling[j]
                reach = (bound - self.step[j]) / self.move[i]
                if self.move[i] != 0 and reach <= length:
                    blocker, length, end = i, max(reach, 0.0), bound
            for i in range(self.n_free):
                self.step[self.free[i]] += length * self.move[i]
            settled, self.has_stepped = blocker < 0, True
            if not settled:
                self.step[self.free[blocker]] = end
                self._bind(blocker)
        return 1

    cdef inline double _residual(self, Py_ssize_t i) noexcept nogil:
        """The slope of the model at `step`, net of the caps' prices."""
        cdef Py_ssize_t j
        cdef Column row = self.matrix + i * self.k
        cdef double taken = self.step[i] * (self._diagonal(i) - row[i])
        for j in range(self.n_caps):
            taken += self.prices[j] * self.normals[j][i]
        if self.has_stepped:
            self.kernels.correlate(self.step, &row, 1, self.k, &taken)
        return self.slope[i] - taken

    cdef inline double _diagonal(self, Py_ssize_t i) noexcept nogil:
        return self.matrix[i * (self.k + 1)] * (1 + RIDGE) + self.shift[i] + 1e-100

    cdef int _factorize(self) except -1 nogil:
        """Each row of U is that of the matrix, less what the rows above it explain."""
        cdef Py_ssize_t a, b, p, k = self.k, m = self.n_free
        cdef double* row
        cdef const double* above
        cdef double u0, u1, u2, u3
        for a in range(m):
            row, above = self.factor + a * k, self.matrix + self.free[a] * k
            for b in range(a + 1, m):
                row[b] = above[self.free[b]]
            row[a] = self._diagonal(self.free[a])
            # Four rows at a time, since the stores set the pace.
            for p in range(0, a - 3, 4):
                above = self.factor + p * k
                u0, u1 = above[a], above[k + a]
                u2, u3 = above[2 * k + a], above[3 * k + a]
                for b in range(a, m):
                    row[b] -= (u0 * above[b] + u1 * above[k + b]) + (
                        u2 * above[2 * k + b] + u3 * above[3 * k + b]
                    )
            for p in range(a - a % 4, a):
                above = self.factor + p * k
                u0 = above[a]
                for b in range(a, m):
                    row[b] -= u0 * above[b]
            if not row[a] > 0:
                return 0
            u0 = self.pivots[a] = 1 / sqrt(row[a])
            for b in range(a, m):
                row[b] *= u0
            self.objective.poll(a * (m - a))
        return 1

    cdef bint _release(self, Py_ssize_t i) noexcept nogil:
        """Add a column to the factor."""
        cdef Py_ssize_t a, m = self.n_free
        cdef double pivot = self._diagonal(i)
        for a in range(m):
            self.move[a] = self.matrix[i * self.k + self.free[a]]
        self._forward(self.move)
        for a in range(m):
            pivot -= self.move[a] * self.move[a]
            self.factor[a * self.k + m] = self.move[a]
        if not pivot > 0:
            return False
        self.factor[m * self.k + m] = sqrt(pivot)
        self.pivots[m] = 1 / sqrt(pivot)
        self.free[m], self.is_free[i] = i, True
        self.n_free += 1
        return True

    cdef void _bind(self, Py_ssize_t position) noexcept nogil:
        """Take a column out of the factor, and rotate it back to a triangle."""
        cdef Py_ssize_t a, b, start, m = self.n_free - 1
        cdef double norm, cosine, sine, top
        cdef double* upper
        cdef double* lower
        self.is_free[self.free[position]] = False
        memmove(self.free + position, self.free + position + 1,
                (m - position) * sizeof(Py_ssize_t))
        for a in range(m + 1):
            start = max(position, a - 1)
            upper = self.factor + a * self.k + start
            memmove(upper, upper + 1, (m - start) * sizeof(double))
        for a in range(position, m):
            upper = self.factor + a * self.k
            lower = upper + self.k
            norm = hypot(upper[a], lower[a])
            cosine, sine = upper[a] / norm, lower[a] / norm
            for b in range(a, m):
                top = upper[b]
                upper[b] = cosine * top + sine * lower[b]
                lower[b] = cosine * lower[b] - sine * top
            self.pivots[a] = 1 / norm
        self.n_free = m

    cdef void _forward(self, double* x) noexcept nogil:
        """Solve U'z = x in place."""
        cdef Py_ssize_t a, b, m = self.n_free
        cdef const double* row
        cdef double known
        for a in range(m):
            row = self.factor + a * self.k
            known = x[a] = x[a] * self.pivots[a]
            for b in range(a + 1, m):
                x[b] -= known * row[b]

    cdef void _backward(self, double* x) noexcept nogil:
        """Solve U z = x in place."""
        cdef Py_ssize_t a, b
        cdef double known
        for a in range(self.n_free - 1, -1, -1):
            known = x[a] = x[a] * self.pivots[a]
            for b in range(a):
                x[b] -= known * self.factor[b * self.k + a]
