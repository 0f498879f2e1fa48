"""Simulated returns, and the lower tail of their distribution.

`residuals` is the distribution of the innovations throughout; None is the Gaussian.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._arguments import MAX_VALUES, check_real
from .._typing import Floats
from .._warn import warn
from .equation import Equation

METHODS = ("filtered", "normal")
_BATCH = 2**20  # values drawn at a time


def check_level(level: Any, name: str = "level") -> float:
    try:
        return check_real(name, level, 0, 0.5)
    except ValueError as error:
        raise ValueError(
            f"{error} It is the probability of a breach: 0.01 for a 99% VaR."
        ) from None


def check_size(n_paths: int, n_rows: int) -> None:
    if n_paths * n_rows > MAX_VALUES:
        raise ValueError(
            f"At most {MAX_VALUES:,} values can be simulated, got {n_paths:,} paths "
            f"of {n_rows:,} rows. Lower n_paths, or look fewer rows ahead."
        )


def draw(
    residuals: Floats | None, n_paths: int, n_rows: int, rng: np.random.Generator
) -> Floats:
    """Independent innovations, a row per path."""
    if residuals is None:
        return rng.standard_normal((n_paths, n_rows))
    values = np.empty(n_paths * n_rows)
    for start in range(0, len(values), _BATCH):
        batch = values[start : start + _BATCH]
        batch[:] = rng.choice(residuals, len(batch))
    return values.reshape(n_paths, n_rows)


def simulate_sums(
    equation: Equation,
    y: Floats,
    X: Floats,
    residuals: Floats | None,
    n_paths: int,
    horizon: int,
    rng: np.random.Generator,
) -> Floats:
    """The sum of the next `horizon` returns on each path, in bounded memory."""
    sums, step = np.empty(n_paths), max(1, _BATCH // horizon)
    for start in range(0, n_paths, step):
        batch = sums[start : start + step]
        innovations = draw(residuals, len(batch), horizon, rng)
        batch[:] = equation.simulate(y, X, innovations).sum(axis=1)
    return sums


def one_step_risk(
    mu: float, variance: Floats, residuals: Floats | None, levels: Sequence[float]
) -> Floats:
    """VaR and expected shortfall of mu + sqrt(h) z, shape (2, n_rows, n_levels)."""
    if residuals is None:
        quantile = ndtri(levels)
        density = np.exp(-np.square(quantile) / 2) / math.sqrt(2 * math.pi)
        tail = np.array([quantile, -density / np.asarray(levels)])
    else:
        warn_if_few(len(residuals), min(levels), "residuals")
        tail = lower_tail(residuals, levels)
    return -(mu + np.sqrt(variance)[:, None] * tail[:, None, :])


def lower_tail(values: Floats, levels: Sequence[float]) -> Floats:
    """The quantile at each level, and the mean of that share of the lowest values.

    A new draw falls below the k-th lowest of n with probability k / (n + 1), so the
    quantile lies at rank level * (n + 1). NumPy's default rank would be breached 1.4%
    of the time at level 1% and n = 250.
    """
    ordered, n = np.sort(values), len(values)
    tail = np.empty((2, len(levels)))
    for j, level in enumerate(levels):
        k, part = _split(max(level * (n + 1), 1.0))
        low, high = ordered[k - 1], ordered[min(k, n - 1)]
        tail[0, j] = low + part * (high - low)
        k, part = _split(level * n)
        tail[1, j] = (ordered[:k].sum() + part * ordered[k]) / (level * n)
    return tail


def warn_if_few(n: int, level: float, what: str) -> None:
    if level * (n + 1) < 1:
        remedy = (
            "Raise n_paths"
            if what == "paths"
            else "Fit on more rows, raise the level, or use method='normal'"
        )
        warn(
            f"Too few {what} for the level {level:g}: its quantile lies beyond the "
            f"worst of the {n}, which stands in for it and understates the risk. "
            f"{remedy}."
        )


def _split(rank: float) -> tuple[int, float]:
    return int(rank), rank - int(rank)
