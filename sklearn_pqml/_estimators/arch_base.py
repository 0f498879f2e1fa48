"""Fitting and predicting with the ARCH likelihood."""

import math
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.utils import Tags

from .._arch.design import Design
from .._arch.offer import check_distinct, list_terms, make_offer
from .._arch.posed import OMEGA_FLOOR, PosedARCH
from .._arch.terms import Series, Terms
from .._arguments import check_choice, check_flag, check_integer, listed
from .._forecasting.equation import Equation
from .._input import (
    Block,
    History,
    Sample,
    check_variation,
    join_history,
    read_block,
    read_training,
    unusable_covariates,
    warn_of_look_ahead,
)
from .._solver.posed import Fit
from .._typing import Floats, Ints, Mask
from .._warn import warn
from .base import BasePenalized, weighted_mean
from .migration import design_from_v1

_MIN_SCORED_ROWS = 5


class BaseARCH(RegressorMixin, BasePenalized):
    _records: ClassVar[dict[str, type]] = {
        **BasePenalized._records,
        "_sample": Sample,
        "_design": Design,
    }
    _role: ClassVar[Literal["series", "covariates"]]

    lags: Any
    windows: Any
    leverage: bool
    garch_lags: Any
    fit_mean: bool
    presample: str
    hold_back: int | None

    _sample: Sample
    _design: Design
    mu_: float
    omega_: float
    persistence_: float
    conditional_variance_: Floats
    std_resid_: Floats

    def predict(self, X: Any, y: Any = None) -> Floats:
        """Return the conditional variance of each row.

        Row ``t`` uses the returns before ``t`` and nothing later. Lags for the first
        rows come from the training sample. Where returns are not known, each squared
        shock is replaced by its expectation, so the rows are multi-step forecasts.

        Parameters
        ----------
        X : array-like or None
            As in ``fit``.
        y : array-like of shape (n_rows,), default=None
            The returns of these rows, if they are known and X does not hold them.

        Returns
        -------
        ndarray of shape (n_rows,)
            Variances, in the order of the rows given.
        """
        variance, history = self._filter(self._read_block(X, y))
        return variance[history.places]

    def score(
        self, X: Any, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean one-step Gaussian log-likelihood; higher is better.

        This is not R², which would compare variances with returns.

        Parameters
        ----------
        X : array-like or None
            As in ``fit``.
        y : array-like of shape (n_rows,), default=None
            The returns, unless X holds them.
        sample_weight : array-like of shape (n_rows,), default=None
            Weights of the rows in the mean.

        Returns
        -------
        float
            The mean over the rows given.
        """
        block = self._read_held_out(X, y)
        if sample_weight is not None:
            sample_weight = block.from_caller(sample_weight, "sample_weight")
        rows = _gaussian_logliks(block.y - self.mu_, self._variance(block))
        return weighted_mean(rows, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True
        tags.input_tags.positive_only = self._role == "covariates"
        tags.target_tags.required = self._role == "covariates"
        return tags

    def _migrated(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        if "_design" in state:
            state["_design"] = design_from_v1(state)
        return super()._migrated(state, version)

    def _read(self, X: Any, y: Any) -> Sample:
        return read_training(X, y, role=self._role, owner=type(self).__name__)

    def _read_block(self, X: Any, y: Any, need_y: bool = False) -> Block:
        self._check_fitted()
        return read_block(X, y, self._sample, owner=type(self).__name__, need_y=need_y)

    def _read_held_out(self, X: Any, y: Any) -> Block:
        block = self._read_block(X, y, need_y=True)
        if self._begins_earlier(block):
            warn(
                f"The rows to score begin at {block.describe_row(0)}, before the "
                "training sample, so the model has seen their future. Cross-validate "
                "with TimeSeriesSplit, on data sorted oldest first."
            )
        return block

    def _n_rows(self, data: Sample) -> int:
        return len(data.y)

    def _take(self, data: Sample, rows: Ints) -> Sample:
        return data.take(rows)

    def _make_model(self, data: Sample) -> PosedARCH:
        n_rows = len(data.y)
        columns = self._column_names(data)
        terms = list_terms(
            make_offer(
                n_rows,
                lags=self.lags,
                windows=self.windows,
                leverage=self.leverage,
                garch_lags=self.garch_lags,
                columns=columns,
                x_lags=getattr(self, "x_lags", 0),
            )
        )
        check_distinct(("mu", "omega", *terms.names))
        first = self._first_scored_row(terms, n_rows)
        fit_mean = check_flag("fit_mean", self.fit_mean)
        standardize = check_flag("standardize", getattr(self, "standardize", True))
        scored = data.y[first:]
        if scored[0] == scored[-1] and scored.min() == scored.max():
            check_variation(data.take(slice(first, None)), "The scored part of y")
        if len(terms.names) >= len(scored):
            warn(
                f"The model offers {len(terms.names)} terms for {len(scored)} scored "
                "rows, so it can fit noise. Offer fewer terms, or pass more rows."
            )
        unusable = None
        if columns:
            unusable = unusable_covariates(data.X, columns)
            if not terms.span[terms.is_covariate].all():
                warn_of_look_ahead(data.y, data.X, columns)
        posed = PosedARCH(
            data.y,
            data.X,
            Design(terms, first, n_rows, fit_mean),
            standardize=standardize,
            unusable=unusable,
        )
        if not posed.usable.all():
            _warn_of_idle_terms(posed, unusable)
        return posed

    def _column_names(self, data: Sample) -> tuple[str, ...]:
        if self._role == "series":
            return ()
        return data.names or tuple(f"x{j}" for j in range(data.X.shape[1]))

    def _first_scored_row(self, terms: Terms, n_rows: int) -> int:
        presample = check_choice("presample", self.presample, ("condition", "mean"))
        first = least = terms.reach if presample == "condition" else 0
        if self.hold_back is not None:
            first = check_integer("hold_back", self.hold_back, 0)
            if first < least:
                raise ValueError(
                    f"hold_back must be at least the longest lag, {least}, got "
                    f"{first}. Raise it, or use presample='mean'."
                )
        if n_rows - first < _MIN_SCORED_ROWS:
            raise ValueError(
                f"Too few rows: of {n_rows}, the first {first} only feed the lags or "
                f"are held back, and at least {_MIN_SCORED_ROWS} must be left to "
                "score. Pass a longer series, or lower lags or hold_back."
            )
        return first

    def _pinned(self, posed: PosedARCH) -> dict[str, Any]:
        if self.lags is not None:
            return {}
        return {"lags": len(_plain_lags(posed.terms))}

    def _attributes(
        self, data: Sample, posed: PosedARCH, params: Floats
    ) -> dict[str, Any]:
        terms = posed.terms
        mu, omega, coef = posed.split(params)
        equation = Equation.from_fit(
            terms, mu, omega, coef, data.y, data.X, posed.first
        )
        variance = equation.variance(data.y, data.X)
        lowest = posed.first + int(variance[posed.first :].argmin())
        if variance[lowest] < 100 * posed.omega_floor:
            warn(
                f"The conditional variance collapses to {variance[lowest]:.3g} at "
                f"{data.describe_row(lowest)}, near its floor of {OMEGA_FLOOR:g} times "
                "the variance of y, and the estimates rest on that floor. The cause is "
                "a run of equal returns, as on a pegged rate or a stale price, or one "
                "huge return: check the data, and leave out those rows."
            )
        lags = _plain_lags(terms)
        attributes = {
            "_design": posed.design,
            "mu_": mu,
            "omega_": omega,
            "persistence_": float((coef * terms.shares()).sum()),
            "selected_lags_": lags[coef[: len(lags)] > 0].tolist(),
            "n_features_in_": data.n_features,
            **row_attributes(data, mu, variance),
        }
        if data.names is not None:
            attributes["feature_names_in_"] = np.array(data.names, dtype=object)
        return attributes

    def _terms(self) -> Terms:
        return self._design.terms

    def _fitted_rows(self) -> tuple[Floats, Floats]:
        n_rows = self._design.n_fitted
        return self._sample.y[:n_rows], self._sample.X[:n_rows]

    def _fitted_model(self) -> PosedARCH:
        design = self._design
        return PosedARCH(*self._fitted_rows(), design)

    def _equation(self) -> Equation:
        return Equation.from_fit(
            self._terms(),
            self.mu_,
            self.omega_,
            self.coef_,
            *self._fitted_rows(),
            self._design.first,
        )

    def _begins_earlier(self, block: Sample) -> bool:
        times = self._sample.times
        return (
            times is not None and block.times is not None and block.times[0] < times[0]
        )

    def _variance(self, block: Block) -> Floats:
        """The variance of each of the returns of a block, in time order."""
        variance, history = self._filter(block)
        return variance[history.start :]

    def _filter(self, block: Block) -> tuple[Floats, History]:
        """The variances of a block's whole history, and that history."""
        history = join_history(self._sample, block)
        equation = self._equation()
        if self._begins_earlier(block):
            # Only the training sample's own first rows were held back.
            equation = replace(equation, first=0)
        return equation.variance(history.y, history.X), history

    def _held_out_score(
        self, posed: PosedARCH, fit: Fit, data: Sample, train: Ints, test: Ints
    ) -> float:
        equation = Equation.from_fit(
            posed.terms,
            *posed.split(posed.to_params(fit.theta)),
            data.y[train],
            data.X[train],
            posed.first,
        )
        # Rows in a gap before the test rows are known by then, and feed their lags.
        rows = slice(min(train[0], test[0]), test[-1] + 1)
        variance = equation.variance(data.y[rows], data.X[rows])[test - rows.start]
        return float(_gaussian_logliks(data.y[test] - equation.mu, variance).mean())


def _warn_of_idle_terms(posed: PosedARCH, unusable: Mask | None) -> None:
    """Name the terms that stay at zero, unless their whole column has been named."""
    terms, idle = posed.terms, ~posed.usable[posed.n_free :]
    if unusable is not None:
        is_covariate = terms.is_covariate
        idle[is_covariate] &= ~unusable[terms.column[is_covariate]]
    if names := [terms.names[j] for j in np.flatnonzero(idle)]:
        warn(
            f"Some terms add no information on the scored rows and stay at zero: "
            f"{listed(names)}. A covariate must vary there, and leverage needs shocks "
            "of both signs."
        )


def _plain_lags(terms: Terms) -> Ints:
    return terms.span[terms.is_shock_lag & (terms.series == Series.SIZE)]


def _gaussian_logliks(shocks: Floats, variance: Floats) -> Floats:
    return -0.5 * (np.log(2 * math.pi * variance) + np.square(shocks) / variance)


def row_attributes(sample: Sample, mu: float, variance: Floats) -> dict[str, Any]:
    """The attributes with a value per row. Rows left out have no residual."""
    residuals = (sample.y - mu) / np.sqrt(variance)
    return {
        "_sample": sample,
        "conditional_variance_": sample.to_caller(variance, variance[0]),
        "std_resid_": sample.to_caller(residuals, np.nan),
    }
