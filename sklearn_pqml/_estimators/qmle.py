"""The estimator of a user's own likelihood."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags, _safe_indexing
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import validate_data

from .._custom.likelihood import Likelihood, call_checked
from .._custom.posed import PosedCustom
from .._input import widened
from .._penalties import Penalty
from .._solver.posed import Fit
from .._solver.problem import Problem
from .._typing import Floats, Ints
from .base import weighted_mean
from .inference import InferenceMixin

Data = tuple[Any, Any]
_MAX_RESCALINGS = 12


class PenalizedQMLE(InferenceMixin):
    """Penalized quasi-likelihood for any model with non-negative parameters.

    It maximizes ``Q = L - n * sum_j p(beta_j; lam)`` with the solver of the ARCH
    estimators, and works in :class:`PenalizedARCHCV` with every search. The penalty
    acts on the non-negative parameters, the *terms*, in the likelihood's own units.
    ``X`` and ``y`` reach the likelihood as they were given, but for lists, which become
    arrays, and float32, which becomes float64.

    Parameters
    ----------
    likelihood : Likelihood
        The model.
    penalty : {"scad", "lasso", "hard", "mcp"} or Penalty, default="scad"
        The penalty on each term.
    lam : float or None, default=None
        Its strength. 0 gives the QMLE, and None is ``sqrt(log(n) / n)``.
    post_estimate : bool, default=False
        Whether to refit the selected terms without a penalty.
    terms : list of str, default=None
        Allow only these terms.
    tol : float, default=1e-8
        The largest violation of the first-order conditions of ``Q / n`` that counts
        as converged, with each parameter in units of one over its score's spread.
    max_iter : int, default=200
        The most steps from each start.
    warm_start : bool, default=False
        Whether to begin from the previous fit, in place of the usual starts.

    Attributes
    ----------
    params_, param_names_ : ndarray of shape (n_params,)
        The free parameters, and then the terms.
    coef_, term_names_, support_ : ndarray of shape (n_terms,)
        The terms alone, and which of them are not zero.
    selected_terms_ : list of str
        The names of those.
    lam_, loglik_, aic_, hqic_, bic_, kkt_violation_ : float
        As in :class:`PenalizedARCHRegressor`.
    n_obs_, n_iter_ : int
        The number of values that ``loglik`` returns, and of iterations.
    converged_ : bool
        Whether ``kkt_violation_`` is at most ``tol``.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_pqml import Likelihood, PenalizedQMLE
    >>> class Regression(Likelihood):
    ...     def parameters(self, X, y):
    ...         return ["intercept"], ["a", "b", "c"]
    ...     def start(self, X, y):
    ...         return [y.mean(), 0.0, 0.0, 0.0]
    ...     def loglik(self, theta, X, y):
    ...         return -0.5 * (y - theta[0] - X @ theta[1:]) ** 2
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(500, 3))
    >>> y = 2 * X[:, 1] + rng.normal(size=500)
    >>> PenalizedQMLE(Regression()).fit(X, y).selected_terms_
    ['b']
    """

    _likelihood: Likelihood
    _data: Data

    def __init__(
        self,
        likelihood: Likelihood,
        *,
        penalty: Penalty | str = "scad",
        lam: float | None = None,
        post_estimate: bool = False,
        terms: Sequence[str] | None = None,
        tol: float = 1e-8,
        max_iter: int = 200,
        warm_start: bool = False,
    ) -> None:
        self.likelihood = likelihood
        self.penalty = penalty
        self.lam = lam
        self.post_estimate = post_estimate
        self.terms = terms
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start

    @available_if(lambda self: hasattr(self.likelihood, "predict"))
    def predict(self, X: Any, y: Any = None) -> Any:
        """Return the likelihood's ``predict`` at the fitted parameters.

        Parameters
        ----------
        X, y : object
            Handed on to the likelihood.

        Returns
        -------
        object
            Whatever it returns.
        """
        data = self._read_new(X, y)
        likelihood: Any = self._likelihood
        return likelihood.predict(self.params_.copy(), *data)

    def score(
        self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean log-likelihood at the fitted parameters.

        Parameters
        ----------
        X, y : object
            Handed on to the likelihood.
        sample_weight : array-like, default=None
            A weight for each value that ``loglik`` returns.

        Returns
        -------
        float
            The mean; higher is better.
        """
        data = self._read_new(X, y)
        rows = call_checked(self._likelihood, "loglik", self.params_, *data, None)
        return weighted_mean(rows, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.no_validation = True
        return tags

    def _read(self, X: Any, y: Any) -> Data:
        if X is None and y is None:
            raise ValueError("PenalizedQMLE needs data, but X and y are both None.")
        return _own_copy(X), _own_copy(y)

    def _read_new(self, X: Any, y: Any) -> Data:
        self._check_fitted()
        if X is not None and hasattr(self, "n_features_in_"):
            validate_data(self, X, reset=False, skip_check_array=True)
        return self._read(X, y)

    def _n_rows(self, data: Data) -> int:
        return np.shape(data[0] if data[1] is None else data[1])[0]

    def _take(self, data: Data, rows: Ints) -> Data:
        X, y = (None if part is None else _safe_indexing(part, rows) for part in data)
        return X, y

    def _make_model(self, data: Data) -> PosedCustom:
        if not isinstance(self.likelihood, Likelihood):
            raise ValueError(
                "likelihood must be an instance of a subclass of "
                f"sklearn_pqml.Likelihood, got {self.likelihood!r}."
            )
        return PosedCustom(copy.deepcopy(self.likelihood), *data)

    def _pose(self, data: Data) -> Problem:
        # Units measured at a poor start would make tol mean nothing at the estimate.
        posed = self._make_model(data)
        problem = self._penalize(posed)
        for _ in range(_MAX_RESCALINGS):
            fit = problem.qmle
            if (rescaled := posed.rescaled(fit)) is None:
                break
            other = self._penalize(rescaled)
            # A perfect fit has no scale of its own, and only rounding is left to chase.
            moved = posed.to_theta(rescaled.to_params(other.qmle.theta)) - fit.theta
            is_lost = fit.violation <= problem.tol < other.qmle.violation
            if is_lost and np.abs(moved).max() < 1e-6:
                break
            posed, problem = rescaled, other
        return problem

    def _fitted_model(self) -> PosedCustom:
        return PosedCustom(self._likelihood, *self._data, self.params_, normalize=False)

    def _attributes(
        self, data: Data, posed: PosedCustom, params: Floats
    ) -> dict[str, Any]:
        attributes: dict[str, Any] = {"_likelihood": posed.likelihood, "_data": data}
        if len(getattr(data[0], "shape", ())) == 2:
            attributes["n_features_in_"] = data[0].shape[1]
        columns = list(getattr(data[0], "columns", ()))
        if columns and all(isinstance(name, str) for name in columns):
            attributes["feature_names_in_"] = np.array(columns, dtype=object)
        return attributes

    def _held_out_score(
        self, posed: PosedCustom, fit: Fit, data: Data, train: Ints, test: Ints
    ) -> float:
        params, held_out = posed.to_params(fit.theta), self._take(data, test)
        return call_checked(posed.likelihood, "loglik", params, *held_out, None).mean()


def _own_copy(data: Any) -> Any:
    """A copy for the likelihood; arrays are read-only, as it is called many times."""
    owned = np.array(data) if isinstance(data, list) else copy.deepcopy(data)
    owned = widened(owned)
    if isinstance(owned, np.ndarray):
        owned.flags.writeable = False
    return owned
