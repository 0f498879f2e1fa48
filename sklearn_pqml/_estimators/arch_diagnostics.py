"""The methods of an ARCH estimator that check its fit."""

import numpy as np
from scipy.special import chdtrc
from sklearn.utils import Bunch

from .._arguments import MAX_COUNT, check_integer, check_real
from .._forecasting.acf import implied_acf
from .._inference.diagnostics import arch_lm, ljung_box
from .._typing import Floats
from .arch_forecasts import ForecastMixin


class DiagnosticsMixin(ForecastMixin):
    def implied_acf(self, nlags: int, *, kurtosis: float = 3.0) -> Floats:
        """Return the autocorrelations of the squared shocks that the model implies.

        They are exact for independent, symmetric innovations.

        Parameters
        ----------
        nlags : int
            The last lag.
        kurtosis : float, default=3.0
            That of the innovations, above 1; the default is the Gaussian's. It decides
            whether the ACF exists, but changes its values only through neg terms.

        Returns
        -------
        ndarray of shape (nlags + 1,)
            The autocorrelations from lag 0 on.

        Raises
        ------
        ValueError
            If a covariate is selected, ``persistence_`` is 1 or more, or the fourth
            moment of the returns is infinite.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
        >>> model = PenalizedARCHRegressor(lags=3, lam=0).fit(returns)
        >>> model.implied_acf(4).round(2)
        array([1.  , 0.16, 0.16, 0.13, 0.05])
        """
        self._check_fitted()
        nlags = check_integer("nlags", nlags, 0, 10**7)
        return implied_acf(self._equation(), nlags, check_real("kurtosis", kurtosis, 1))

    def diagnostics(self, nlags: int | None = None) -> dict[str, Bunch]:
        """Test the standardized residuals of the scored rows for dependence.

        A small p-value says that the model has missed something. The p-values are
        chi-squared with ``nlags`` degrees of freedom. That ignores the estimation, so
        the tests on the squares are conservative at lags that the model has fitted.

        Parameters
        ----------
        nlags : int, default=None
            The lags that each test spans. None is 20, or ``n_obs_ // 5`` if less.

        Returns
        -------
        dict of Bunch
            ``"ljung_box"`` on the residuals, ``"ljung_box_squared"`` on their squares
            and Engle's ``"arch_lm"``, each with ``statistic``, ``pvalue`` and ``df``.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
        >>> for lags in (1, 3):
        ...     model = PenalizedARCHRegressor(lags=lags, lam=0).fit(returns)
        ...     print(lags, round(model.diagnostics()["arch_lm"].pvalue, 2))
        1 0.0
        3 0.78
        """
        self._check_fitted()
        if nlags is None:
            nlags = min(20, self.n_obs_ // 5)
        nlags = check_integer("nlags", nlags, 1, min(self.n_obs_ // 2 - 1, MAX_COUNT))
        residuals = self._residuals()
        squares = np.square(residuals)
        statistics = {
            "ljung_box": ljung_box(residuals, nlags),
            "ljung_box_squared": ljung_box(squares, nlags),
            "arch_lm": arch_lm(squares, nlags),
        }
        return {
            name: Bunch(statistic=value, pvalue=float(chdtrc(nlags, value)), df=nlags)
            for name, value in statistics.items()
        }
