"""What a fit or a search needs to know of an estimator's hyperparameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import MISSING, dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._arguments import check_integer, check_real, term_positions
from .._caching import remembered
from .._inference.estimate import Estimate
from .._penalties import Penalty, as_penalty, solver_form, term_weights
from .._solver.posed import Fit, Posed
from .._solver.problem import PenaltyForm, Problem
from .._typing import Floats, Ints, Mask
from .._warn import warn

if TYPE_CHECKING:
    from typing_extensions import Self

Data = TypeVar("Data")
Attributes = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Specification(ABC, Generic[Data]):
    """Its fields are hyperparameters, which are checked when they are used."""

    owner: str  # the estimator's name, for messages
    penalty: Penalty | str = "scad"
    terms: Collection[str] | None = None
    tol: float = 1e-8
    max_iter: int = 200

    @classmethod
    def of(cls, estimator: object, **others: Any) -> "Self":
        """With each field that the estimator has as a hyperparameter."""
        values: dict[str, Any] = {
            name: value
            for name in cls.__dataclass_fields__
            if (value := getattr(estimator, name, MISSING)) is not MISSING
        }
        values["owner"] = type(estimator).__name__
        return cls(**(values | others))

    @abstractmethod
    def read(self, X: Any, y: Any) -> Data:
        """The arguments of `fit`, checked and copied."""

    @abstractmethod
    def to_split(self, data: Data) -> tuple[Any, Any]:
        """The X and y, in time order, that a splitter divides."""

    @abstractmethod
    def take(self, data: Data, rows: Ints) -> Data:
        """Those rows of `data`."""

    @abstractmethod
    def pose(self, data: Data) -> Problem:
        """The likelihood on `data`, with its penalty."""

    @abstractmethod
    def held_out_score(
        self, posed: Posed, params: Floats, data: Data, train: Ints, test: Ints
    ) -> float:
        """The `score` on the rows `test` of a fit of `posed`, on the rows `train`."""

    @abstractmethod
    def own_attributes(self, data: Data, posed: Posed, params: Floats) -> Attributes:
        """The fitted attributes of this kind of estimator."""

    def pinned(self, data: Data) -> dict[str, Any]:
        """The hyperparameters whose defaults depend on the sample."""
        return {}

    def penalize(self, posed: Posed) -> Problem:
        tol = check_real("tol", self.tol, 0)
        max_iter = check_integer("max_iter", self.max_iter, 1)
        penalty, form = _checked(self.penalty)
        allowed = self.offered(posed)
        weights = term_weights(penalty, posed.term_names)
        return Problem(posed, form, weights, allowed, tol, min(max_iter, 2**31 - 1))

    def offered(self, posed: Posed) -> Mask:
        """The parameters that neither `terms` nor a given weight keeps out."""
        offered = np.ones(len(posed.lower), bool)
        terms = offered[posed.n_free :]
        if self.terms is not None:
            terms[:] = False
            terms[term_positions("terms", self.terms, posed.term_names)] = True
        if not isinstance(self.penalty, str):
            weights = term_weights(self.penalty, posed.term_names)
            terms &= True if weights is None else weights < np.inf
        return offered

    def finish(
        self,
        data: Data,
        problem: Problem,
        fit: Fit,
        lam: float,
        *,
        penalized: bool = True,
        searched: bool = False,
    ) -> Attributes:
        """Every fitted attribute, with the warnings that the fit deserves."""
        posed = problem.posed
        if not math.isfinite(fit.q):
            raise ValueError(
                "The log-likelihood is not finite at any start. It must be finite "
                "where the terms that are left out are zero."
            )
        penalty = type(_checked(self.penalty)[0]).__name__
        estimate = Estimate.of(
            problem, fit, penalty, lam * penalized, searched, self.offered(posed)
        )
        attributes = {
            **parameter_attributes(posed.free_names, posed.term_names, estimate.params),
            "_estimate": estimate,
            "lam_": lam,
            "n_obs_": posed.n_obs,
            "converged_": fit.violation <= problem.tol,
            "n_iter_": max(fit.n_iter, 1),
            "kkt_violation_": fit.violation,
            **self.own_attributes(data, posed, estimate.params),
        }
        if fit.violation > problem.tol:
            warn_unconverged(f"{self.owner} did not converge", fit, problem)
        return attributes


@remembered
def _checked(penalty: Penalty | str) -> tuple[Penalty, PenaltyForm]:
    """The object of a name is shared between fits, so it must not reach a caller."""
    penalty = as_penalty(penalty)
    return penalty, solver_form(penalty)


def parameter_attributes(
    free_names: tuple[str, ...], term_names: tuple[str, ...], params: Floats
) -> Attributes:
    names = np.array(free_names + term_names, dtype=object)
    return {
        "params_": params.copy(),
        "param_names_": names,
        "term_names_": names[len(free_names) :].copy(),
    }


def warn_unconverged(subject: str, fit: Fit, problem: Problem) -> None:
    remedy = (
        f"Raise max_iter above {problem.max_iter}"
        if fit.n_iter >= problem.max_iter
        else "No step makes progress at this precision: raise tol"
    )
    warn(
        f"{subject}: the first-order conditions are violated by {fit.violation:.3g}, "
        f"and tol is {problem.tol:g}. {remedy}, offer fewer terms, or check the data "
        "for errors and long runs of equal values.",
        ConvergenceWarning,
    )
