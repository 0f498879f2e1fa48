"""The methods of an ARCH estimator that simulate returns and measure risk."""

from typing import Any

import numpy as np

from .._arguments import check_choice, check_integer, make_generator
from .._forecasting import risk
from .._typing import Floats
from .arch_forecasts import ForecastMixin

Seed = int | np.random.RandomState | np.random.Generator | None


class RiskMixin(ForecastMixin):
    def simulate(
        self,
        n: int,
        X: Any = None,
        n_paths: int = 1,
        innovations: str = "normal",
        random_state: Seed = None,
    ) -> Floats:
        """Return paths of the returns that may follow the sample.

        Parameters
        ----------
        n : int
            The rows in each path.
        X : array-like of shape (n_rows, n_covariates), default=None
            Future covariates, as in ``forecast``; the same on every path.
        n_paths : int, default=1
            How many paths. ``n * n_paths`` may be at most ``10**9``.
        innovations : {"normal", "bootstrap"}, default="normal"
            Gaussian, or drawn from the standardized residuals of the fit's scored
            rows, as they are.
        random_state : int, RandomState, Generator or None, default=None
            Pass an int for the same paths on every call.

        Returns
        -------
        ndarray of shape (n_paths, n)
            The returns, ``mu_`` included.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
        >>> model = PenalizedARCHRegressor(lags=3, lam=0).fit(returns)
        >>> model.simulate(10, n_paths=1000, random_state=0).shape
        (1000, 10)
        """
        self._check_fitted()
        n, n_paths = check_integer("n", n, 1), check_integer("n_paths", n_paths, 1)
        risk.check_size(n_paths, n)
        check_choice("innovations", innovations, ("normal", "bootstrap"))
        equation = self._equation()
        covariates = self._covariates_ahead(equation, n, X)
        residuals = None if innovations == "normal" else self._residuals()
        draws = risk.draw(residuals, n_paths, n, make_generator(random_state))
        return equation.simulate(self._sample.y, covariates, draws)

    def value_at_risk(
        self,
        level: float = 0.01,
        horizon: int = 1,
        method: str = "filtered",
        X: Any = None,
        random_state: Seed = None,
        *,
        n_paths: int = 100_000,
    ) -> float:
        """Return the loss that is exceeded with probability ``level``.

        The loss is minus the sum of the next ``horizon`` returns. One step needs no
        simulation; more steps do.

        Parameters
        ----------
        level : float, default=0.01
            The probability of a larger loss, below 0.5: 0.01 for a 99% VaR.
        horizon : int, default=1
            How many returns are summed.
        method : {"filtered", "normal"}, default="filtered"
            The distribution of the innovations: that of the standardized residuals of
            the fit's scored rows, or the Gaussian.
        X : array-like of shape (n_rows, n_covariates), default=None
            Future covariates, as in ``forecast``.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the simulation.
        n_paths : int, default=100_000
            The paths to simulate. ``horizon * n_paths`` may be at most ``10**9``.

        Returns
        -------
        float
            In the units of the returns; positive for a loss.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> model = PenalizedARCHRegressor(lags=0).fit([2.0, -2.0] * 50)
        >>> round(model.value_at_risk(0.025, method="normal"), 3)
        3.92
        """
        return self._risk(level, horizon, method, X, random_state, n_paths)[0]

    def expected_shortfall(
        self,
        level: float = 0.01,
        horizon: int = 1,
        method: str = "filtered",
        X: Any = None,
        random_state: Seed = None,
        *,
        n_paths: int = 100_000,
    ) -> float:
        """Return the mean loss over the worst share ``level`` of outcomes.

        Parameters
        ----------
        level, horizon, method, X, random_state, n_paths : object
            As in ``value_at_risk``. The same seed gives both the same paths.

        Returns
        -------
        float
            In the units of the returns; positive for a loss.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHRegressor
        >>> model = PenalizedARCHRegressor(lags=0).fit([2.0, -2.0] * 50)
        >>> round(model.expected_shortfall(0.025, method="normal"), 3)
        4.676
        """
        return self._risk(level, horizon, method, X, random_state, n_paths)[1]

    def _risk(
        self, level: float, horizon: int, method: str, X: Any, seed: Seed, n_paths: int
    ) -> list[float]:
        """The value at risk and the expected shortfall."""
        self._check_fitted()
        level, horizon = risk.check_level(level), check_integer("horizon", horizon, 1)
        n_paths, rng = check_integer("n_paths", n_paths, 1), make_generator(seed)
        residuals = self._innovations(check_choice("method", method, risk.METHODS))
        if horizon == 1:
            both = risk.one_step_risk(self.mu_, self.forecast(1, X), residuals, [level])
            return both.ravel().tolist()
        risk.check_size(n_paths, horizon)
        equation, y = self._equation(), self._sample.y
        covariates = self._covariates_ahead(equation, horizon, X)
        if residuals is not None:
            risk.warn_if_few(len(residuals), level, "residuals")
        risk.warn_if_few(n_paths, level, "paths")
        sums = risk.simulate_sums(
            equation, y, covariates, residuals, n_paths, horizon, rng
        )
        return (-risk.lower_tail(sums, [level])).ravel().tolist()

    def _innovations(self, method: str) -> Floats | None:
        return self._residuals() if method == "filtered" else None
