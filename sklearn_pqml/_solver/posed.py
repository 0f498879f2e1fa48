"""A likelihood on its data, as the solver needs to know it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints, Mask
from .cap import Cap, Caps
from .objective import Objective

# An eigenvalue this small, on a unit diagonal, leaves an inverse few correct digits.
SINGULAR = 1e-10
# The most that the feedback terms may sum to.
FEEDBACK_CAP = 1 - 1e-6
# A load this close to the limit of a constraint is on it, in the caller's units too.
_BINDING = 1e-10


class Fit(NamedTuple):
    """A local maximum, in the solver's units."""

    theta: Floats
    loglik: float  # L / n
    q: float  # Q / n
    violation: float
    n_iter: int


class Posed(ABC):
    """Holds nothing compiled, so that it can travel to other processes.

    The solver works on unit-free parameters theta; the caller's are
    `shift + scale * theta`. The free parameters come first, then the terms. Masks
    named `allowed` span all parameters.
    """

    free_names: tuple[str, ...]
    term_names: tuple[str, ...]
    n_obs: int
    lower: Floats
    upper: Floats  # equal to `lower` for a parameter that `first_step` estimates
    feedback: Mask  # see Solver
    usable: Mask  # False for a term that the data rule out
    shift: Floats
    scale: Floats
    penalty_scale: Floats  # per term: the penalty acts on penalty_scale * theta
    size_scale: Floats  # per term: adaptive weights are 1 / (size_scale * theta)
    # The caller's L / n is loglik_unit * objective + loglik_shift.
    loglik_unit: float = 1.0
    loglik_shift: float = 0.0
    # Whether some terms may stand in for others, so that a penalty has several maxima.
    has_alike_terms: bool = True

    @property
    def n_free(self) -> int:
        return len(self.free_names)

    @property
    def held(self) -> Mask:
        """The free parameters that are estimated first, and that no solve moves."""
        return self.lower == self.upper

    def to_params(self, theta: Floats) -> Floats:
        return self.shift + self.scale * theta

    def to_theta(self, params: Floats) -> Floats:
        return (params - self.shift) / self.scale

    def jacobian(self, theta: Floats, index: Ints) -> Floats:
        """The derivatives of `to_params`, among the ascending parameters `index`."""
        return np.diag(self.scale[index])

    def first_step(self) -> tuple[Floats, Floats]:
        """The moment conditions that gave the `held` parameters.

        Returns their value on each row, and minus their mean derivative.
        """
        return np.empty((self.n_obs, 0)), np.empty((0, 0))

    def total_loglik(self, fit: Fit) -> float:
        return self.n_obs * (self.loglik_unit * fit.loglik + self.loglik_shift)

    def constraint(self) -> Cap | None:
        """A new cap that the caller asked for. Each feedback term has a weight of 1."""
        return None

    def binding_constraint(self, theta: Floats) -> Cap | None:
        cap = self.constraint()
        return cap if cap and cap.room(theta) < _BINDING * cap.limit else None

    def caps(self) -> Caps:
        """The constraint and the cap on feedback, unless the first implies it."""
        outer = self.constraint()
        if not np.count_nonzero(self.feedback) or (
            outer and outer.limit < FEEDBACK_CAP
        ):
            return Caps(outer)
        return Caps(outer, Cap(self.feedback, self.n_free, FEEDBACK_CAP))

    def interior(self, theta: Floats) -> Mask:
        """The parameters that are not on a bound, nor fixed by a cap.

        Several that share a binding constraint can still move along it.
        """
        interior = (self.lower < theta) & (theta < self.upper) | self.held
        if sum(theta[self.feedback].tolist()) > FEEDBACK_CAP - 1e-12:
            interior &= ~self.feedback
        if cap := self.binding_constraint(theta):
            sharing = interior & (cap.gradient(theta) != 0)
            if np.count_nonzero(sharing) == 1:
                interior &= ~sharing
        return interior

    def support(self, fit: Fit) -> Mask:
        """The free parameters and the active terms."""
        support = fit.theta != 0
        support[: self.n_free] = True
        return support

    def supports(self, fits: Sequence[Fit]) -> list[Mask]:
        """The `support` of each, in one pass."""
        masks = np.array([fit.theta for fit in fits], bool).reshape(-1, len(self.lower))
        masks[:, : self.n_free] = True
        return list(masks)

    def n_nonzero(self, fit: Fit) -> int:
        """The d of an information criterion."""
        return self.n_free + int(np.count_nonzero(fit.theta[self.n_free :]))

    def small_subsets(self, allowed: Mask) -> list[Mask]:
        """Subsets of the terms whose fits a path might not reach by its gradient."""
        return []

    def information(
        self, objective: Objective, theta: Floats, index: Ints, outer: Floats
    ) -> Floats | None:
        """Minus the mean Hessian, to the accuracy that inference needs, or else None.

        `outer` is the mean outer product of the scores of the parameters `index`.
        """
        return objective.information(theta, index)

    @abstractmethod
    def objective(self) -> Objective:
        """A new workspace."""

    @abstractmethod
    def start(self, allowed: Mask) -> Floats:
        """Where to begin the QMLE on these parameters."""

    @abstractmethod
    def further_starts(
        self, objective: Objective, best: Fit, allowed: Mask
    ) -> list[Floats]:
        """More starts if there are signs of maxima other than `best`, else none."""
