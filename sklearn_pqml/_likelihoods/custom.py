"""A user's own likelihood, and the model that presents it to the solver."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import MAX_COUNT
from .._solver.model import Fit, Model
from .._solver.objective import Objective, PythonObjective
from .._typing import Floats, Ints, Mask
from . import differences


class Likelihood(ABC):
    """Base class of a model for :class:`PenalizedQMLE`.

    Write ``parameters``, ``start`` and ``loglik``. In all methods ``theta`` holds the
    free parameters and then the non-negative ones, and ``X`` and ``y`` are what was
    passed to the estimator. A subclass may also define:

    ``scores(theta, X, y)``
        The derivatives of ``loglik``: a row per value, a column per parameter.
    ``hessian(theta, X, y)``
        The matrix of second derivatives of the *sum* of ``loglik``.
    ``predict(theta, X, y)``
        What the estimator's ``predict`` returns; ``y`` may be None.

    Missing derivatives are finite differences, one-sided at the boundary. Given ones
    are compared with finite differences at the start, to catch gross errors.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_pqml import Likelihood, PenalizedQMLE
    >>> class Location(Likelihood):
    ...     def parameters(self, X, y):
    ...         return [], ["beta"]
    ...     def start(self, X, y):
    ...         return [max(y.mean(), 0.0)]
    ...     def loglik(self, theta, X, y):
    ...         return -0.5 * (y - theta[0]) ** 2
    >>> model = PenalizedQMLE(Location(), penalty="lasso", lam=0.5)
    >>> model.fit(None, np.array([1.0, 2.0, 3.0])).coef_.round(6)
    array([1.5])
    """

    @abstractmethod
    def parameters(self, X: Any, y: Any) -> tuple[Sequence[str], Sequence[str]]:
        """Return the names of the free parameters, and of the non-negative ones."""

    @abstractmethod
    def start(self, X: Any, y: Any) -> ArrayLike:
        """Return parameters at which ``loglik`` is finite."""

    @abstractmethod
    def loglik(self, theta: Floats, X: Any, y: Any) -> ArrayLike:
        """Return one value per scored row; ``-inf`` outside the parameter space."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def call_checked(
    likelihood: Likelihood,
    method: str,
    params: Floats,
    X: Any,
    y: Any,
    shape: tuple[int, ...] | None,
) -> Floats:
    """Call `loglik`, `scores` or `hessian`; `shape` None stands for any row count."""
    where = f"{type(likelihood).__name__}.{method}"
    try:
        with np.errstate(all="ignore"):
            result = getattr(likelihood, method)(params.copy(), X, y)
    except Exception as error:
        raise ValueError(
            f"{where} raised {type(error).__name__}: {error} (at theta = {params}). "
            "Outside the parameter space, loglik should return -inf."
        ) from error
    values = np.asarray(result)
    if values.dtype.kind not in "fiu":
        raise ValueError(f"{where} must return real numbers, got {result!r:.60}.")
    values = values.astype(float, copy=False)
    is_loglik = method == "loglik"
    if is_loglik and values.size == 1 and values.item() == -np.inf:
        return np.full(shape or 1, -np.inf)
    if values.shape != shape and (shape or values.ndim != 1 or not values.size):
        raise ValueError(
            f"{where} returned shape {values.shape}, but must return "
            + (f"shape {shape}." if shape else "one value per row, not their sum.")
        )
    if not np.all(values < np.inf if is_loglik else np.isfinite(values)):
        raise ValueError(
            f"{where} returned NaN or infinity at theta = {params}. Check the data "
            "for NaN. Outside the parameter space, loglik should return -inf."
        )
    return values


class CustomModel(Model):
    """The solver sees rows and scores whose spread is about 1 at the parameters `near`.

    Those are the likelihood's own start by default. Inference needs the likelihood at
    its own size, and so does not `normalize` it.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        X: Any,
        y: Any,
        near: Floats | None = None,
        *,
        normalize: bool = True,
    ) -> None:
        self.likelihood, self.X, self.y = likelihood, X, y
        self.free_names, self.term_names = _names(likelihood, X, y)
        n_params = self.n_free + len(self.term_names)
        self.lower = np.where(np.arange(n_params) < self.n_free, -np.inf, 0.0)
        self.feedback, self.usable = np.zeros(n_params, bool), np.ones(n_params, bool)
        self.shift, self.scale = np.zeros(n_params), np.ones(n_params)

        start = np.array(likelihood.start(X, y), dtype=float)
        owner = type(likelihood).__name__
        if start.shape != (n_params,) or not np.all(
            (start >= self.lower) & np.isfinite(start)
        ):
            raise ValueError(
                f"{owner}.start must return {n_params} finite numbers, one per name, "
                f"and none below zero for a non-negative parameter; got {start}."
            )
        rows = call_checked(likelihood, "loglik", start, X, y, None)
        if not np.isfinite(rows).all():
            raise ValueError(
                f"{owner}.loglik is -inf at its start, {start}. Start inside the "
                "parameter space."
            )
        self.n_obs = len(rows)
        point = start if near is None else near
        unit, self.scale, self.step = differences.calibrate(
            self._rows, point, self.lower
        )
        self.penalty_scale = self.size_scale = self.scale[self.n_free :]
        self._start, self._near = start / self.scale, point / self.scale
        self.loglik_unit = unit if normalize else 1.0
        if near is None:
            self._check_derivatives()

    def rescaled(self, fit: Fit) -> "CustomModel | None":
        """The model with its units measured at `fit`, if that changes them much."""
        other = CustomModel(self.likelihood, self.X, self.y, self.to_params(fit.theta))
        ratios = np.append(
            other.scale / self.scale, other.loglik_unit / self.loglik_unit
        )
        return other if np.abs(np.log2(ratios)).max() > 3 else None

    def objective(self) -> Objective:
        return PythonObjective(self, len(self.lower))

    def start(self, allowed: Mask) -> Floats:
        return self._near * allowed

    def further_starts(
        self, objective: Objective, best: Fit, allowed: Mask
    ) -> list[Floats]:
        # Nothing is known of this likelihood's shape, so zero is always tried too.
        return [self._start * (self.lower < 0), self._start * allowed]

    # What PythonObjective calls.

    def value(self, theta: Floats) -> float:
        return float(self._rows(theta).mean())

    def scores(self, theta: Floats, index: Ints) -> Floats:
        if not hasattr(self.likelihood, "scores"):
            return differences.slopes(self._rows, theta, index, self.step, self.lower)
        scores = self._call("scores", theta, (self.n_obs, len(theta)))
        return scores[:, index] * self.scale[index]

    def curvature(self, theta: Floats, index: Ints, observed: bool) -> Floats:
        if hasattr(self.likelihood, "hessian"):
            hessian = self._call("hessian", theta, (len(theta), len(theta)))
            hessian = hessian * np.outer(self.scale, self.scale) / self.n_obs
            hessian = hessian[np.ix_(index, index)]
        else:
            hessian = self._differenced_hessian(theta, index, index)
        information = -(hessian + hessian.T) / 2
        if observed:
            return information
        size = np.sqrt(np.abs(np.diag(information))) + 1e-6
        values, vectors = np.linalg.eigh(information / np.outer(size, size))
        vectors = vectors * size[:, None]
        return (vectors * np.maximum(np.abs(values), 1e-8)) @ vectors.T

    def _differenced_hessian(self, theta: Floats, rows: Ints, columns: Ints) -> Floats:
        def gradient(point: Floats) -> Floats:
            if self.value(point) == -np.inf:
                return np.full(len(rows), -np.inf)
            return self.scores(point, rows).mean(axis=0)

        # Differences of differences need longer steps.
        step = self.step * (1 if hasattr(self.likelihood, "scores") else 10)
        return differences.slopes(gradient, theta, columns, step, self.lower)

    def _check_derivatives(self) -> None:
        """Wrong ones would give a wrong estimate or error that looks converged."""
        theta, index = self._start, np.arange(len(self._start))
        pairs = {}
        if hasattr(self.likelihood, "scores"):
            slopes = differences.slopes(self._rows, theta, index, self.step, self.lower)
            pairs["scores"] = self.scores(theta, index), slopes
        if hasattr(self.likelihood, "hessian"):
            # A sample of its columns, as each costs a whole gradient.
            some = np.unique(np.linspace(0, index[-1], 8).astype(np.intp))
            given = -self.curvature(theta, index, True)[:, some]
            pairs["hessian"] = given, self._differenced_hessian(theta, index, some)
        for method, (given, expected) in pairs.items():
            # Wide enough for a kink at the start.
            error, size = (np.abs(m).mean(axis=0) for m in (given - expected, expected))
            if np.any(error > 0.1 * size + 1e-4):
                raise ValueError(
                    f"{type(self.likelihood).__name__}.{method} disagrees with finite "
                    "differences of loglik at the start. Check its sign and order "
                    "(scores are per row, the Hessian is of the sum), or remove it."
                )

    def _rows(self, theta: Floats) -> Floats:
        return self._call("loglik", theta, (self.n_obs,))

    def _call(self, method: str, theta: Floats, shape: tuple[int, ...]) -> Floats:
        params = self.scale * theta
        values = call_checked(self.likelihood, method, params, self.X, self.y, shape)
        return values / self.loglik_unit


def _names(
    likelihood: Likelihood, X: Any, y: Any
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    groups = likelihood.parameters(X, y)
    if (
        isinstance(groups, (tuple, list))
        and len(groups) == 2
        and all(np.ndim(group) == 1 for group in groups)
    ):
        names = [*groups[0], *groups[1]]
        is_text = all(isinstance(name, str) for name in names)
        if is_text and 0 < len(set(names)) == len(names) <= MAX_COUNT:
            return tuple(map(str, groups[0])), tuple(map(str, groups[1]))
    raise ValueError(
        f"{type(likelihood).__name__}.parameters must return two lists of distinct "
        f"names, the free and the non-negative ones, 1 to {MAX_COUNT:,} in all; got "
        f"{groups!r:.200}."
    )
