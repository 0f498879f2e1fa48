"""Time and memory as rows, lags and covariates grow."""

import tracemalloc
from functools import partial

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
