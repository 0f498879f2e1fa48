"""Time and memory as rows, lags and covariates grow."""

import _thread
import threading
import time
import tracemalloc
from functools import partial

import numpy as np

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x

from .._tools import best_times, duration, print_table

# Rows, lags, covariates, and whether to time a whole selection too.
SIZES = (
    (10**4, 22, 0, True),
    (10**5, 22, 0, True),
    (10**6, 22, 0, True),
    (10**7, 22, 0, False),
    (10**6, 250, 0, False),
    (10**5, 100, 0, True),
    (10**5, 1000, 0, True),
    (10**4, 6, 100, True),
    (10**4, 6, 1000, True),
)


def interrupt_delay(y: np.ndarray, n_jobs: int, after: float) -> float:
    """The seconds from Ctrl-C, pressed `after` seconds, to the end of a selection."""
    start = time.perf_counter()
    threading.Timer(after, _thread.interrupt_main).start()
    try:
        PenalizedARCHCV(PenalizedARCHRegressor(250), n_jobs=n_jobs).fit(y)
    except KeyboardInterrupt:
        return time.perf_counter() - start - after
    raise AssertionError("The fit ended before it could be interrupted.")


def report() -> None:
    rows = []
    for n_rows, lags, n_covariates, selects in SIZES:
        X, y, _ = make_arch_x(n_rows, 6, n_covariates, random_state=0)
        kind = PenalizedARCHXRegressor if n_covariates else PenalizedARCHRegressor
        data = (X, y) if n_covariates else (y,)
        ((seconds, model),) = best_times(
            partial(kind(lags, lam=0).fit, *data), rounds=3
        )
        tracemalloc.start()
        kind(lags, lam=0).fit(*data)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        selection = ""
        if selects:
            search = partial(PenalizedARCHCV(kind(lags)).fit, *data)
            selection = duration(best_times(search, rounds=1)[0][0])
        rows.append(
            [
                f"{n_rows:,}",
                f"{lags:,}",
                f"{n_covariates:,}",
                len(model.selected_terms_),
                duration(seconds),
                f"{1e9 * seconds / n_rows:,.0f} ns",
                f"{peak / 1e6:,.1f} MB",
                selection,
            ]
        )
    header = ["Rows", "Lags", "Covariates", "Active", "QMLE", "Per row", "Memory"]
    print_table("Scale", [*header, "Selection"], rows)

    rows = []
    for n_rows, n_jobs in ((10**6, 2), (10**7, 1)):
        y = make_arch_x(n_rows, 6, 0, random_state=0)[1]
        delays = [interrupt_delay(y, n_jobs, after) for after in (0.1, 0.5, 2, 4)]
        rows.append([f"{n_rows:,}", n_jobs, duration(max(delays))])
    print_table("Ctrl-C, at 250 lags", ["Rows", "Workers", "Longest wait"], rows)
