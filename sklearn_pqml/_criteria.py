"""Information criteria: -2 L + d * g(n), with d the non-zero parameters."""

import math
from collections.abc import Callable

Criterion = Callable[[float, int, int], float]


def aic(loglik: float, n_params: int, n_obs: int) -> float:
    return -2 * loglik + 2 * n_params


def hqic(loglik: float, n_params: int, n_obs: int) -> float:
    if n_obs < 2:
        return math.nan
    return -2 * loglik + 2 * math.log(math.log(n_obs)) * n_params


def bic(loglik: float, n_params: int, n_obs: int) -> float:
    return -2 * loglik + math.log(n_obs) * n_params


CRITERIA: dict[str, Criterion] = {"aic": aic, "hqic": hqic, "bic": bic}
