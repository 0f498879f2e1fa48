"""The multiplicative error model y_t = m_t eps_t, as an ARCH model of sqrt(y).

With e = sqrt(y) and no mean, sigma^2 is m and z^2 is eps. The exponential
log-likelihood of a row, -log m - y / m, is twice the Gaussian one of e, plus log 2 pi.
"""

import math

import numpy as np

from .._typing import Floats
from .fitted import FittedARCH
from .posed import PosedARCH


class PosedMEM(PosedARCH):
    """The solver sees y over its mean."""

    loglik_unit = 2.0

    def _pose_mean(self, y: Floats) -> float:
        mean = float(y.mean())
        self.y, self.loglik_shift = np.sqrt(y / mean), -math.log(mean)
        size = self.scale[self.layout.omega] = mean ** (self.design.power / 2)
        return size


class FittedMEM(FittedARCH):
    """It takes y itself. Its variance is m, and its paths are those of sqrt(y)."""

    def _shocks(self, y: Floats, mean: Floats | float) -> Floats:
        return np.sqrt(y)

    def _abs_mean(self) -> float:
        """E sqrt(eps), from the residuals, as the likelihood claims no density.

        They are scaled to a mean of 1, which holds this moment at 1 or below.
        """
        # Rows that are all known give the same m under any E sqrt(eps).
        plain = FittedARCH(self.design, self.params, self.density, self.y**0.5, self.X)
        errors = (self.y / plain.filter(plain.y, self.X).variance)[self.design.scored]
        return float(np.sqrt(errors / errors.mean()).mean())

    def _unit(self) -> float:
        return float(self.y.mean())


def exponential_logliks(y: Floats, expected: Floats) -> Floats:
    return -np.log(expected) - y / expected
