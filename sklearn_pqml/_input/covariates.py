"""Covariates that carry no information, or too much."""

from collections.abc import Sequence

import numpy as np

from .._arguments import listed
from .._typing import Floats, Mask
from .._warn import warn
from .checks import ROUNDING

# With the size of S&P 500 returns, VIX and even the same day's realized variance have
# rank correlations near 0.5; the size of the open-to-close return reaches 0.93.
_LOOK_AHEAD_CORRELATION = 0.9
# Enough rows to tell such correlations apart, whatever the size of the sample.
_LOOK_AHEAD_ROWS = 200


def unusable_covariates(X: Floats, labels: Sequence[str]) -> Mask:
    """Mark, and warn of, columns that are constant or a multiple of an earlier one."""
    high = X.max(axis=0)
    unusable = high - X.min(axis=0) <= ROUNDING * high
    reasons = {
        int(j): "is constant" if high[j] else "is all zero"
        for j in np.flatnonzero(unusable)
    }
    for j, original in _duplicates(X, high, np.flatnonzero(~unusable)).items():
        unusable[j] = True
        reasons[j] = f"duplicates {labels[original]!r}"
    if reasons:
        found = [f"{labels[j]!r} {reasons[j]}" for j in sorted(reasons)]
        warn(
            "Some covariates add no information and stay at zero: "
            f"{listed(found, str)}. Drop them from X."
        )
    return unusable


def warn_of_look_ahead(y: Floats, X: Floats, labels: Sequence[str]) -> None:
    """Warn of columns that are almost the size of the same row's return."""
    # Ranks treat y**2 and |y| alike, and give an outlier no more say than any row.
    # Zero returns are left out: on those days volume is zero too, and rightly so.
    rows = np.flatnonzero(y)
    rows = rows[:: max(1, len(rows) // _LOOK_AHEAD_ROWS)]
    if X.shape[1] == 0 or len(np.unique(np.abs(y[rows]))) < 20:
        return
    sizes = np.abs(y[rows, np.newaxis] - [0.0, y.mean(), np.median(y[rows])])
    correlations = np.einsum("ti,tj->ij", _unit_ranks(sizes), _unit_ranks(X[rows]))
    suspects = np.flatnonzero(correlations.max(axis=0) > _LOOK_AHEAD_CORRELATION)
    found = [repr(labels[j]) for j in suspects.tolist() if np.ptp(X[rows, j]) > 0]
    if found:
        warn(
            f"Possible look-ahead: {listed(found, str)} in X is almost y**2 or |y| "
            "of the same row. Row t of X enters the variance of y[t], so it must be "
            "known before y[t]. To use earlier rows only, set x_lags=1."
        )


def _duplicates(X: Floats, high: Floats, columns: np.ndarray) -> dict[int, int]:
    """Map each of these columns that is a multiple of an earlier one to that one."""
    if len(columns) < 2:
        return {}
    # Multiples share a weighted sum, so only neighbours in its order are compared.
    weights = np.random.default_rng(0).random(len(X))
    sums = np.einsum("t,tj->j", weights, X)[columns] / high[columns]
    order = np.argsort(sums)
    apart = np.diff(sums[order]) > 1e-9 * sums[order[1:]]
    if apart.all():
        return {}
    originals = {}
    for group in np.split(columns[order], np.flatnonzero(apart) + 1):
        distinct: list[int] = []
        for j in sorted(group.tolist()):
            for k in distinct:
                if np.allclose(X[:, j] / high[j], X[:, k] / high[k], ROUNDING, 0):
                    originals[j] = k
                    break
            else:
                distinct.append(j)
    return originals


def _unit_ranks(values: Floats) -> Floats:
    """Ranks down each column, centred and scaled to length one."""
    n = len(values)
    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0)
    return (ranks - (n - 1) / 2) / np.sqrt(n * (n * n - 1) / 12)
