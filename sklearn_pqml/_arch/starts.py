"""Where to start the ARCH likelihood, which is not concave. Values are unit-free.

One start serves a long series of ordinary returns. Other maxima appear when a few rows
dominate the sample, and with garch terms. `python -m benchmarks.starts` checks the
rules below against random starts.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np

from .._typing import Floats, Ints, Mask
from .objective import ARCHObjective
from .terms import Terms

Kind = IntEnum("Kind", "LAG WINDOW GARCH COVARIATE", start=0)

# Levels of sum(z**4) / n**2, which is 3 / n for Gaussian residuals z and 1 if a single
# row holds all their variance.
_UNEVEN, _DOMINATED = 0.009, 0.03
# Gains in L over a constant variance, below which a GARCH(1,1) is in doubt.
_WEAK, _MODERATE = 100.0, 400.0
# Pairs of the weight on shocks and the weight on the past variance.
_LONG_MEMORY = (0.02, 0.97)
_OTHER_MEMORIES = ((0.004, 0.994), (0.2, 0.4), (0.15, 0.0))


class Starts:
    """Starting values for the parameters marked in `allowed`."""

    def __init__(self, terms: Terms, allowed: Mask) -> None:
        self.terms, self.allowed = terms, allowed
        self.n_free = len(allowed) - len(terms.names)
        self.kinds = np.where(allowed[self.n_free :], terms.kind_table[:, 0], -1)
        self.garch = self._of_kind(Kind.GARCH)
        # Terms of one kind are linearly independent.
        self.leading = self._of_kind(Kind.LAG)
        if not len(self.leading):
            self.leading = self._of_kind(Kind.WINDOW)
        if not len(self.leading):
            self.leading = self._of_kind(Kind.COVARIATE)[:1]

    @cached_property
    def first(self) -> Floats:
        """A typical volatility model on a few terms; the solver brings in the rest."""
        if len(self.garch):
            return self._spread(self.leading[:1], 0.1, self.garch[:1], 0.85)
        return self._spread(self.leading[:12], 0.7)

    def further(self, objective: ARCHObjective, theta: Floats) -> Iterator[Floats]:
        """Starts that may beat the local maximum `theta`."""
        if not len(self.leading):
            return
        gain, concentration = objective.roughness(theta)
        if gain < 1e-6 or concentration > _UNEVEN:
            shocks, variance = objective.shocks_and_variance(theta)
            typical = self._typical(theta, shocks)
            yield self._spread(self.leading[:0], 0.0)
            yield from self._rearranged(theta, typical)
            if concentration > _DOMINATED:
                surprises = np.argsort(-(shocks**2) / variance)[:3].tolist()
                for row in sorted({int(np.abs(shocks).argmax()), surprises[0]}):
                    yield from self._aimed_at(objective, typical, row, shocks[row])
                for row in surprises:
                    yield from self._aimed_at(objective, theta, row, shocks[row])
                yield from self._shifted(theta, typical)
        if len(self.garch):
            is_plain = len(self.garch) == 1 and self.allowed.sum() <= self.n_free + 3
            if not is_plain or gain < _WEAK or concentration > _UNEVEN:
                yield from self._other_memories()
            elif gain < _MODERATE:
                shock, memory = _LONG_MEMORY
                yield self._spread(self.leading[:1], shock, self.garch, memory)

    def small_subsets(self) -> list[Mask]:
        """GARCH(1,1) and its leverage form. At zero no gradient points to them."""
        if not len(self.garch) or not len(self.leading):
            return []
        mask = np.arange(len(self.allowed)) < self.n_free
        mask[self.n_free + self.garch[0]] = True
        models = []
        for driver in self._nearest():
            mask = mask.copy()
            mask[self.n_free + driver] = True
            models.append(mask)
        return [mask for mask in models if (mask != self.allowed).any()]

    def _of_kind(self, kind: Kind) -> Ints:
        return (self.kinds == kind.value).nonzero()[0]

    def _nearest(self) -> Ints:
        """The first leading term, and the first neg term if that is another."""
        _, places = np.unique(
            self.terms.kind_table[:, 1][self.leading], return_index=True
        )
        return self.leading[places]

    def _spread(
        self,
        drivers: Ints,
        total: float,
        garch: Ints | None = None,
        memory: float = 0.0,
        decay: float = 0.8,
    ) -> Floats:
        """`total` on the drivers and `memory` on garch terms, with unit variance."""
        theta = np.zeros(len(self.allowed))
        theta[self.n_free - 1] = 1.0
        if len(drivers):
            shares = decay ** np.arange(len(drivers))
            total = min(total, 0.4 * len(drivers))
            theta[self.n_free + drivers] = shares * (total / shares.sum())
            if garch is not None:
                theta[self.n_free + garch] = memory / len(garch)
            theta[self.n_free - 1] = max(1 - total - memory, 1e-3)
        return theta

    def _typical(self, theta: Floats, shocks: Floats) -> Floats:
        """A constant variance, from medians, which outliers do not move."""
        typical, middle = np.zeros(len(theta)), 0.0
        if self.n_free == 2:
            middle = _median(shocks)
            typical[0] = theta[0] + middle
        typical[self.n_free - 1] = _median(np.square(shocks - middle)) + 1e-6
        return typical

    def _rearranged(self, theta: Floats, typical: Floats) -> Iterator[Floats]:
        for total, omega in ((1.0, 0.1), (5.0, 1e-3)):
            start = self._spread(self.leading[:24], total, decay=1.0)
            start[: self.n_free] = typical[: self.n_free]
            start[self.n_free - 1] *= omega
            yield start
        # After a huge shock each zero is a trap of its own, and so is each active term.
        start, leading = theta.copy(), self.n_free + self.leading[:24]
        start[leading] = np.maximum(theta[leading], 0.1)
        yield start
        beta = theta[self.n_free :]
        for term in np.argsort(-beta, kind="stable")[: min(2, np.count_nonzero(beta))]:
            start = theta.copy()
            start[self.n_free + term] = 0.0
            start[self.n_free - 1] += min(beta[term], 1.0)
            yield start

    def _aimed_at(
        self, objective: ARCHObjective, base: Floats, row: int, shock: float
    ) -> Iterator[Floats]:
        """Add a term that explains a huge shock. Each choice of it can be a maximum."""
        is_driver = (self.kinds >= 0) & (self.kinds != Kind.GARCH.value)
        is_absent = base[self.n_free :] == 0
        values = objective.terms_at(base, row) * (is_driver & is_absent)
        for term in np.argsort(-values, kind="stable")[:4]:
            if values[term] > 1e-12:
                start = base.copy()
                start[self.n_free + term] = 0.01 * shock**2 / values[term]
                yield start

    def _shifted(self, theta: Floats, typical: Floats) -> Iterator[Floats]:
        """Another mu changes which shocks are large; a long memory outlasts a peg."""
        omega = self.n_free - 1
        for shift in (-4, -1.5, 1.5, 4) if self.n_free == 2 else ():
            start = theta.copy()
            start[0] = typical[0] + shift * np.sqrt(typical[omega])
            start[omega] = typical[omega]
            yield start
        for shock, memory in ((0.002, 0.998), (0.5, 0.7)) if len(self.garch) else ():
            start = self._spread(self._nearest(), shock, self.garch[:1], memory)
            start[: self.n_free] = typical[: self.n_free]
            start[omega] *= 1 - memory
            yield start

    def _other_memories(self) -> Iterator[Floats]:
        drivers = self._nearest()
        for garch in self.garch[:4, None]:
            yield self._spread(drivers, 0.1, garch, 0.85)
            for shock, memory in (_LONG_MEMORY, *_OTHER_MEMORIES):
                yield self._spread(drivers, shock, garch, memory)
        if len(self.leading) > len(drivers):
            yield self._spread(self.leading[:12], 0.7)
        for term in self._of_kind(Kind.COVARIATE)[:4, None]:
            yield self._spread(term, 0.05, self.garch[:1], 0.9)


@lru_cache(maxsize=32)
def starts_for(terms: Terms, allowed: bytes) -> Starts:
    return Starts(terms, np.frombuffer(allowed, bool))


def _median(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
