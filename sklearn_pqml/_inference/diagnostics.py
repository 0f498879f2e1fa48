"""Tests for dependence that a model has left in its standardized residuals."""

import numpy as np
from scipy.signal import convolve, correlate
from scipy.sparse.linalg import LinearOperator, lsqr
from scipy.special import chdtrc
from sklearn.utils import Bunch

from .._arguments import MAX_COUNT, check_integer
from .._typing import Floats


def residual_tests(residuals: Floats, nlags: int | None) -> dict[str, Bunch]:
    if nlags is None:
        nlags = min(20, len(residuals) // 5)
    nlags = check_integer("nlags", nlags, 1, min(len(residuals) // 2 - 1, MAX_COUNT))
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


def sample_acf(values: Floats, nlags: int) -> Floats:
    """The autocorrelations at lags 0 to `nlags`."""
    centred = _centred(values)
    sums = np.correlate(np.append(centred, np.zeros(nlags)), centred, "valid")
    return sums / sums[0]


def ljung_box(values: Floats, nlags: int) -> float:
    """n (n + 2) sum_k r_k^2 / (n - k), over the autocorrelations r_1 to r_nlags."""
    n, acf = len(values), sample_acf(values, nlags)[1:]
    return float(n * (n + 2) * np.sum(np.square(acf) / (n - np.arange(1, nlags + 1))))


def arch_lm(squares: Floats, nlags: int) -> float:
    """Engle's n R^2, of the squares on a constant and their own lags."""
    target = _centred(squares[nlags:])
    past = _centred(squares)[:-1]

    # The matrix of lags, less its column means, is applied and never built.
    def forward(coef: Floats) -> Floats:
        fitted = convolve(past, coef, "valid")
        return fitted - fitted.mean()

    def backward(rows: Floats) -> Floats:
        return correlate(past, rows - rows.mean(), "valid")[::-1]

    lagged = LinearOperator((len(target), nlags), forward, backward, dtype=float)
    coef = lsqr(lagged, target, atol=1e-13, btol=1e-13, iter_lim=100 + 10 * nlags)[0]
    unexplained = target - forward(coef)
    return float(len(target) * (1 - (unexplained @ unexplained) / (target @ target)))


def _centred(values: Floats) -> Floats:
    """Around their mean and over their range, so that no product overflows."""
    spread = np.ptp(values)
    if spread <= 1e-12 * np.abs(values).max():
        raise ValueError(
            "The shocks all have one size, so their squares have no autocorrelation "
            "to measure. Fit returns that vary in size."
        )
    return (values - values.mean()) / spread
