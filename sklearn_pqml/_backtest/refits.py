"""One refit on a window, and its forecasts of the rows that follow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from .._estimators.access import (
    check_volatility,
    fit_sample,
    forecaster_of,
    last_step,
    needs_raw_rows,
    read_sample,
)
from .._estimators.search import PenalizedARCHCV
from .._forecasting.forecaster import Forecaster
from .._forecasting.risk import one_step_risk
from .._input import Sample, check_variation, read_returns
from .._typing import Floats
from .._warn import Notice, collect_warnings, warn


class Span(NamedTuple):
    """Fit on the rows from `begin`, and forecast those from `split` up to `end`."""

    begin: int
    split: int
    end: int


class Refit(NamedTuple):
    mean: Floats
    variance: Floats
    risk: Floats  # VaR and expected shortfall, shape (2, n_rows, n_levels)
    selected_terms: list[str] | None = None
    lam: float = np.nan
    converged: bool = False
    error: str | None = None
    notices: Sequence[Notice] = ()


@dataclass(frozen=True, eq=False)
class Refitter:
    """All that a worker needs. Refits share nothing, so their order cannot matter."""

    estimator: BaseEstimator
    sample: Sample
    X: Any  # the caller's, if the estimator takes rows
    has_y: bool
    levels: tuple[float, ...]
    method: str
    config: dict[str, Any]  # scikit-learn's, which workers do not inherit

    @classmethod
    def read(
        cls,
        estimator: BaseEstimator,
        X: Any,
        y: Any,
        levels: tuple[float, ...],
        method: str,
    ) -> "Refitter":
        check_volatility(last_step(estimator))
        estimator = clone(estimator)
        if isinstance(final := last_step(estimator), PenalizedARCHCV):
            # Threads of its own would take their warnings out of our reach.
            final.set_params(n_jobs=1, verbose=0)
        if isinstance(estimator, Pipeline):
            sample = read_returns(X, y, owner="backtest")
        else:
            sample = read_sample(estimator, X, y)
        if not _takes_rows(estimator):
            X = None
        return cls(estimator, sample, X, y is not None, levels, method, get_config())

    def __call__(self, spans: list[Span]) -> list[Refit]:
        refits = []
        with config_context(**self.config):
            for span in spans:
                with collect_warnings() as notices:
                    try:
                        refit = self._refit(span)
                    except Exception as error:
                        refit = self._failed(span, error)
                refits.append(refit._replace(notices=notices))
        return refits

    def _refit(self, span: Span) -> Refit:
        begin, split, end = span
        if _takes_rows(self.estimator):
            estimator = clone(self.estimator)
            forecaster, X = self._fit_on_rows(estimator, span)
        else:
            window = self.sample.take(slice(begin, split))
            if window.times is None:  # so that messages give the caller's row numbers
                rows = self.sample.positions[begin:split]
                window = replace(window, rows=rows, n_given=int(rows.max()) + 1)
            check_variation(window)
            estimator = fit_sample(self.estimator, window)
            forecaster, X = forecaster_of(estimator)[0], self.sample.X[begin:end]
        # By position: predict would look for undated rows among the training rows.
        whole = forecaster.model.filter(self.sample.y[begin:end], X)
        mean, variance = (values[split - begin :].copy() for values in whole[:2])
        innovations, final = forecaster.innovations(self.method), last_step(estimator)
        return Refit(
            mean,
            variance,
            one_step_risk(mean, variance, innovations, self.levels),
            final.selected_terms_,
            getattr(final, "lam_", np.nan),
            bool(final.converged_),
        )

    def _fit_on_rows(
        self, estimator: BaseEstimator, span: Span
    ) -> tuple[Forecaster, Floats]:
        """The fitted model, and its covariates on all the rows of the span."""

        def rows_up_to(end: int) -> tuple[Any, Floats | None]:
            rows = slice(span.begin, end)
            X = self.X
            if X is not None:
                X = _safe_indexing(X, self.sample.positions[rows])
            return X, self.sample.y[rows].copy() if self.has_y else None

        estimator.fit(*rows_up_to(span.split))
        # The window is transformed again, as a rolling mean needs its last rows.
        X, y = rows_up_to(span.end)
        forecaster, X = forecaster_of(estimator, X)
        block = forecaster.read(X, y, need_y=True)
        if not np.array_equal(block.y, self.sample.y[span.begin : span.end]):
            raise ValueError(
                "The Pipeline changes the returns, so its forecasts are of another "
                "series. Transform the returns before the backtest."
            )
        fitted = forecaster.sample.X
        is_same = np.allclose(block.X[: len(fitted)], fitted, rtol=1e-6, atol=0)
        if isinstance(estimator, Pipeline) and not is_same:
            warn(
                "Possible look-ahead: the Pipeline transforms the rows of the window "
                "differently when later rows follow them. Each step must use only a "
                "row, earlier rows and what it learned in fit."
            )
        return forecaster, block.X

    def _failed(self, span: Span, error: Exception) -> Refit:
        n_rows = span.end - span.split
        return Refit(
            np.full(n_rows, np.nan),
            np.full(n_rows, np.nan),
            np.full((2, n_rows, len(self.levels)), np.nan),
            error=f"{type(error).__name__}: {error}",
        )


def _takes_rows(estimator: BaseEstimator) -> bool:
    """Whether each refit must go through the public fit, on the caller's rows."""
    return isinstance(estimator, Pipeline) or needs_raw_rows(estimator)
