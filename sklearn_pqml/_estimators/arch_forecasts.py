"""The methods of an ARCH estimator that look past the end of its sample."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import check_integer
from .._forecasting.equation import Equation
from .._input import append, read_future
from .._typing import Floats
from .arch_base import BaseARCH, row_attributes

if TYPE_CHECKING:
    from typing_extensions import Self


class ForecastMixin(BaseARCH):
    def forecast(self, horizon: int = 1, X: Any = None) -> Floats:
        """Return the variances of the next rows.

        Each unknown squared shock is replaced by its expectation, and half of that
        counts as negative.

        Parameters
        ----------
        horizon : int, default=1
            How many rows ahead.
        X : array-like of shape (n_rows, n_covariates), default=None
            The covariates of the rows that follow the sample. Needed only as far as
            the selected terms reach past the rows already seen.

        Returns
        -------
        ndarray of shape (horizon,)
            The variance of each row, not of their sum.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
        >>> model = PenalizedARCHRegressor(lags=3, lam=0).fit(returns)
        >>> model.forecast(4).round(2)
        array([1.42, 1.27, 1.2 , 1.06])
        """
        self._check_fitted()
        horizon = check_integer("horizon", horizon, 1, 10**9)
        equation, y = self._equation(), self._sample.y
        covariates = self._covariates_ahead(equation, horizon, X)
        unknown = np.full(horizon, np.nan)
        variance = equation.variance(np.concatenate([y, unknown]), covariates)
        return variance[len(y) :].copy()

    def update(self, X: Any, y: Any = None) -> "Self":
        """Append new rows to the sample, and keep the parameters.

        Forecasts then start after these rows, and ``conditional_variance_`` and
        ``std_resid_`` include them. The likelihood, the criteria, inference,
        diagnostics and the residuals that risk figures draw on still describe the rows
        that were fitted.

        Parameters
        ----------
        X : array-like or None
            As in ``fit``, for the new rows only.
        y : array-like of shape (n_rows,), default=None
            Their returns, unless X holds them.

        Returns
        -------
        self
            This estimator.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
        >>> model = PenalizedARCHRegressor(lags=3, lam=0).fit(returns)
        >>> model.update([-4.0]).forecast(4).round(2)
        array([3.05, 3.23, 2.9 , 1.67])
        """
        block = self._read_block(X, y, need_y=True)
        sample = append(self._sample, block)
        variance = self._equation().variance(sample.y, sample.X)
        self.__dict__.update(row_attributes(sample, self.mu_, variance))
        return self

    def _residuals(self) -> Floats:
        """The standardized residuals of the rows that the fit scored, oldest first."""
        scored, rows = (
            slice(self._design.first, self._design.n_fitted),
            self._sample.rows,
        )
        return self.std_resid_[scored if rows is None else rows[scored]]

    def _covariates_ahead(self, equation: Equation, horizon: int, X: Any) -> Floats:
        """The sample's covariates, and then the future rows that `horizon` needs."""
        seen, needed = self._sample.X, equation.rows_needed(horizon)
        future = seen[:0]
        if X is not None:
            future = read_future(X, self._sample, horizon, owner=type(self).__name__)
        if len(future) < needed:
            raise ValueError(
                f"Looking {horizon} row(s) ahead needs {needed} future row(s) of "
                f"covariates, but {len(future)} were given. Pass them as X, or fit "
                "with x_lags so that the covariates already seen reach that far."
            )
        return np.concatenate([seen, future[:needed]]) if needed else seen
