"""Losses of forecasts, and tests on them. Rows are oldest first."""

import math

import numpy as np
from scipy.special import chdtrc, ndtr, xlogy

from .._typing import Floats, Mask


def qlike_losses(shocks: Floats, variance: Floats) -> Floats:
    """log h + e^2 / h. The form that subtracts log e^2 fails on a zero return."""
    return np.log(variance) + np.square(shocks) / variance


def quantile_losses(returns: Floats, value_at_risk: Floats, level: float) -> Floats:
    """The pinball loss of the quantile -VaR."""
    excess = returns + value_at_risk
    return excess * (level - (excess < 0))


def coverage(breaches: Mask, known: Mask, level: float) -> dict[str, float]:
    """Likelihood ratio tests on the breaches of the `known` rows.

    Kupiec's compares their rate with `level`. That of independence compares a Markov
    chain with a constant rate, and Christoffersen's is the sum of the two.
    """
    n, count = int(known.sum()), int(breaches[known].sum())
    kupiec = _likelihood_ratio(
        np.array([count, n - count]), n * np.array([level, 1 - level])
    )
    pairs = (2 * breaches[:-1] + breaches[1:])[known[:-1] & known[1:]]
    moves = np.bincount(pairs, minlength=4).reshape(2, 2)
    expected = np.outer(moves.sum(axis=1), moves.sum(axis=0)) / max(len(pairs), 1)
    independence = _likelihood_ratio(moves, expected)
    return {
        "n_rows": n,
        "n_breaches": count,
        "rate": count / n,
        "kupiec_pvalue": float(chdtrc(1, kupiec)),
        "independence_pvalue": float(chdtrc(1, independence)),
        "christoffersen_pvalue": float(chdtrc(2, kupiec + independence)),
    }


def zero_mean_test(values: Floats, nlags: int) -> tuple[float, float]:
    """The mean over its Newey-West standard error, and the two-sided p-value."""
    mean = float(values.mean())
    centred = values - mean
    total = centred @ centred
    for lag in range(1, nlags + 1):
        total += 2 * (1 - lag / (nlags + 1)) * (centred[lag:] @ centred[:-lag])
    if total > 0:
        statistic = mean * len(values) / math.sqrt(total)
    else:
        statistic = math.copysign(math.inf, mean) if mean else 0.0
    return statistic, float(2 * ndtr(-abs(statistic)))


def _likelihood_ratio(counts: np.ndarray, expected: Floats) -> float:
    total = np.sum(xlogy(counts, counts) - xlogy(counts, expected))
    return max(2 * float(total), 0.0)
