"""How past shocks and levels feed the level s = sigma^power, and what that implies.

With power 1 the recursion gives E sigma, and a variance needs E sigma^2. Write each
signed part of a shock as sigma (m / 2 + u), with m = E|z| and u of mean zero. If psi_k
is the response of sigma to those two parts after k rows, sigma_t - E sigma_t is the sum
of the uncorrelated sigma_{t-k} psi_k . u_{t-k}, and so

    E sigma_t^2 = (E sigma_t)^2 + sum_k c_k E sigma_{t-k}^2,
    c_k = psi_k' Cov(u) psi_k.

That has a finite limit if the persistence and sum c_k are both below 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_discrete_lyapunov
from scipy.signal import convolve, fftconvolve, lfilter

from .._typing import Floats
from .recursion import Recursion
from .terms import SHOCK_SERIES, Filter, Series, Terms

_SIGNS = {Series.SIZE: [0, 1], Series.NEG: [0], Series.POS: [1]}
_DIRECT_ROWS = 1024


class Covariate(NamedTuple):
    """An active term in a column of X."""

    column: int
    lag: int
    coef: float
    decay: float | None  # of an exponential average


@dataclass(frozen=True, eq=False)
class Feedback:
    """The active terms, in the form that recursion.pyx describes."""

    weights: Floats  # (4, depth); windows are spread over their lags
    decays: Floats  # one average for each active half-life
    loadings: Floats  # (n_averages, 2): its coefficient on the neg and the pos part
    covariates: tuple[Covariate, ...]
    power: int
    size_mean: float  # E|z|^power
    has_garch: bool

    @classmethod
    def of(cls, terms: Terms, coef: Floats, power: int, size_mean: float) -> "Feedback":
        active = coef.nonzero()[0]
        lagged, covariates = [], []
        loadings: dict[float, list[float]] = {}
        for (series, each, column, span), beta, decay in zip(
            terms.table[active].tolist(),
            coef[active].tolist(),
            terms.decays[active].tolist(),
            strict=True,
        ):
            if series == Series.COVARIATE and each in (Filter.LAG, Filter.EWMA):
                average = decay if each == Filter.EWMA else None
                covariates.append(Covariate(column, span, beta, average))
            elif each == Filter.LAG and series <= Series.LEVEL:
                lagged.append((series, span - 1, span, beta))
            elif each == Filter.WINDOW and series in SHOCK_SERIES:
                lagged.append((series, 0, span, beta / span))
            elif each == Filter.EWMA and series in SHOCK_SERIES:
                for sign in _SIGNS[series]:
                    loadings.setdefault(decay, [0.0, 0.0])[sign] += beta
            else:
                raise ValueError(f"Cannot forecast series {series} by filter {each}.")
        weights = np.zeros((4, max([stop for _, _, stop, _ in lagged], default=0)))
        for series, start, stop, beta in lagged:
            # One element is several times quicker to reach than a slice of one.
            weights[series, slice(start, stop) if stop > start + 1 else start] += beta
        decays, pairs = np.array(list(loadings)), np.array(list(loadings.values()))
        has_garch = any(entry[0] == Series.LEVEL for entry in lagged)
        return cls(
            weights,
            decays,
            pairs.reshape(-1, 2),
            tuple(covariates),
            power,
            size_mean,
            has_garch,
        )

    @property
    def gains(self) -> Floats:
        """What the last shock's negative and positive part add to each average."""
        return self.loadings * (1 - self.decays)[:, None]

    def recursion(self) -> Recursion:
        return Recursion(self.weights, self.decays, self.gains, self.power)

    def lag_weights(self, depth: int) -> Floats:
        """`weights` on this many lags, with the averages spread over them too."""
        weights = np.zeros((4, depth))
        weights[:, : self.weights.shape[1]] = self.weights[:, :depth]
        powers = self.decays[:, None] ** np.arange(depth)
        weights[[Series.NEG, Series.POS]] += self.gains.T @ powers
        return weights

    @property
    def columns(self) -> list[int]:
        """Those of X that have an active term."""
        return sorted({term.column for term in self.covariates})

    @property
    def unlagged(self) -> set[int]:
        """The columns whose row t enters row t."""
        return {term.column for term in self.covariates if term.lag == 0}

    def responses(self, n_rows: int) -> Floats:
        """psi_0 = 0, psi_1, ...: for the negative part, and for the positive part."""
        responses = np.zeros((2, n_rows))
        for sign, series in enumerate((Series.NEG, Series.POS)):
            recent = np.zeros_like(self.weights)
            recent[[Series.SIZE, series], -1:] = 1.0
            self.expect(responses[sign, 1:], recent, self.gains[:, sign].copy())
        return responses

    def covariate_weights(self, column: int, depth: int) -> Floats:
        """What that column's terms put on its lags 0 to `depth` - 1."""
        weights = np.zeros(depth)
        for j, lag, coef, decay in self.covariates:
            if j == column and decay is None:
                weights[lag : lag + 1] += coef
            elif j == column and decay is not None:
                weights[1:] += coef * (1 - decay) * decay ** np.arange(depth - 1)
        return weights

    def response_to(self, column: int, rise: Floats) -> Floats:
        """What E s gains on each row, if that column of X is higher by `rise`."""
        gain = convolve(self.covariate_weights(column, len(rise)), rise)[: len(rise)]
        self.expect(gain, np.zeros_like(self.weights), np.zeros(len(self.decays)))
        return gain

    def spreads(self, responses: Floats) -> Floats:
        """c_k, from psi_k."""
        neg, pos = responses
        return (neg**2 + pos**2) / 2 - (self.size_mean * (neg + pos) / 2) ** 2

    def second_moments(self, means: Floats) -> Floats:
        """E sigma^2 from E sigma, on rows of which the first is known for certain."""
        moments = np.square(means)
        renew(self.spreads(self.responses(len(means))), moments)
        return moments

    def expect(self, drive: Floats, recent: Floats, averages: Floats) -> None:
        """Turn the drive into E s, in place."""
        unknown = np.full(len(drive), np.nan)
        self.recursion().filter(unknown, drive, recent, averages, self.size_mean, 0, 0)

    def total_spread(self) -> float:
        """sum c_k under power 1. The persistence must be below 1.

        The state x holds what each later row already has from the lags, and the
        averages. Then sigma = drive + b'x and x' = F x + G u sigma, and the sum is
        b'P b for P = F P F' + G Cov(u) G'.
        """
        size, neg, pos, level = self.weights
        depth, m = len(size), self.size_mean
        G = np.vstack([np.column_stack([size + neg, size + pos]), self.gains])
        if not len(G):
            return 0.0
        b = np.append(np.arange(depth) == 0, np.ones(len(self.decays)))
        F = np.diag(np.append(np.zeros(depth), self.decays))
        F[:depth, :depth] = np.eye(depth, k=1)
        F += np.outer(G.sum(axis=1) * m / 2 + np.append(level, 0 * self.decays), b)
        noise = G @ (np.eye(2) / 2 - m * m / 4) @ G.T
        return float(b @ solve_discrete_lyapunov(F, noise) @ b)


def renew(c: Floats, x: Floats) -> None:
    """x_t += sum_k c_k x_{t-k} in place, by halves so that the time is near linear."""
    n = len(x)
    if n <= _DIRECT_ROWS:
        x[:] = lfilter([1.0], np.append(1.0, -c[1:n]), x)
        return
    renew(c, x[: n // 2])
    x[n // 2 :] += fftconvolve(x[: n // 2], c[:n])[n // 2 : n]
    renew(c, x[n // 2 :])
