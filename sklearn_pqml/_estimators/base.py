"""What every estimator shares: from hyperparameters to a fit, and to its attributes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning, NotFittedError

from .._arguments import check_flag, check_integer, check_real, term_positions
from .._criteria import CRITERIA
from .._penalties import Penalty, as_penalty, solver_form, term_weights
from .._solver.newton import FEEDBACK_CAP
from .._solver.posed import Fit, Posed
from .._solver.problem import Problem
from .._storage import Storable
from .._typing import Floats, Ints, Mask
from .._warn import warn

if TYPE_CHECKING:
    from typing_extensions import Self


@dataclass(frozen=True, eq=False)
class Estimate:
    """What later calls need to know of a fit, whatever `set_params` has done since.

    Arrays span all parameters. They are in the caller's units, so that a stored model
    does not depend on how the solver scales.
    """

    allowed: Mask  # parameters that the fit could use
    interior: Mask  # parameters that are not on a bound
    penalty: str  # its class name
    penalized: bool  # False for a QMLE, post-estimation included
    searched: bool  # whether a search on these data chose the allowed terms
    penalty_slope: Floats  # p' at the estimate: the d of Theorem 2
    penalty_curvature: Floats  # p'': its Sigma
    tol: float
    max_iter: int


class BasePenalized(Storable, ABC):
    """A subclass reads its data, poses its model, and adds its own attributes."""

    _records: ClassVar[dict[str, type]] = {"_estimate": Estimate}
    # Ask for the returns in predict, so that a Pipeline hands them on under routing.
    __metadata_request__predict: ClassVar[dict[str, bool]] = {"y": True}

    penalty: Penalty | str
    lam: float | None
    post_estimate: bool
    terms: Any
    tol: float
    max_iter: int
    warm_start: bool

    _estimate: Estimate
    coef_: Floats
    params_: Floats
    param_names_: np.ndarray
    term_names_: np.ndarray
    lam_: float
    loglik_: float
    n_obs_: int

    @abstractmethod
    def _read(self, X: Any, y: Any) -> Any:
        """The arguments of `fit`, checked and copied."""

    @abstractmethod
    def _make_model(self, data: Any) -> Posed:
        """The likelihood that the hyperparameters ask for, on `data`."""

    @abstractmethod
    def _fitted_model(self) -> Posed:
        """The likelihood that was fitted."""

    @abstractmethod
    def _attributes(self, data: Any, posed: Any, params: Floats) -> dict[str, Any]:
        """The fitted attributes of this kind of estimator."""

    @abstractmethod
    def _n_rows(self, data: Any) -> int:
        """How many rows a splitter may divide."""

    @abstractmethod
    def _take(self, data: Any, rows: Ints) -> Any:
        """Those rows of `data`."""

    @abstractmethod
    def _held_out_score(
        self, posed: Any, fit: Fit, data: Any, train: Ints, test: Ints
    ) -> float:
        """The `score` on the rows `test` of a fit of `model` on the rows `train`."""

    def _pinned(self, posed: Any) -> dict[str, Any]:
        """Hyperparameters whose defaults depended on the sample."""
        return {}

    def fit(self, X: Any, y: Any = None) -> "Self":
        """Maximize the penalized quasi-likelihood.

        A fit that fails or is interrupted leaves the estimator as it was.

        Parameters
        ----------
        X : array-like or None
            The covariates; for pure ARCH, the returns or None.
        y : array-like of shape (n_rows,), default=None
            The returns, unless X holds them.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(self._read(X, y))

    def set_params(self, **params: Any) -> "Self":
        """Set parameters, as in scikit-learn.

        A key such as ``penalty__a`` turns a penalty's name into its object.
        """
        if any(key.startswith("penalty__") for key in params):
            params["penalty"] = as_penalty(params.get("penalty", self.penalty))
        return super().set_params(**params)

    def _fit(self, data: Any) -> "Self":
        lam = self.lam
        if lam is not None:
            lam = check_real("lam", lam, 0, closed=True)
        post_estimate = check_flag("post_estimate", self.post_estimate)
        problem = self._pose(data)
        if lam is None:
            lam = math.sqrt(math.log(problem.posed.n_obs) / problem.posed.n_obs)
        fit = problem.penalized(lam, self._previous(problem.posed))
        if post_estimate and lam > 0:
            # Both stages must converge for the result to be what was asked for.
            refit = problem.confirm(fit)
            fit = refit._replace(violation=max(fit.violation, refit.violation))
        return self._adopt(data, problem, fit, lam, penalized=not post_estimate)

    def _pose(self, data: Any) -> Problem:
        return self._penalize(self._make_model(data))

    def _penalize(self, posed: Posed) -> Problem:
        tol = check_real("tol", self.tol, 0)
        max_iter = check_integer("max_iter", self.max_iter, 1)
        check_flag("warm_start", self.warm_start)
        penalty = as_penalty(self.penalty)
        form = solver_form(penalty)
        allowed = np.ones(len(posed.lower), bool)
        if self.terms is not None:
            terms = allowed[posed.n_free :]
            terms[:] = False
            terms[term_positions("terms", self.terms, posed.term_names)] = True
        weights = term_weights(penalty, posed.term_names)
        return Problem(posed, form, weights, allowed, tol, min(max_iter, 2**31 - 1))

    def _previous(self, posed: Posed) -> Floats | None:
        """The last fit as a start, if one is wanted and has the same parameters."""
        if not (self.warm_start and self.__sklearn_is_fitted__()):
            return None
        if tuple(self.param_names_) != posed.free_names + posed.term_names:
            return None
        # After a change of units, the last fit would be a wild start.
        theta = posed.to_theta(self.params_)
        return theta if np.abs(theta).max() < 1e3 else None

    def _adopt(
        self,
        data: Any,
        problem: Problem,
        fit: Fit,
        lam: float,
        *,
        penalized: bool,
        searched: bool = False,
    ) -> "Self":
        """Set every fitted attribute at once, after all that can fail."""
        posed, n_free = problem.posed, problem.posed.n_free
        if not math.isfinite(fit.q):
            raise ValueError(
                "The log-likelihood is not finite at any start. It must be finite "
                "where the terms that are left out are zero."
            )
        params = posed.to_params(fit.theta)
        names = np.array(posed.free_names + posed.term_names, dtype=object)
        support = fit.theta[n_free:] != 0
        loglik, n_nonzero = posed.total_loglik(fit), posed.n_nonzero(fit)
        attributes = {
            "_estimate": self._record(
                problem, fit, lam if penalized else 0.0, searched
            ),
            "params_": params,
            "param_names_": names,
            "coef_": params[n_free:].copy(),
            "term_names_": names[n_free:].copy(),
            "support_": support,
            "selected_terms_": names[n_free:][support].tolist(),
            "lam_": lam,
            "loglik_": loglik,
            "n_obs_": posed.n_obs,
            "converged_": fit.violation <= problem.tol,
            "n_iter_": max(fit.n_iter, 1),
            "kkt_violation_": fit.violation,
            **{f"{k}_": f(loglik, n_nonzero, posed.n_obs) for k, f in CRITERIA.items()},
            **self._attributes(data, posed, params),
        }
        if fit.violation > problem.tol:
            warn_unconverged(f"{type(self).__name__} did not converge", fit, problem)
        replace_fit(self, attributes)
        return self

    def _record(
        self, problem: Problem, fit: Fit, lam: float, searched: bool
    ) -> Estimate:
        posed, n_free = problem.posed, problem.posed.n_free
        interior = fit.theta > posed.lower
        if fit.theta[posed.feedback].sum() > FEEDBACK_CAP - 1e-12:
            interior &= ~posed.feedback
        slope, curvature = derivatives = np.zeros((2, len(fit.theta)))
        for order in (1, 2) if lam > 0 else ():
            values = problem.penalty(fit.theta[n_free:], lam, order)
            values *= posed.loglik_unit / posed.scale[n_free:] ** order
            derivatives[order - 1, n_free:] = values * interior[n_free:]
        return Estimate(
            problem.allowed,
            interior,
            type(as_penalty(self.penalty)).__name__,
            lam > 0,
            searched,
            slope,
            curvature,
            problem.tol,
            problem.max_iter,
        )

    def __sklearn_is_fitted__(self) -> bool:
        return "_estimate" in vars(self)

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(
                f"This {type(self).__name__} instance is not fitted yet. Call 'fit' "
                "with appropriate arguments before using this estimator."
            )


def replace_fit(estimator: Any, attributes: dict[str, Any]) -> None:
    """Swap in the attributes of a new fit in one step, which Ctrl-C cannot split."""
    optional = ("feature_names_in_", "n_features_in_")
    kept = {key: value for key, value in vars(estimator).items() if key not in optional}
    estimator.__dict__ = kept | attributes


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


def weighted_mean(values: Floats, weights: ArrayLike | None) -> float:
    """The mean that `score` returns."""
    if weights is None:
        return float(values.mean())
    w = np.asarray(weights, dtype=float)
    if w.shape != values.shape or not (np.all((w >= 0) & (w < np.inf)) and w.any()):
        raise ValueError(
            f"sample_weight must be {len(values)} finite weights, one per scored row, "
            "none negative and not all zero."
        )
    return float(np.average(values[w > 0], weights=w[w > 0]))
