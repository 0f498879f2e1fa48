"""AutoARCH's recipe: its terms, the typical model, and the pull toward that model.

A *size model* is omega and a coefficient for each of `TERMS`, in the equation

    E |e_t| = omega + sum_j beta_j v_jt,

for shocks e whose mean size |e| is 1. It is free of the units and of the density, so
those of different series can be blended. Over E|z| it is the equation of sigma.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from .._arch.densities import StudentT
from .._arch.design import Design
from .._arch.fitted import FittedARCH
from .._arch.offer import list_terms, make_offer
from .._typing import Floats, Ints

HALFLIVES = (1, 5, 22, 66)
TERMS = list_terms(make_offer(2, halflives=HALFLIVES, leverage="split"))

# Size models: omega, the pos terms, the neg terms. benchmarks/typical_model.py
# recomputes the typical one and its df.
TYPICAL = np.array([0.081, 0.072, 0.073, 0.026, 0.733, 0.100, 0.363, 0.489, 0.011])
TYPICAL_DF = 6.8
CONSTANT = np.eye(len(TYPICAL))[0]

# A price that stands still for this many rows was not traded at all.
HALT_ROWS = 22
_MIN_DF = 3.0
_MIN_DF_WITH_ZEROS = 2.5


class HasLimit(Protocol):
    @property
    def long_run_variance(self) -> float | None: ...


def zero_runs(y: Floats) -> Ints:
    """For each row, the length of the run of zero returns that it is in, or 0."""
    zeros, lengths = np.flatnonzero(y == 0), np.zeros(len(y), np.intp)
    run = zeros - np.arange(len(zeros))  # the same along a run
    lengths[zeros] = np.bincount(run)[run]
    return lengths


def unscored_rows(runs: Ints) -> Ints | None:
    """The rows in runs of two or more zeros, which would pull omega and df down."""
    rows = np.flatnonzero(runs >= 2)
    return rows if len(rows) else None


def shrunk_mean(y: Floats) -> float:
    """The mean times t^2 / (t^2 + 4): that of returns is mostly noise."""
    mean = float(y.mean())
    if mean == 0:
        return 0.0
    return mean / (1 + 4 * (float(y.std()) / mean) ** 2 / len(y))


def shrunk_df(df: float, n_obs: int, n_unscored: int = 0) -> float:
    """1 / df as if 500 typical rows were added to the sample, and df at least 3.

    Nearer 2, the variance of a t comes from tails that the sample has not shown.
    Unscored zeros then lower df, until E|z| is that of the t mixed with those zeros.
    """
    df = max(_MIN_DF, (n_obs + 500) / (n_obs / df + 500 / TYPICAL_DF))
    if not n_unscored:
        return df
    size = StudentT(df).abs_mean * (n_obs / (n_obs + n_unscored)) ** 0.5
    if size <= StudentT(_MIN_DF_WITH_ZEROS).abs_mean:
        return _MIN_DF_WITH_ZEROS
    return float(
        brentq(lambda each: StudentT(each).abs_mean - size, _MIN_DF_WITH_ZEROS, df)
    )


def shrinkage_weight(own: float, typical: float, constant: float) -> float:
    """The typical model's weight, from the log-likelihoods of three models.

    It is 30 / (30 + LR). That falls more slowly than James and Stein's weight, because
    parameters drift, and so even a long sample overstates what it knows of the future.
    The second factor is 1 unless constant volatility fits far better than the typical
    model. It is the chance that the series is of the typical kind, at prior odds e^12.
    """
    ratio = 2 * max(own - typical, 0.0)
    return 30 / (30 + ratio) * float(expit(12 + typical - constant))


def as_sizes(own: Floats, shocks: Floats) -> Floats:
    """A fit's omega and terms, scaled so that their mean is that of |e|, which is 1.

    The t's own E|z| would give the same if z were t, but not near df = 2, nor where
    many rows are unscored.
    """
    model = model_of(own, TYPICAL_DF, shocks)
    sigma = np.sqrt(model.filter(shocks, model.X).variance)
    return own / (model.density.abs_mean * sigma.mean())


def blend(
    own: Floats,
    weight: float,
    df: float,
    variance: float,
    build: Callable[[Floats, float], HasLimit] | None = None,
) -> tuple[Floats, float]:
    """A size model between `own` and the typical one, and the latter's weight in it.

    The weight rises until forecasts level off near `variance`, that of the shocks. If
    `own` has further terms, `build` takes the place of `model_of`.
    """
    typical = padded(TYPICAL, len(own))
    for each in np.linspace(weight, 1, 41).tolist():
        sizes = each * typical + (1 - each) * own
        if levels_off((build or model_of)(sizes, df), variance):
            break
    return sizes, each


def padded(sizes: Floats, length: int) -> Floats:
    """A size model with further terms, all zero."""
    return np.append(sizes, np.zeros(length - len(sizes)))


def levels_off(model: HasLimit, variance: float) -> bool:
    """Whether its forecasts end at no more than 4 times that variance.

    A limit that is only just finite would be no better than none.
    """
    limit = model.long_run_variance
    return limit is not None and limit <= 4 * variance


def shock_design(n_rows: int, unscored: Ints | None = None) -> Design:
    """The recipe's model for shocks, which have no mean."""
    return Design(
        TERMS, 0, n_rows, fit_mean=False, power=1, distribution="t", unscored=unscored
    )


def sigma_params(sizes: Floats, df: float) -> Floats:
    """A size model as the parameters of `shock_design`: omega, df and the terms."""
    omega, *coef = (sizes / StudentT(df).abs_mean).tolist()
    return np.array([omega, df, *coef])


def model_of(sizes: Floats, df: float, shocks: Floats | None = None) -> FittedARCH:
    """A size model with t innovations. Only its filter needs the shocks."""
    shocks = np.empty(0) if shocks is None else shocks
    no_covariates = np.empty((len(shocks), 0))
    design = shock_design(len(shocks))
    return FittedARCH.of(design, sigma_params(sizes, df), shocks, no_covariates)
