"""Penalized fits along a falling sequence of lam."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from .._caching import cached
from .._typing import Floats
from .posed import Fit
from .problem import Problem, is_better

Point = tuple[float, Fit]  # a lam and its fit


class Path:
    """Finds `lam_max`, the smallest lam that leaves every penalized term at zero.

    It is read off the score at zero, and then raised for as long as some other start
    gives a higher Q there.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.seeds = problem.seeds
        self.lam_max = self._lam_from_score()
        survivor: list[Floats] = []
        for _ in range(100):
            starts = survivor or self.seeds
            rival = problem.best(problem.solve(starts, self.lam_max, problem.allowed))
            if is_better(rival, problem.null) and not problem.is_null(rival.theta):
                self.lam_max = self._break_even(rival)
                survivor = [rival.theta]
                self.seeds = [*problem.seeds, rival.theta]
            elif survivor:
                survivor = []
            else:
                break
        # A jump away from zero shows that warm starts alone would miss maxima.
        self.is_rough = problem.is_rough or len(self.seeds) > len(problem.seeds)

    @cached
    def is_smooth(self) -> bool:
        """Whether all signs point to one maximum at each lam, whatever the start."""
        problem, posed = self.problem, self.problem.posed
        if self.is_rough or posed.has_alike_terms:
            return False
        if not isinstance(problem.form, tuple):
            return False
        if problem.is_in_doubt(problem.qmle, problem.allowed):
            return False
        # Q is concave if L bends down by more than the penalty bends up.
        height, plateau, end = problem.form
        bend = np.zeros(len(problem.allowed))
        bend[posed.n_free :] = height / (end - plateau) if end > plateau else 0.0
        bend[posed.n_free :] *= posed.penalty_scale**2 / posed.loglik_unit
        index = np.flatnonzero(posed.support(problem.qmle) & ~posed.held)
        matrix = problem.solver.objective.information(problem.qmle.theta, index)
        return bool(np.linalg.eigvalsh(matrix - np.diag(bend[index]))[0] > 0)

    def trace(self, lams: Floats) -> list[Fit]:
        """A fit for each of these falling lams, in a workspace of its own."""
        problem = self.problem.fork()
        inner = lams[(lams > 0) & (lams < self.lam_max)]
        fits = self._walk(problem, inner, [problem.null.theta]) if len(inner) else []
        if self.is_rough and len(inner):
            upward = self._walk(problem, inner[::-1].copy(), [fits[-1].theta])[::-1]
            fits = [problem.best(pair) for pair in zip(fits, upward, strict=True)]
        n_zero = int(np.count_nonzero(lams == 0))
        n_null = len(lams) - len(inner) - n_zero
        return [problem.null] * n_null + fits + [problem.qmle] * n_zero

    def mend(self, lams: Floats, fits: list[Fit], seam: int) -> None:
        """Carry the warm start across a seam between traces, as far as it is better."""
        problem = self.problem
        for i in range(seam, len(lams)):
            if not 0 < lams[i] < self.lam_max:
                break
            (warm,) = problem.solve([fits[i - 1].theta], lams[i], problem.allowed)
            if not is_better(warm, fits[i]):
                break
            fits[i] = warm

    def between(self, lam: float, above: Point, below: Point) -> Fit:
        """The fit at one lam, warm-started from those at a larger and a smaller one."""
        problem, (high, upper), (low, lower) = self.problem, above, below
        start = upper.theta
        if self.is_smooth and low > 0:
            start = start + (high - lam) / (high - low) * (lower.theta - start)
        starts = [start, *self.seeds] if self.is_rough else [start]
        fits = problem.solve(starts, lam, problem.allowed, bold=self.is_smooth)
        return problem.best(fits)

    def _walk(self, problem: Problem, lams: Floats, starts: list[Floats]) -> list[Fit]:
        if self.is_rough:
            heads = problem.solve([*starts, *self.seeds], lams[0], problem.allowed)
            starts = [problem.best(heads).theta]
        return problem.solve(starts * len(lams), lams, problem.allowed, chained=True)

    def _lam_from_score(self) -> float:
        problem, null = self.problem, self.problem.null
        n_free = problem.posed.n_free
        candidates = problem.allowed & ~problem.unpenalized
        if not null.theta[n_free:].any():
            candidates &= ~problem.posed.feedback
        score = problem.solver.objective.mean_score(null.theta)
        score = problem.posed.caps().net(null.theta, score)
        pulling = (candidates & (score > problem.tol))[n_free:]
        if not pulling.any():
            return 0.0
        pull, zeros = score[n_free:][pulling], np.zeros(len(pulling))
        if isinstance(problem.form, tuple):
            return float(np.max(pull / problem.penalty(zeros, 1.0, 1)[pulling]))
        return _root(lambda lam: np.min(problem.penalty(zeros, lam, 1)[pulling] - pull))

    def _break_even(self, rival: Fit) -> float:
        """The lam at which the penalty on `rival` takes all of its gain over zero."""
        beta = rival.theta[self.problem.posed.n_free :]
        gain = rival.loglik - self.problem.null.loglik
        return _root(lambda lam: self.problem.penalty(beta, lam, 0).sum() - gain)


def _root(rising: Callable[[float], float]) -> float:
    """The root of a rising function of lam that is negative at zero."""
    high = 1.0
    while rising(high) < 0:
        high *= 16
        if high > 1e100:
            raise ValueError(
                "No lam makes this penalty set every term to zero. Its value, and its "
                "derivative at zero, must grow without bound in lam."
            )
    while high > 1e-100 and rising(high / 16) >= 0:
        high /= 16
    return float(brentq(rising, 0.0, high, xtol=1e-15 * high))
