"""A fitted variance equation in the caller's units, run over any rows."""

from dataclasses import dataclass

import numpy as np

from .._likelihoods.arch_model import with_presample
from .._likelihoods.recursion import Recursion
from .._likelihoods.terms import Kind, Terms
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
    state_means: Floats
    x_means: Floats
    first: int  # the recursion in h begins at this row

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
        active = np.flatnonzero(coef)
        rows = list(
            zip(terms.table[active].tolist(), coef[active].tolist(), strict=True)
        )
        depth = max((row[2] for row, _ in rows if row[0] != Kind.COVARIATE), default=0)
        weights, covariates = np.zeros((3, depth)), []
        for (kind, source, lag), beta in rows:
            if kind == Kind.LAG:
                weights[source, lag - 1] += beta
            elif kind == Kind.WINDOW:
                weights[source, :lag] += beta / lag
            elif kind == Kind.GARCH:
                weights[VARIANCE, lag - 1] = beta
            else:
                covariates.append((source, lag, beta))
        shocks = y - mu
        square = np.square(shocks).sum()
        neg_square = np.square(np.minimum(shocks, 0.0)).sum()
        state_means = np.array([square, neg_square, square]) / len(y)
        x_means = X.sum(axis=0) / len(y)
        first = first if weights[VARIANCE].any() else 0
        return cls(mu, omega, weights, covariates, state_means, x_means, first)

    def rows_needed(self, horizon: int) -> int:
        """The future rows of X that enter the next `horizon` variances."""
        return max([0, *(horizon - lag for _, lag, _ in self.covariates)])

    def variance(self, y: Floats, X: Floats) -> Floats:
        """h_t for each row; where y is NaN, e^2 is replaced by its expectation."""
        return _finite(self._filter(y, X)[VARIANCE, self.weights.shape[1] :].copy())

    def simulate(self, y: Floats, X: Floats, innovations: Floats) -> Floats:
        """Overwrite rows of innovations with paths of the returns that follow `y`.

        X goes on past the end of y, by `rows_needed` rows at least.
        """
        depth, horizon = self.weights.shape[1], innovations.shape[1]
        state = np.empty((3, depth + horizon))
        state[:, :depth] = self._filter(y, X)[:, len(y) :]
        self._recursion(X, len(y), state).simulate(innovations)
        innovations += self.mu
        return _finite(innovations)

    def _filter(self, y: Floats, X: Floats) -> Floats:
        depth, first = self.weights.shape[1], min(self.first, len(y))
        state = np.empty((3, depth + len(y)))
        state[:, : depth + first] = self.state_means[:, None]
        self._recursion(X, 0, state).filter(y - self.mu, first)
        return state

    def _recursion(self, X: Floats, start: int, state: Floats) -> Recursion:
        n_rows = state.shape[1] - self.weights.shape[1]
        drive = np.full(n_rows, self.omega)
        pad = max([0, *(lag - start for _, lag, _ in self.covariates)])
        X = with_presample(X, self.x_means, pad)
        for column, lag, beta in self.covariates:
            drive += beta * X[pad + start - lag :, column][:n_rows]
        series, places = np.nonzero(self.weights)
        coef = self.weights[series, places]
        return Recursion(series.copy(), places + 1, coef, drive, state)


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise ValueError(
            "The variance overflows: the fitted model is explosive (see persistence_),"
            " or the data are far larger than in the fit. Look fewer rows ahead, or "
            "pass the returns as y."
        )
    return values
