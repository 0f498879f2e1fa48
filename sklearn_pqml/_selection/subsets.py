"""Fits with their criterion, and unpenalized fits of subsets of the terms."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

from .._criteria import Criterion
from .._solver.posed import Fit
from .._solver.problem import Problem, is_better
from .._typing import Floats, Mask


class Scored(NamedTuple):
    fit: Fit
    n_params: int
    value: float  # of the criterion; lower is better


def improves(value: float, other: float) -> bool:
    """Whether a criterion is lower by more than rounding."""
    return value < other and not math.isclose(
        value, other, rel_tol=1e-11, abs_tol=1e-11
    )


def beats(one: Scored, other: Scored) -> bool:
    """Ties go to the sparser model."""
    if one.n_params < other.n_params:
        return not improves(other.value, one.value)
    return improves(one.value, other.value)


def winner(candidates: Iterable[Scored]) -> int:
    """The position of the best, and the first of equals."""
    listed, best = list(candidates), 0
    for position, candidate in enumerate(listed):
        if beats(candidate, listed[best]):
            best = position
    return best


class Subsets:
    """Fits each subset of the terms once, and counts every fit of a search."""

    def __init__(self, problem: Problem, criterion: Criterion, bar: Any) -> None:
        self.problem, self.posed = problem, problem.posed
        self.criterion, self.bar = criterion, bar
        self.n_fits = 0
        self.unconverged: list[Fit] = []
        self._known: dict[bytes, Scored] = {}
        for fit, allowed in (
            (problem.null, problem.unpenalized),
            (problem.qmle, problem.allowed),
        ):
            self.remember(allowed, fit)

    def count(self, fits: Sequence[Fit]) -> None:
        self.n_fits += len(fits)
        self.unconverged += [fit for fit in fits if fit.violation > self.problem.tol]
        if self.bar.total is not None:
            self.bar.total = max(self.bar.total, self.n_fits)
        self.bar.update(len(fits))

    def value(self, fit: Fit, n_params: int) -> float:
        """The criterion of the likelihood of `fit`, had it this many parameters."""
        if fit.loglik == -math.inf:
            return math.inf
        value = self.criterion(self.posed.total_loglik(fit), n_params, self.posed.n_obs)
        if not isinstance(value, (float, Real)) or math.isnan(value):
            raise ValueError(
                "criterion(loglik, n_params, n_obs) must return a number, got "
                f"{value!r}."
            )
        return float(value)

    def score(self, fit: Fit) -> Scored:
        n_params = self.posed.n_nonzero(fit)
        return Scored(fit, n_params, self.value(fit, n_params))

    def remember(self, allowed: Mask, fit: Fit) -> None:
        # A fit that leaves some allowed terms at zero is also the fit of its own
        # support. Sharing one record makes equal models tie exactly.
        key = self.posed.support(fit).tobytes()
        if key not in self._known or is_better(fit, self._known[key].fit):
            self._known[key] = self.score(fit)
        self._known[allowed.tobytes()] = self._known[key]

    def unknown(self, subsets: Sequence[Mask]) -> list[int]:
        """The last position of each distinct subset that has not been fitted."""
        last = {subset.tobytes(): i for i, subset in enumerate(subsets)}
        return [i for key, i in last.items() if key not in self._known]

    def fit(self, subsets: Sequence[Mask], starts: Sequence[Floats]) -> list[Scored]:
        new = self.unknown(subsets)
        fits = self.problem.refit([starts[i] for i in new], [subsets[i] for i in new])
        for i, fit in zip(new, fits, strict=True):
            self.remember(subsets[i], fit)
        self.count(fits)
        return [self._known[subset.tobytes()] for subset in subsets]
