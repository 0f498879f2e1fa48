"""Where to start the ARCH likelihood, which is not concave. Values are unit-free."""

import numpy as np

from .._typing import Floats, Ints, Mask
from .terms import Kind, Terms

Start = tuple[float, Floats]  # omega and beta


def first(terms: Terms, allowed: Mask) -> Start:
    """A typical volatility model on a few terms; the solver brings in the rest."""
    garch = np.flatnonzero(allowed & terms.of_kind(Kind.GARCH))
    if len(garch):
        return _spread(terms, _leading(terms, allowed)[:1], 0.1, garch[:1], 0.85)
    return _spread(terms, _leading(terms, allowed)[:12], 0.7)


def further(
    terms: Terms,
    allowed: Mask,
    omega: float,
    beta: Floats,
    squares: Floats,
    variance: Floats,
    loglik: float,
) -> list[Start]:
    return []


def small_garch_models(terms: Terms, allowed: Mask) -> list[Mask]:
    return []


def _leading(terms: Terms, allowed: Mask) -> Ints:
    """Allowed terms of one kind, which are linearly independent, nearest first."""
    for kind in (Kind.LAG, Kind.WINDOW):
        if len(found := np.flatnonzero(allowed & terms.of_kind(kind))):
            return found
    return np.flatnonzero(allowed & terms.of_kind(Kind.COVARIATE))[:1]


def _spread(
    terms: Terms,
    drivers: Ints,
    total: float,
    garch: Ints | None = None,
    memory: float = 0.0,
) -> Start:
    """`total` spread over the drivers, `memory` on garch terms, and unit variance."""
    beta = np.zeros(len(terms.names))
    if not len(drivers):
        return 1.0, beta
    shares = 0.8 ** np.arange(len(drivers))
    total = min(total, 0.3 * len(drivers))
    beta[drivers] = shares * (total / shares.sum())
    if garch is not None:
        beta[garch] = memory / len(garch)
    return max(1 - total - memory, 1e-3), beta
