"""One refit on a window, and its forecasts of the rows that follow."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import _safe_indexing

from .._estimators.search import PenalizedARCHCV
from .._forecasting.risk import one_step_risk
from .._input import Sample, check_variation, read_returns
from .._typing import Floats
from .._warn import Notice, collect_warnings, warn
from .wrappers import ARCH, fitted_arch, last_step, not_arch


class Span(NamedTuple):
    """Fit on the rows from `begin`, and forecast those from `split` up to `end`."""

    begin: int
    split: int
    end: int


class Refit(NamedTuple):
    mu: float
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

    estimator: Any
    sample: Sample
    X: Any  # the caller's, for a Pipeline only
    has_y: bool
    levels: tuple[float, ...]
    method: str
    config: dict[str, Any]  # scikit-learn's, which workers do not inherit

    @classmethod
    def read(
        cls, estimator: Any, X: Any, y: Any, levels: tuple[float, ...], method: str
    ) -> "Refitter":
        final = last_step(estimator)
        is_search = isinstance(final, PenalizedARCHCV)
        is_arch_search = is_search and isinstance(final.estimator, ARCH | None)
        if not (is_arch_search or isinstance(final, ARCH)):
            raise not_arch(final)
        estimator = clone(estimator)
        if is_search:
            # Threads of its own would take their warnings out of our reach.
            last_step(estimator).set_params(n_jobs=1, verbose=0)
        if isinstance(estimator, Pipeline):
            sample = read_returns(X, y, owner="backtest")
        else:
            sample, X = estimator._read(X, y), None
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
        # A plain fit changes no parameter, and clone would add a quarter to its time.
        duplicate = copy.copy if isinstance(self.estimator, ARCH) else clone
        estimator: Any = duplicate(self.estimator)
        if isinstance(estimator, Pipeline):
            model, X = self._fit_pipeline(estimator, span)
        else:
            window = self.sample.take(slice(begin, split))
            if window.times is None:  # so that messages give the caller's row numbers
                rows = self.sample.positions[begin:split]
                window = replace(window, rows=rows, n_given=int(rows.max()) + 1)
            check_variation(window)
            model, X = fitted_arch(estimator._fit(window))[0], self.sample.X[begin:end]
        # By position: predict would look for undated rows among the training rows.
        variance = model._equation().variance(self.sample.y[begin:end], X)
        variance = variance[split - begin :].copy()
        innovations = model._innovations(self.method)
        return Refit(
            model.mu_,
            variance,
            one_step_risk(model.mu_, variance, innovations, self.levels),
            model.selected_terms_,
            last_step(estimator).lam_,
            bool(model.converged_),
        )

    def _fit_pipeline(self, pipeline: Pipeline, span: Span) -> tuple[ARCH, Floats]:
        """The fitted model, and its covariates on all the rows of the span."""

        def rows_up_to(end: int) -> tuple[Any, Floats | None]:
            rows = slice(span.begin, end)
            X = self.X
            if X is not None:
                X = _safe_indexing(X, self.sample.positions[rows])
            return X, self.sample.y[rows].copy() if self.has_y else None

        pipeline.fit(*rows_up_to(span.split))
        # The window is transformed again, as a rolling mean needs its last rows.
        X, y = rows_up_to(span.end)
        model, X = fitted_arch(pipeline, X)
        block = model._read_block(X, y, need_y=True)
        if not np.array_equal(block.y, self.sample.y[span.begin : span.end]):
            raise ValueError(
                "The Pipeline changes the returns, so its forecasts are of another "
                "series. Transform the returns before the backtest."
            )
        fitted = model._sample.X
        if not np.allclose(block.X[: len(fitted)], fitted, rtol=1e-6, atol=0):
            warn(
                "Possible look-ahead: the Pipeline transforms the rows of the window "
                "differently when later rows follow them. Each step must use only a "
                "row, earlier rows and what it learned in fit."
            )
        return model, block.X

    def _failed(self, span: Span, error: Exception) -> Refit:
        n_rows = span.end - span.split
        return Refit(
            np.nan,
            np.full(n_rows, np.nan),
            np.full((2, n_rows, len(self.levels)), np.nan),
            error=f"{type(error).__name__}: {error}",
        )
