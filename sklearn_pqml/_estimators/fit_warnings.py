"""What a converged ARCH fit may still have wrong with it."""

import numpy as np

from .._arch.posed import OMEGA_FLOOR, PosedARCH
from .._arguments import listed
from .._forecasting.forecaster import Forecaster
from .._typing import Mask
from .._warn import warn


def warn_of_idle_terms(posed: PosedARCH, unusable: Mask | None) -> None:
    """Name the terms that stay at zero, unless their whole column has been named."""
    terms, idle = posed.design.terms, ~posed.usable[posed.design.layout.terms]
    if unusable is not None:
        idle[terms.is_covariate] &= ~unusable[terms.column[terms.is_covariate]]
    if names := [terms.names[j] for j in np.flatnonzero(idle)]:
        warn(
            f"Some terms add no information on the scored rows and stay at zero: "
            f"{listed(names)}. A covariate must vary there, and leverage needs shocks "
            "of both signs."
        )


def warn_of_fit(forecaster: Forecaster, posed: PosedARCH) -> None:
    _warn_of_collapse(forecaster, posed.omega_floor)


def _warn_of_collapse(forecaster: Forecaster, omega_floor: float) -> None:
    design, variance = forecaster.model.design, forecaster.rows.variance
    lowest = design.first + int(variance[design.first :].argmin())
    if variance[lowest] ** (design.power / 2) < 100 * omega_floor:
        warn(
            f"The conditional variance collapses to {variance[lowest]:.3g} at "
            f"{forecaster.sample.describe_row(lowest)}, near its floor of "
            f"{OMEGA_FLOOR:g} times the variance of y, and the estimates rest on that "
            "floor. The cause is a run of equal returns, as on a pegged rate or a "
            "stale price, or one huge return: check the data, and leave out those rows."
        )
