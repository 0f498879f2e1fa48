"""A fitted variance equation in the caller's units, run over any rows."""

from dataclasses import dataclass

import numpy as np

from .._arch.posed import with_presample
from .._arch.recursion import Recursion, mean_state, spread_terms
from .._arch.terms import Terms
from .._typing import Floats

# The rows of `Equation.weights`, and of a recursion's state.
SQUARE, NEG_SQUARE, VARIANCE = range(3)


@dataclass(frozen=True, eq=False)
class Equation:
    """h_t = omega + covariate terms + sum_i weights[:, i - 1] . state_{t-i}.

    The state of a row is (e^2, e^2 * 1(e < 0), h), and windows are spread over their
    lags. History that is missing takes the training means.
    """

    mu: float
    omega: float
    weights: Floats  # (3, depth)
    covariates: list[tuple[int, int, float]]  # the active ones: column, lag, coef
    state_means: tuple[float, float, float]
    x_means: Floats | None  # if any covariate is active
    first: int  # a recursion in h begins at this row

    @classmethod
    def from_fit(
        cls,
        terms: Terms,
        mu: float,
        omega: float,
        coef: Floats,
        y: Floats,
        X: Floats,
        first: int,
    ) -> "Equation":
        """The equation of these parameters, fitted on `y` and `X`."""
        weights, covariates = spread_terms(terms.kind_table, np.ascontiguousarray(coef))
        x_means = X.sum(axis=0) / len(y) if covariates else None
        return cls(mu, omega, weights, covariates, mean_state(y, mu), x_means, first)

    def rows_needed(self, horizon: int) -> int:
        """The future rows of X that enter the next `horizon` variances."""
        return max([0, *(horizon - lag for _, lag, _ in self.covariates)])

    def variance(self, y: Floats, X: Floats) -> Floats:
        """h_t for each row; where y is NaN, e^2 is replaced by its expectation."""
        return self._filter(y, X)[VARIANCE, self.weights.shape[1] :].copy()

    def simulate(self, y: Floats, X: Floats, innovations: Floats) -> Floats:
        """Overwrite rows of innovations with paths of the returns that follow `y`.

        X goes on past the end of y, by `rows_needed` rows at least.
        """
        depth, horizon = self.weights.shape[1], innovations.shape[1]
        state = np.empty((3, depth + horizon))
        state[:, :depth] = self._filter(y, X)[:, len(y) :]
        self._recursion(X, len(y), state).simulate(innovations)
        innovations += self.mu
        _require_finite(np.isfinite(innovations).all())
        return innovations

    def _filter(self, y: Floats, X: Floats) -> Floats:
        state = np.empty((3, self.weights.shape[1] + len(y)))
        recursion = self._recursion(X, 0, state)
        _require_finite(recursion.filter(y, self.mu, self.state_means, self.first))
        return state

    def _recursion(self, X: Floats, start: int, state: Floats) -> Recursion:
        n_rows = state.shape[1] - self.weights.shape[1]
        drive = np.full(n_rows, self.omega)
        if self.x_means is not None:
            pad = max(0, max(lag for _, lag, _ in self.covariates) - start)
            X = with_presample(X, self.x_means, pad)
            for column, lag, beta in self.covariates:
                drive += beta * X[pad + start - lag :, column][:n_rows]
        return Recursion(self.weights, drive, state)


def _require_finite(is_finite: bool | np.bool_) -> None:
    if not is_finite:
        raise ValueError(
            "The variance overflows: the fitted model is explosive (see persistence_),"
            " or the data are far larger than in the fit. Look fewer rows ahead, or "
            "pass the returns as y."
        )
