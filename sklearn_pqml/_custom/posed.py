"""The model that presents a user's own likelihood to the solver."""

from functools import partial
from typing import Any

import numpy as np

from .._arguments import unmasked
from .._solver.objective import Objective, PythonObjective
from .._solver.posed import SINGULAR, Fit, Posed
from .._typing import Floats, Ints, Mask
from . import differences
from .likelihood import Likelihood, call_checked, call_on_data, parameter_names


class PosedCustom(Posed):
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
        self.free_names, self.term_names = parameter_names(likelihood, X, y)
        n_params = self.n_free + len(self.term_names)
        self.lower = np.where(np.arange(n_params) < self.n_free, -np.inf, 0.0)
        self.upper = np.full(n_params, np.inf)
        self.feedback, self.usable = np.zeros(n_params, bool), np.ones(n_params, bool)
        self.shift, self.scale = np.zeros(n_params), np.ones(n_params)

        start = np.array(unmasked(call_on_data(likelihood, "start", X, y)), dtype=float)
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
        self._row_unit = unit / self.loglik_unit
        if near is None:
            self._check_derivatives()

    def rescaled(self, fit: Fit) -> "PosedCustom | None":
        """The model with its units measured at `fit`, if that changes them much."""
        other = PosedCustom(self.likelihood, self.X, self.y, self.to_params(fit.theta))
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

    def information(
        self, objective: Objective, theta: Floats, index: Ints, outer: Floats
    ) -> Floats | None:
        # Correlated parameters magnify the error of differences. So take them along
        # directions whose scores are uncorrelated, and of one size.
        size = np.sqrt(np.diag(outer))
        if hasattr(self.likelihood, "hessian") or not size.all():
            return objective.information(theta, index)
        values, vectors = np.linalg.eigh(outer / np.outer(size, size))
        if values[0] <= SINGULAR:
            return objective.information(theta, index)
        directions = np.zeros((len(theta), len(index)))
        directions[index] = vectors / np.sqrt(values) / size[:, None] * self._row_unit
        found = differences.settled(partial(self._along, theta, directions))
        if found is None:
            return None
        back = vectors * np.sqrt(values) * size[:, None] / self._row_unit
        return back @ found @ back.T

    def _along(self, theta: Floats, directions: Floats, step: float) -> Floats:
        """Minus the mean Hessian in these directions, by differences of this step."""
        count = directions.shape[1]
        grid = np.arange(count), np.full(count, step), np.full(count, -np.inf)

        def value(move: Floats) -> Floats:
            point = theta + directions @ move
            is_inside = (point >= self.lower).all()
            return np.array([self.value(point) if is_inside else -np.inf])

        def gradient(move: Floats) -> Floats:
            if value(move)[0] == -np.inf:
                return np.full(count, -np.inf)
            if not hasattr(self.likelihood, "scores"):
                return differences.slopes(value, move, *grid)[0]
            scores = self.scores(theta + directions @ move, np.arange(len(theta)))
            return scores.mean(axis=0) @ directions

        hessian = differences.slopes(gradient, np.zeros(count), *grid)
        return -(hessian + hessian.T) / 2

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
