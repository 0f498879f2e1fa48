"""Proximal Newton ascent of Q / n = mean log-likelihood - sum_j p_j(beta_j).

Each step maximizes a quadratic model over a working set of parameters, then searches
along the line. Far from a maximum the model has the likelihood's safe curvature and the
penalty's tangent; near one, the observed Hessian and p'' too. Curvature is the largest
cost, so it is kept, with BFGS updates, for as long as it makes good progress, also
while a few terms come and go.

The violation of the first-order conditions is the largest |dQ| / n over parameters
inside their bounds, or inward part of dQ / n over those on one, net of the multipliers
of the caps that bind. A solve ends when that is at most `tol` over all allowed
parameters.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from sklearn_pqml._kernels.kernels cimport Arena
from sklearn_pqml._solver.cap cimport Caps
from sklearn_pqml._solver.objective cimport Objective
from sklearn_pqml._solver.penalty cimport TermPenalty
from sklearn_pqml._solver.quadratic cimport Quadratic

# Below this first-order gain of a step, a maximum counts as near.
cdef double NEAR = 1e-2
# Curvature is kept while each step cuts the violation to this share.
cdef double GOOD_PROGRESS = 0.4
# Fresh curvature ends a solve in about this many steps. Further ones are lost, and once
# they add up to the cost of a new matrix, the next solve takes one.
cdef Py_ssize_t BRIEF = 4
# The working set may always grow by this many terms, or else double.
cdef Py_ssize_t GROWTH = 12
# Keeping the curvature pays if the working set has this many members per newcomer.
cdef Py_ssize_t PER_NEWCOMER = 6
# The step of the difference that gives a newcomer's curvature.
cdef double PROBE = 1e-6
# A solve with more steps than this is slow.
cdef Py_ssize_t SLOW = 25

# A solve is on its way to a known maximum once Q / n is this close below it, and every
# term is within this share of its value there.
cdef double CLOSE_Q = 1e-6, CLOSE_TERMS = 0.01
cdef double GIVEN_UP = -2  # in place of a violation

cdef enum Curvature:
    NONE, UPDATED, SAFE, OBSERVED

ctypedef struct Outcome:
    double loglik, q, violation
    Py_ssize_t steps


@cython.final
cdef class Solver:
    """Local maxima of Q, for parameters between `lower` and `upper`.

    The first `n_free` parameters are not penalized and the rest are terms. Terms marked
    as `feedback` are zero unless another is active. A free parameter whose bounds are
    equal is held there.
    """

    cdef readonly Objective objective
    cdef TermPenalty penalty
    cdef Quadratic quadratic
    cdef Caps caps
    cdef const double[::1] lower, upper
    cdef const unsigned char[::1] feedback
    cdef Py_ssize_t n_params, n_free, k, max_iter, n_iter, lost
    cdef double tol, lam, loglik, q, gain, waiting
    cdef Curvature curvature
    cdef bint scanned, bold
    cdef Arena arena
    # A maximum that is known already, or NULL.
    cdef const double* known
    cdef double known_q
    # By parameter.
    cdef unsigned char* allowed
    cdef double* theta
    cdef double* trial
    cdef double* score
    cdef double* slope
    cdef double* spare
    cdef Py_ssize_t* member
    # By place in the working set, or in a list of parameters.
    cdef double* packed
    cdef double* moved
    cdef double* pushed
    cdef Py_ssize_t* working
    cdef Py_ssize_t* listed

    def __init__(self, Objective objective, TermPenalty penalty,
                 const double[::1] lower, const double[::1] upper,
                 const unsigned char[::1] feedback, Caps caps not None,
                 Py_ssize_t n_free, double tol, Py_ssize_t max_iter):
        self.objective, self.penalty = objective, penalty
        self.quadratic = Quadratic(objective)
        self.caps = caps
        self.lower, self.upper, self.feedback = lower, upper, feedback
        self.n_params, self.n_free = objective.n_params, n_free
        self.tol, self.max_iter = tol, max_iter
        cdef Py_ssize_t n = self.n_params
        self.arena = Arena()
        self.theta = <double*> self.arena.take(8 * n, sizeof(double))
        self.trial, self.score = self.theta + n, self.theta + 2 * n
        self.slope, self.spare = self.theta + 3 * n, self.theta + 4 * n
        self.packed, self.moved = self.theta + 5 * n, self.theta + 6 * n
        self.pushed = self.theta + 7 * n
        self.working = <Py_ssize_t*> self.arena.take(3 * n, sizeof(Py_ssize_t))
        self.listed, self.member = self.working + n, self.working + 2 * n
        self.allowed = <unsigned char*> self.arena.take(n, 1)

    def sweep(self, double[:, ::1] thetas, const double[::1] lams,
              const unsigned char[:, :] allowed, bint chained, bint bold,
              const double[::1] known=None, double known_q=0):
        """Solve one problem per row, in place; if `chained`, each from the last.

        `lams` and `allowed` may have one row for all. Returns tuples of the mean
        log-likelihood, Q / n, the violation and the steps, or None for a solve that was
        given up on its way to the maximum `known`. A `bold` solve may take the observed
        Hessian from its first step, which can lead it to another maximum.
        """
        cdef Py_ssize_t i, j, size = self.n_params * sizeof(double)
        cdef Py_ssize_t count = thetas.shape[0]
        cdef Arena arena = Arena()
        cdef Outcome* out = <Outcome*> arena.take(count, sizeof(Outcome))
        cdef const double* start
        cdef bint continues, is_allowed, moves
        self.bold, self.known, self.known_q = bold, NULL, known_q
        if known is not None:
            self.known = &known[0]
        with nogil:
            for i in range(count):
                self.lam = lams[i % lams.shape[0]]
                continues = chained and i > 0
                start = self.theta if continues else &thetas[i, 0]
                for j in range(self.n_params):
                    is_allowed = allowed[i % allowed.shape[0], j]
                    moves = is_allowed and self.lower[j] < self.upper[j]
                    continues &= self.allowed[j] == moves
                    self.allowed[j] = moves
                    self.trial[j] = is_allowed * min(
                        max(start[j], self.lower[j]), self.upper[j]
                    )
                if continues:
                    self.q = self.loglik - self._cost(self.theta)
                elif chained and i > 0:
                    self._jump_nearby()
                else:
                    self._jump()
                out[i].violation = self._solve()
                out[i].loglik, out[i].q, out[i].steps = self.loglik, self.q, self.n_iter
                memcpy(&thetas[i, 0], self.theta, size)
        return [
            (out[i].loglik, out[i].q, out[i].violation, out[i].steps)
            if out[i].violation != GIVEN_UP else None
            for i in range(count)
        ]

    cdef double _solve(self) except -1 nogil:
        cdef double violation, previous = INFINITY, least = INFINITY, before
        cdef Py_ssize_t stalls = 0
        cdef bint stale, stuck = False
        self.n_iter = 0
        self.waiting = INFINITY
        while self.q > -INFINITY:
            if self._collapse_feedback():
                continue
            if self.known and self._is_close_to_known():
                return GIVEN_UP
            stuck |= self.n_iter >= self.max_iter or stalls > 10
            violation = self._violation(False)
            stale = self.curvature == NONE or violation > GOOD_PROGRESS * previous
            if (self.scanned or stuck or violation <= max(self.tol, self.waiting / 5)
                    or (stale and self.n_params <= 2 * self.k * self.k)):
                violation = self._scan()
                if violation <= self.tol or stuck:
                    if self._exchange():
                        continue
                    return violation
            if self.bold and self.curvature == NONE:
                self.gain = violation * violation  # a guess, before any step
            # The first step moves the furthest, so curvature after it lasts longest.
            stale |= self.n_iter == 1 and self.lost > 1 + self.k // 10
            if stale or (self.scanned and self._has_newcomer()):
                self._choose_working_set()
                if stale or not self._extend_curvature():
                    self._refresh(self.gain < NEAR)
            before = self.q
            self.n_iter += 1
            self.lost += self.n_iter > BRIEF
            while not self._step():
                if self.curvature == SAFE:
                    stuck = True
                    break
                self._refresh(self.curvature == UPDATED and self.gain < NEAR)
            # Rounding can leave steps that neither raise Q nor cut the violation.
            stalls = 0 if violation < least or self.q > before + self._noise() else (
                stalls + 1
            )
            previous, least = violation, min(least, violation)
        return INFINITY

    cdef bint _is_close_to_known(self) noexcept nogil:
        cdef Py_ssize_t j
        if not 0 < self.known_q - self.q < CLOSE_Q:
            return False
        for j in range(self.n_free, self.n_params):
            if fabs(self.theta[j] - self.known[j]) > CLOSE_TERMS * self.known[j]:
                return False
        return self._has_active(False)

    cdef inline double _noise(self) noexcept nogil:
        return 2e-14 * (1 + fabs(self.q))

    cdef double _cost(self, const double* theta) except? -1 nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        self.penalty.evaluate(theta + self.n_free, self.lam, 0, self.spare)
        for j in range(self.n_params - self.n_free):
            total += self.spare[j]
        return total

    cdef int _jump(self) except -1 nogil:
        """Move to `trial`, and forget what was known of the last point."""
        cdef Py_ssize_t j
        self.caps.enforce(self.trial)
        memcpy(self.theta, self.trial, self.n_params * sizeof(double))
        self.objective.value(self.theta, &self.loglik)
        self.q = self.loglik - self._cost(self.theta)
        self.curvature, self.gain, self.scanned = NONE, INFINITY, False
        self.k = 0
        for j in range(self.n_params):
            self.member[j] = False
        if self.q > -INFINITY:
            self._scan()
        return 0

    cdef int _jump_nearby(self) except -1 nogil:
        """Move to `trial`, and keep the curvature if it is worth keeping."""
        cdef Py_ssize_t k = self.k
        cdef bint keeps = self.curvature != NONE and k > PER_NEWCOMER
        self._jump()
        if keeps and self.q > -INFINITY:
            self.k, self.gain = k, 0
            self._choose_working_set()
            self._extend_curvature()
        return 0

    cdef bint _has_active(self, bint feedback) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n_free, self.n_params):
            if self.theta[j] > 0 and self.feedback[j] == feedback:
                return True
        return False

    cdef int _collapse_feedback(self) except -1 nogil:
        """Zero feedback that nothing drives, since it is not identified."""
        cdef Py_ssize_t j
        if self._has_active(False) or not self._has_active(True):
            return 0
        for j in range(self.n_params):
            self.trial[j] = self.theta[j] if j < self.n_free else 0.0
        self._jump()
        return 1

    cdef double _violation(self, bint everywhere) except -1 nogil:
        """Fill `slope` with dQ / n and `spare` with each parameter's violation."""
        cdef Py_ssize_t j
        cdef double worst = 0, residual
        cdef bint driven = self._has_active(False)
        memset(self.slope, 0, self.n_free * sizeof(double))
        self.penalty.evaluate(self.theta + self.n_free, self.lam, 1,
                              self.slope + self.n_free)
        for j in range(self.n_params):
            self.spare[j] = self.slope[j] = self.score[j] - self.slope[j]
        self.caps.take_multipliers(self.theta, self.spare)
        for j in range(self.n_params):
            residual, self.spare[j] = self.spare[j], 0
            if not self.allowed[j] or not (everywhere or self.member[j]):
                continue
            if self.feedback[j] and not driven:
                continue
            if self.theta[j] >= self.upper[j]:
                residual = -residual
            elif self.theta[j] > self.lower[j]:
                residual = fabs(residual)
            self.spare[j] = residual if residual == residual else INFINITY
            worst = max(worst, self.spare[j])
        return worst

    cdef double _scan(self) except -1 nogil:
        """The violation over all allowed parameters."""
        cdef Py_ssize_t i, j, count = 0
        if not self.scanned:
            for j in range(self.n_params):
                if self.allowed[j] and not self.member[j]:
                    self.listed[count] = j
                    count += 1
            if count:
                self.objective.gradient(self.listed, count, self.packed)
            for i in range(count):
                self.score[self.listed[i]] = self.packed[i]
            self.scanned = True
        self.waiting = 0
        return self._violation(True)

    cdef bint _has_newcomer(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n_params):
            if self.spare[j] > self.tol and not self.member[j]:
                return True
        return False

    cdef int _choose_working_set(self) except -1 nogil:
        """The active parameters, and the worst violators among the rest."""
        cdef Py_ssize_t j, _, best = -1, count = 0, place = 0
        self._violation(self.scanned)
        for j in range(self.n_params):
            self.member[j] = self.allowed[j] if j < self.n_free else self.theta[j] > 0
            count += self.member[j]
        for _ in range(max(GROWTH, count - self.n_free) + 1):
            best = -1
            for j in range(self.n_free, self.n_params):
                if not self.member[j] and self.spare[j] > self.tol and (
                    best < 0 or self.spare[j] > self.spare[best]
                ):
                    best = j
            if best < 0:
                break
            self.member[best] = True
        else:
            self.waiting = max(self.waiting, self.spare[best])
        # List the place that each member had, or -1 for a newcomer.
        count = 0
        for j in range(self.n_params):
            best = place if place < self.k and self.working[place] == j else -1
            place += best >= 0
            if self.member[j]:
                self.listed[count] = best
                count += 1
        self.k = 0
        for j in range(self.n_params):
            if self.member[j]:
                self.working[self.k] = j
                self.k += 1
        return self.quadratic.rearrange(self.k, self.listed)

    cdef int _extend_curvature(self) except -1 nogil:
        """Fill the newcomers' rows from differences of the gradient, if that pays.

        A row takes about 3 k passes over the data, and a new matrix k^2 / 2.
        """
        cdef Py_ssize_t i, j, k = self.k, newcomers = 0
        cdef double* matrix = self.quadratic.matrix
        cdef double loglik
        for i in range(k):
            newcomers += self.listed[i] < 0
        if PER_NEWCOMER * newcomers > k or self.gain >= NEAR:
            return 0
        for i in range(k):
            if self.listed[i] >= 0:
                continue
            memcpy(self.trial, self.theta, self.n_params * sizeof(double))
            self.trial[self.working[i]] += PROBE
            self.objective.value(self.trial, &loglik)
            if not loglik > -INFINITY:
                self.objective.value(self.theta, &loglik)
                return 0
            self.objective.gradient(self.working, k, self.packed)
            for j in range(k):
                matrix[i * k + j] = matrix[j * k + i] = (
                    self.score[self.working[j]] - self.packed[j]
                ) / PROBE
        self.curvature = UPDATED
        return 1

    cdef int _refresh(self, bint observed) except -1 nogil:
        self.objective.curvature(self.working, self.k, observed,
                                 self.quadratic.matrix)
        self.curvature, self.lost = OBSERVED if observed else SAFE, 0
        return 0

    cdef int _step(self) except -1 nogil:
        """Take one step, or return 0 if this curvature gives none that ascends."""
        cdef Py_ssize_t i, j
        cdef double loglik
        if not self._find_direction() or not self._search_line():
            self.objective.value(self.theta, &loglik)
            return 0
        self.objective.gradient(self.working, self.k, self.packed)
        for i in range(self.k):
            j = self.working[i]
            self.moved[i] = self.trial[j] - self.theta[j]
            self.theta[j] = self.trial[j]
            self.score[j], self.packed[i] = (
                self.packed[i], self.score[j] - self.packed[i]
            )
        self.scanned = False
        self._update_curvature()
        return 1

    cdef int _find_direction(self) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef bint concave = False
        cdef double damping = 1e-3
        self.caps.linearize(self.theta, self.working, self.quadratic)
        self.penalty.evaluate(self.theta + self.n_free,
                              self.lam if self.gain < NEAR else 0.0, 2, self.spare)
        for i in range(self.k):
            j = self.working[i]
            self.quadratic.slope[i] = self.slope[j]
            self.quadratic.floor[i] = self.lower[j] - self.theta[j]
            self.quadratic.ceiling[i] = self.upper[j] - self.theta[j]
            self.quadratic.shift[i] = 0
            if j >= self.n_free and self.theta[j] > 0:
                self.quadratic.shift[i] = self.spare[j - self.n_free]
                concave |= self.quadratic.shift[i] < 0
        if self.quadratic.solve(self.tol / 10):
            return 1
        # On a cap, Q need only be concave along it.
        if self.curvature == OBSERVED and self.quadratic.stiffen_across_caps():
            if self.quadratic.solve(self.tol / 10):
                return 1
        # Q is not concave here. The tangent and the safe curvature always ascend, but
        # crawl where Q is nearly flat, so a slow solve damps the true curvature.
        while self.n_iter > SLOW and self.curvature == OBSERVED and damping < 4:
            for i in range(self.k):
                self.quadratic.shift[i] = self.quadratic.shift[i] + damping * fabs(
                    self.quadratic.matrix[i * self.k + i]
                )
            if self.quadratic.solve(self.tol / 10):
                return 1
            damping *= 3
        memset(self.quadratic.shift, 0, self.k * sizeof(double))
        return concave and self.quadratic.solve(self.tol / 10)

    cdef double _try(self, double length, double* loglik) except? -1 nogil:
        """Q / n at `length` times the step, projected on the bounds."""
        cdef Py_ssize_t i, j
        cdef double move
        memcpy(self.trial, self.theta, self.n_params * sizeof(double))
        for i in range(self.k):
            j, move = self.working[i], length * self.quadratic.step[i]
            self.trial[j] = (
                self.lower[j] if move <= self.quadratic.floor[i]
                else self.upper[j] if move >= self.quadratic.ceiling[i]
                else self.theta[j] + move
            )
        self.caps.enforce(self.trial)
        self.objective.value(self.trial, loglik)
        return loglik[0] - self._cost(self.trial)

    cdef int _search_line(self) except -1 nogil:
        """Leave the accepted point in `trial`, and in the objective."""
        cdef Py_ssize_t i, _
        cdef double gain = 0, length = 1, q, loglik, further
        for i in range(self.k):
            gain += self.quadratic.slope[i] * self.quadratic.step[i]
        if not -self._noise() < gain < INFINITY:
            return 0
        for _ in range(40 if self.curvature == SAFE else 4):
            q = self._try(length, &loglik)
            if q >= self.q + 1e-4 * length * gain - self._noise():
                break
            # The top of the parabola through both ends, within limits.
            length *= max(0.2, 0.5 * length * gain / (length * gain - (q - self.q)))
        else:
            return 0
        # A quadratic yields half the first-order gain. Much more means that Q is nearly
        # flat or convex here, and that steps of this length would crawl.
        if length == 1 and gain > 100 * self._noise() and q - self.q > 0.85 * gain:
            for _ in range(30):
                further = self._try(2 * length, &loglik)
                if not further > q + self._noise():
                    self._try(length, &loglik)
                    break
                length, q = 2 * length, further
        self.loglik, self.q, self.gain = loglik, q, gain
        return 1

    cdef void _update_curvature(self) noexcept nogil:
        """BFGS, from the step `moved` and the fall in the gradient `packed`."""
        cdef Py_ssize_t i, j, k = self.k
        cdef double* matrix = self.quadratic.matrix
        cdef double* fall = self.packed
        cdef double* pushed = self.pushed
        cdef double measured = 0, modelled = 0, a, b
        self.curvature = UPDATED
        memset(pushed, 0, k * sizeof(double))
        for i in range(k):
            a = self.moved[i]
            for j in range(k):
                pushed[j] += a * matrix[i * k + j]
        for i in range(k):
            measured += self.moved[i] * fall[i]
            modelled += self.moved[i] * pushed[i]
        if not (modelled > 0 and 0.1 * modelled < measured < 10 * modelled):
            return
        for i in range(k):
            a, b = fall[i] / measured, pushed[i] / modelled
            for j in range(k):
                matrix[i * k + j] += a * fall[j] - b * pushed[j]

    cdef int _exchange(self) except -1 nogil:
        """Leave active terms independent, and the preferred ones active at equal Q.

        L is constant along an exchange and p is concave, so one end of it is best.
        """
        cdef Py_ssize_t number, count
        cdef double cost = self.loglik - self.q + self._noise()
        for number in range(self.objective.n_exchanges()):
            count = self.objective.exchange(number, self.theta, self.listed,
                                            self.packed)
            if not count or not self.allowed[self.listed[0]]:
                continue
            self._slide(count, 1)
            if self._cost(self.trial) > cost:
                if self.theta[self.listed[0]] == 0:
                    continue
                self._slide(count, -1)
                if self._cost(self.trial) > cost:
                    continue
            self._jump()
            return 1
        return 0

    cdef void _slide(self, Py_ssize_t count, double sign) noexcept nogil:
        """Put in `trial` the end of an exchange, where a term reaches zero."""
        cdef Py_ssize_t i, j
        cdef double length = INFINITY, rate
        memcpy(self.trial, self.theta, self.n_params * sizeof(double))
        for i in range(count):
            rate = sign * self.packed[i]
            if rate < 0:
                length = min(length, self.theta[self.listed[i]] / -rate)
        for i in range(count):
            j, rate = self.listed[i], sign * self.packed[i]
            if rate < 0 and self.theta[j] / -rate <= length:
                self.trial[j] = 0
            else:
                self.trial[j] += length * rate
