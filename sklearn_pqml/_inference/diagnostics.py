"""Tests for dependence that a model has left in its standardized residuals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._typing import Floats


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
    lagged = sliding_window_view(_centred(squares)[:-1], nlags)
    lagged = lagged - lagged.mean(axis=0)
    fitted = lagged @ np.linalg.lstsq(lagged, target, rcond=None)[0]
    return float(len(target) * (fitted @ fitted) / (target @ target))


def _centred(values: Floats) -> Floats:
    """Around their mean and over their range, so that no product overflows."""
    spread = np.ptp(values)
    if spread <= 1e-12 * np.abs(values).max():
        raise ValueError(
            "The shocks all have one size, so their squares have no autocorrelation "
            "to measure. Fit returns that vary in size."
        )
    return (values - values.mean()) / spread
