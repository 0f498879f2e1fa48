"""The ARCH likelihood on a sample, free of the caller's units."""

import math

import numpy as np

from .._solver.objective import Objective
from .._solver.posed import Fit, Posed
from .._typing import Floats, Mask
from .design import Design
from .objective import ARCHObjective
from .starts import starts_for
from .terms import Series

OMEGA_FLOOR = 1e-8  # times the variance of y


class PosedARCH(Posed):
    """The solver sees y over its standard deviation, and each covariate over its mean.

    Rows before `first` are not scored. `unusable` marks columns of X.
    """

    def __init__(
        self,
        y: Floats,
        X: Floats,
        design: Design,
        *,
        standardize: bool = True,
        unusable: Mask | None = None,
    ) -> None:
        terms, first, fit_mean = design.terms, design.first, design.fit_mean
        self.design, self.layout = design, design.layout
        self.terms, self.first, self.fit_mean = terms, first, fit_mean
        self.free_names = self.layout.free_names
        self.term_names = terms.names
        self.n_obs = len(y) - first
        n_free, n_params = self.n_free, self.n_free + len(terms.names)

        mean = float(y.sum()) / len(y)
        self.y = y - mean
        variance = float(np.square(self.y).sum()) / len(y)
        # Without mu, a mean far from zero sets the size of h, and so of the gradient.
        unit = variance if fit_mean or mean**2 < 4 * variance else variance + mean**2
        np.multiply(self.y if fit_mean else y, 1 / math.sqrt(unit), out=self.y)
        self.loglik_shift = -0.5 * math.log(2 * math.pi * unit)
        self.omega_floor = OMEGA_FLOOR * variance
        self.shift, self.scale = np.zeros(n_params), np.ones(n_params)
        self.lower, self.size_scale = np.zeros(n_params), np.ones(len(terms.names))
        self.scale[self.layout.omega] = unit
        self.lower[self.layout.omega] = OMEGA_FLOOR * (variance / unit)
        if fit_mean:
            self.shift[0], self.scale[0] = mean, math.sqrt(unit)
            self.lower[0] = -np.inf
        self.feedback, self.usable = np.zeros(n_params, bool), np.ones(n_params, bool)
        self.feedback[n_free:] = terms.is_garch

        self.factor = terms.averaging.copy()
        self.X = X
        covariates = terms.is_covariate.nonzero()[0]
        if len(covariates):
            columns, means = terms.column[covariates], X.mean(axis=0)
            self.factor[covariates] = 1 / np.where(means > 0, means, 1.0)[columns]
            self.scale[n_free + covariates] = unit * self.factor[covariates]
            self.size_scale[covariates] = unit / variance
            self.X = with_presample(X, means, int(terms.span[covariates].max()) - first)
            self.usable[n_free + covariates] = [
                self._varies(j) for j in covariates.tolist()
            ]
            if unusable is not None:
                self.usable[n_free + covariates] &= ~unusable[columns]
        if not fit_mean and not y[:-1].min() < 0 < y[:-1].max():
            # With shocks of one sign, a neg term is zero or a copy of its twin.
            is_neg = terms.series == Series.NEG
            self.usable[n_free:] &= ~is_neg
        self.penalty_scale = self.size_scale if standardize else self.scale[n_free:]

    def _varies(self, term: int) -> bool:
        """Whether a covariate's term differs from a constant on the scored rows."""
        column, lag = self.terms.column[term], self.terms.span[term]
        values = self.X[: len(self.X) - lag, column][-self.n_obs :]
        return values[0] != values[-1] or values.min() != values.max()

    def objective(self) -> ARCHObjective:
        return ARCHObjective(
            self.y,
            np.asfortranarray(self.X),
            self.terms.kind_table,
            self.factor,
            self.first,
            self.fit_mean,
        )

    def split(self, params: Floats) -> tuple[float, float, Floats]:
        """mu, omega and beta."""
        mu = float(params[0]) if self.fit_mean else 0.0
        return mu, float(params[self.layout.omega]), params[self.n_free :]

    def start(self, allowed: Mask) -> Floats:
        return starts_for(self.terms, allowed.tobytes()).first.copy()

    def further_starts(
        self, objective: Objective, best: Fit, allowed: Mask
    ) -> list[Floats]:
        assert isinstance(objective, ARCHObjective)
        return list(
            starts_for(self.terms, allowed.tobytes()).further(objective, best.theta)
        )

    def small_subsets(self, allowed: Mask) -> list[Mask]:
        return starts_for(self.terms, allowed.tobytes()).small_subsets()


def with_presample(X: Floats, means: Floats, n_rows: int) -> Floats:
    """X after `n_rows` rows of `means`."""
    if n_rows <= 0:
        return X
    padded = np.empty((n_rows + len(X), X.shape[1]), order="F")
    padded[:n_rows], padded[n_rows:] = means, X
    return padded
