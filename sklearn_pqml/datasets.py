"""Simulated data with known coefficients."""

import math

import numpy as np
from scipy.signal import lfilter
from sklearn.utils import check_random_state

from ._arch.recursion import Recursion
from ._arch.terms import Series
from ._arguments import MAX_COUNT, MAX_VALUES, check_integer, check_real
from ._typing import Floats

__all__ = ["make_arch_x"]

_LOADINGS = (0.15, 0.15, 0.10)
_AUTOCORRELATION = 0.8


def make_arch_x(
    n_samples: int = 1000,
    n_lags: int = 6,
    n_covariates: int = 6,
    random_state: int | np.random.RandomState | np.random.Generator | None = None,
    *,
    correlation: float = 0.0,
    df: float | None = None,
    burn_in: int = 200,
) -> tuple[Floats, Floats, Floats]:
    """Simulate a sparse ARCH-X process, as in Nielsen and Rahbek's experiments.

    The returns are ``y[t] = sqrt(h[t]) * z[t]``, with independent shocks ``z`` and ::

        h[t] = omega + sum_i alpha[i] * y[t - i] ** 2 + sum_k xi[k] * X[t, k]

    Both ``alpha`` and ``xi`` begin 0.15, 0.15, 0.10, as far as they reach, and are
    zero from there on. Each covariate is the square of a Gaussian AR(1) process with
    coefficient 0.8 and variance 1, and ``omega = 1 - coef.sum()``. So the covariates
    have mean 1, and the returns have mean 0 and variance 1.

    Parameters
    ----------
    n_samples : int, default=1000
        The number of rows that a model with `n_lags` lags scores. Another `n_lags`
        rows come before them, to feed the lags.
    n_lags : int, default=6
        The number of lags, those with a zero coefficient included. May be 0.
    n_covariates : int, default=6
        The number of covariates, those with a zero coefficient included. May be 0.
    random_state : int, RandomState, Generator or None, default=None
        Pass an int for the same data on every call.
    correlation : float, default=0.0
        The correlation between any two of the Gaussian processes; that between the
        covariates is its square. Below 1, and above ``-1 / (n_covariates - 1)``.
    df : float or None, default=None
        The degrees of freedom, above 2, of Student-t shocks scaled to variance 1.
        None gives Gaussian shocks.
    burn_in : int, default=200
        The number of rows simulated and discarded first, so that the starting values
        do not matter.

    Returns
    -------
    X : ndarray of shape (n_samples + n_lags, n_covariates)
        The covariates. Row t enters the variance of ``y[t]``.
    y : ndarray of shape (n_samples + n_lags,)
        The returns.
    coef : ndarray of shape (n_lags + n_covariates,)
        The true coefficients in the order of the terms: ``alpha``, then ``xi``.

    References
    ----------
    Nielsen and Rahbek, "Penalized Quasi-Likelihood Estimation and Model Selection in
    Time Series Models with Parameters on the Boundary".

    Examples
    --------
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> X, y, coef = make_arch_x(500, n_lags=4, n_covariates=2, random_state=0)
    >>> X.shape, y.shape
    ((504, 2), (504,))
    >>> coef.tolist()
    [0.15, 0.15, 0.1, 0.0, 0.15, 0.15]
    """
    n_samples = check_integer("n_samples", n_samples, 1)
    n_lags = check_integer("n_lags", n_lags, 0)
    n_covariates = check_integer("n_covariates", n_covariates, 0)
    burn_in = check_integer("burn_in", burn_in, 0)
    n_rows = burn_in + n_lags + n_samples
    _check_size(n_rows, n_lags, n_covariates)
    check_real("correlation", correlation, -1 / max(n_covariates - 1, 1), 1)
    if df is not None:
        check_real("df", df, 2, math.inf)
    rng = random_state
    if not isinstance(rng, np.random.Generator):
        rng = check_random_state(rng)

    if df is None:
        shocks = rng.standard_normal(n_rows)
    else:
        shocks = rng.standard_t(df, n_rows) * math.sqrt((df - 2) / df)
    X = _covariates(rng.standard_normal((n_covariates, n_rows)), correlation)
    alpha, xi = _LOADINGS[:n_lags], _LOADINGS[:n_covariates]
    intercepts = np.full(n_rows, 1.0 - sum(alpha) - sum(xi))
    for k, loading in enumerate(xi):
        intercepts += loading * X[:, k]
    y = _arch_returns(intercepts, alpha, shocks)

    coef = np.zeros(n_lags + n_covariates)
    coef[: len(alpha)] = alpha
    coef[n_lags : n_lags + len(xi)] = xi
    return X[burn_in:].copy(), y[burn_in:].copy(), coef


def _covariates(noise: Floats, correlation: float) -> Floats:
    """Squared AR(1) processes, a column for each row of standard normal noise."""
    if len(noise) == 0:
        return noise.T
    if correlation:
        # The symmetric root of the correlation matrix, without building it.
        common = noise.mean(axis=0)
        noise = math.sqrt(1 - correlation) * (noise - common)
        noise += math.sqrt(1 + (len(noise) - 1) * correlation) * common
    scale = math.sqrt(1 - _AUTOCORRELATION**2)
    return np.square(lfilter([scale], [1, -_AUTOCORRELATION], noise)).T


def _arch_returns(
    intercepts: Floats, alpha: tuple[float, ...], shocks: Floats
) -> Floats:
    """Run the recursion from squared returns of 1, which is their mean."""
    weights, no_averages = np.zeros((4, len(alpha))), np.empty((0, 2))
    weights[Series.SIZE] = alpha
    Recursion(weights, np.empty(0), no_averages, power=2).simulate(
        shocks[np.newaxis], intercepts[np.newaxis], np.ones_like(weights), np.empty(0)
    )
    return shocks


def _check_size(n_rows: int, n_lags: int, n_covariates: int) -> None:
    if n_lags + n_covariates > MAX_COUNT:
        raise ValueError(
            f"n_lags + n_covariates must be at most {MAX_COUNT:,}, got "
            f"{n_lags + n_covariates:,}."
        )
    if n_rows * (1 + n_covariates) > MAX_VALUES:
        raise ValueError(
            f"At most {MAX_VALUES:,} values can be simulated, got {n_rows:,} rows of "
            f"{1 + n_covariates:,}. Lower n_samples, n_covariates or burn_in."
        )
