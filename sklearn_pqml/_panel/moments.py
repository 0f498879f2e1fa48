"""E sigma^2 from E sigma, when a series' own shocks and the market's both feed sigma.

As for one series (see _arch/feedback.py), sigma less its expectation is a sum of
responses to the surprises in the two parts of past shocks. Let psi_k be the response
after k rows through a series' own terms, and Psi_k that of the market's mean level m
through all terms. The parts of z have the covariance S, and their means over the market
have C. Taking every series to share in the market alike,

    E m_t^2 = (E m_t)^2 + sum_k Psi_k' C Psi_k E m_{t-k}^2
    E sigma_t^2 = (E sigma_t)^2 + sum_k psi_k' S psi_k E sigma_{t-k}^2
                  + 2 psi_k' C phi_k E[sigma m]_{t-k} + phi_k' C phi_k E m_{t-k}^2,

with phi = Psi - psi and Cov(sigma, m) = Var m. Without market terms that is exact.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, solve_discrete_lyapunov
from scipy.signal import lfilter

from .._caching import cached
from .._typing import Floats


@dataclass(frozen=True, eq=False)
class Moments:
    omega: float
    own: Floats  # the coefficients of the averages, those of the positive parts first
    market: Floats  # of the market's same averages
    decays: Floats
    size_mean: float  # E|z|
    common: Floats  # C, as estimated

    @property
    def persistence(self) -> float:
        """That of a rise in every series' sigma."""
        return float((self.own + self.market).sum()) * self.size_mean / 2

    @property
    def long_run_variance(self) -> float | None:
        """The limit of E sigma^2, or None if there is none."""
        if self.persistence >= 1:
            return None
        total, (S, C) = self.own + self.market, self._covariances
        of_own, of_all = self._total_spread(self.own, S), self._total_spread(total, C)
        if max(of_own, of_all) >= 1:
            return None
        square = (self.omega / (1 - self.persistence)) ** 2
        through_market = of_all - self._total_spread(self.own, C)
        return square * (1 + through_market / (1 - of_all)) / (1 - of_own)

    def of_squares(self, levels: Floats) -> Floats:
        """From E sigma on rows of which the first is known, a column per series."""
        if len(levels) == 1:
            return np.square(levels)
        S, C = self._covariances
        own = self._responses(self.own, len(levels))
        total = self._responses(self.own + self.market, len(levels))
        mean = levels.mean(axis=1, keepdims=True)
        of_market = _renewed(_form(total, C, total), np.square(mean))
        joint = (levels - mean) * mean + of_market
        added = lfilter(2 * _form(own, C, total - own), [1.0], joint, axis=0)
        added += lfilter(_form(total - own, C, total - own), [1.0], of_market, axis=0)
        return _renewed(_form(own, S, own), np.square(levels) + added)

    @cached
    def _covariances(self) -> tuple[Floats, Floats]:
        """S, and C cut down to it: a mean over series varies no more than each does."""
        S = np.eye(2) / 2 - self.size_mean**2 / 4
        shares, vectors = eigh(self.common, S)
        return S, S @ (vectors * shares.clip(0, 1)) @ vectors.T @ S

    def _system(self, coef: Floats) -> tuple[Floats, Floats]:
        """F and G of the averages' recursion x' = F x + G surprises."""
        G = np.repeat(np.eye(2), len(coef) // 2, axis=0) * (1 - self.decays)[:, None]
        fed_back = np.outer((1 - self.decays) * self.size_mean / 2, coef)
        return np.diag(self.decays) + fed_back, G

    def _responses(self, coef: Floats, n_rows: int) -> Floats:
        F, moved = self._system(coef)
        responses = np.zeros((n_rows, 2))
        for k in range(1, n_rows):
            responses[k], moved = coef @ moved, F @ moved
        return responses

    def _total_spread(self, coef: Floats, covariance: Floats) -> float:
        F, G = self._system(coef)
        return float(coef @ solve_discrete_lyapunov(F, G @ covariance @ G.T) @ coef)


def _form(left: Floats, matrix: Floats, right: Floats) -> Floats:
    return (left @ matrix * right).sum(axis=1)


def _renewed(c: Floats, x: Floats) -> Floats:
    """y_t = x_t + sum_k c_k y_{t-k}, down each column."""
    return lfilter([1.0], np.append(1.0, -c[1:]), x, axis=0)
