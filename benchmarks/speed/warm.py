"""Rolling refits from the last estimate, against refits from scratch."""

from functools import partial

import numpy as np

from sklearn_pqml import PenalizedARCHRegressor

from .._tools import best_times, duration, print_table, sp500

REFITS = 50
MODELS = {
    "GARCH(1,1)": {"lags": 1, "garch_lags": 1, "lam": 0},
    "ARCH(22)": {"lags": 22, "lam": 0},
    "ARCH(130)": {"lags": 130, "lam": 0},
    "ARCH(22), SCAD": {"lags": 22},
    "ARCH(130), SCAD": {"lags": 130},
    "GARCH(5,1), SCAD": {"lags": 5, "garch_lags": 1},
}


def roll(y: np.ndarray, window: int, **options) -> None:
    model = PenalizedARCHRegressor(**options)
    for end in range(len(y) - REFITS, len(y)):
        model.fit(y[end - window : end])


def report() -> None:
    y, rows = sp500().to_numpy(), []
    for name, options in MODELS.items():
        rows.append([name])
        for window in (1000, 4000):
            job = partial(roll, y, window, **options)
            (cold, _), (warm, _) = best_times(
                job, partial(job, warm_start=True), rounds=3, budget=0
            )
            rows[-1] += [duration(cold / REFITS), f"{cold / warm:.1f}x"]
    header = ["Model", "Cold, 1,000 rows", "Gain", "Cold, 4,000 rows", "Gain"]
    print_table("Warm starts", header, rows)
