"""How the series move together: whole days of residuals, and their correlation."""

import zlib

import numpy as np

from .._arch.densities import Density
from .._typing import Floats, Mask
from .model import LASTING_SHARE, SLOW_DECAY

# A series' slope on the market is pulled toward the usual one as by this many rows.
_PRIOR_ROWS = 20


def fill_in(z: Floats, n_fitted: int, density: Density) -> None:
    """Replace each NaN by the series' share of that day's market, plus noise.

    Zeros would make a short history look safe and unrelated to the rest. The slopes
    come from the first `n_fitted` rows, and the noise is seeded by the signs of those
    rows, so neither later rows nor the columns' order and units matter.
    """
    is_seen = ~np.isnan(z)
    if is_seen.all():
        return
    z[~is_seen] = 0.0
    total, count = z.sum(axis=1), is_seen.sum(axis=1)
    products = np.empty((2, z.shape[1]))
    for i, (own, seen) in enumerate(zip(z.T, is_seen.T, strict=True)):
        rows = np.flatnonzero(seen[:n_fitted] & (count[:n_fitted] > 1))
        others = (total[rows] - own[rows]) / (count[rows] - 1)
        products[:, i] = others @ own[rows], others @ others
    market = total / np.maximum(count, 1)
    variance = float(np.square(market[:n_fitted]).mean())
    usual = products[0].sum() / (products[1].sum() or 1.0)
    prior = _PRIOR_ROWS * variance
    slopes = (products[0] + prior * usual) / (products[1] + prior)
    spreads = np.sqrt(np.maximum(1 - np.square(slopes) * variance, 0.05))
    for i in np.flatnonzero(~is_seen.all(axis=0)).tolist():
        gaps = np.flatnonzero(~is_seen[:, i])
        rng = np.random.default_rng(zlib.crc32((z[:n_fitted, i] > 0).tobytes()))
        noise = density.draw(rng, gaps.shape)
        z[gaps, i] = slopes[i] * market[gaps] + spreads[i] * noise


class Correlation:
    """That of the rows of z, recent ones counting most, shrunk toward one factor.

    The factor is the mean of the `active` columns. Its share grows with the series per
    row, and keeps the matrix positive definite however many there are.
    """

    def __init__(self, z: Floats, active: Mask) -> None:
        recent = SLOW_DECAY ** np.arange(len(z) - 1, -1, -1)
        self.weights = (1 - LASTING_SHARE) * recent / recent.sum()
        self.weights += LASTING_SHARE / len(z)
        self.z, n_series = z, int(active.sum())
        self.units = np.einsum("t,ti,ti->i", self.weights, z, z) ** -0.5
        factor = z @ (self.units * active)
        weighted = self.weights * factor
        self.loadings = weighted @ z * self.units / np.sqrt(weighted @ factor or 1.0)
        # The factor holds each series itself, which flatters its loading. Below 1, the
        # loadings also leave some variance of its own to a series that is all factor.
        self.loadings *= 0.95
        n_days = 1 / np.square(self.weights).sum()
        self.share = 2 * n_series / (2 * n_series + n_days)

    def matrix(self) -> Floats:
        scaled = self.z * np.sqrt(self.weights * (1 - self.share))[:, None]
        scaled *= self.units
        matrix = scaled.T @ scaled
        matrix += self.share * np.outer(self.loadings, self.loadings)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def times(self, vectors: Floats) -> Floats:
        """`vectors @ matrix()`, without the matrix."""
        days = (vectors * self.units) @ self.z.T * self.weights
        of_factor = np.outer(vectors @ self.loadings, self.loadings)
        of_factor += vectors * (1 - np.square(self.loadings))
        return (1 - self.share) * days @ self.z * self.units + self.share * of_factor
