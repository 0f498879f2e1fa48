"""The searches over subsets, and how long a proof takes."""

import warnings
from functools import partial

import numpy as np

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x

from .._tools import best_times, duration, print_table, sp500


def report() -> None:
    y = sp500().to_numpy()
    rows = []
    for search, lags in (
        ("stepwise", 130),
        ("exact", 22),
        ("exact", 44),
        ("exact", 66),
    ):
        search_cv = PenalizedARCHCV(PenalizedARCHRegressor(lags), search=search)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The exact search stopped")  # see "Gap"
            ((seconds, model),) = best_times(partial(search_cv.fit, y), rounds=1)
        gap = f"{model.optimality_gap_:.3g}" if search == "exact" else ""
        bic = f"{model.bic_:.2f}"
        rows.append([search, lags, duration(seconds), model.n_fits_, bic, gap])
    print_table("Searches", ["Search", "Lags", "Time", "Fits", "BIC", "Gap"], rows)
    report_proofs()


def report_proofs() -> None:
    times = []
    for seed in range(100):
        X, y, _ = make_arch_x(1000, 18, 18, random_state=seed)
        search = PenalizedARCHCV(PenalizedARCHXRegressor(18), search="exact")
        times.append(best_times(partial(search.fit, X, y), rounds=1, budget=0)[0][0])
        if search.optimality_gap_:
            raise AssertionError(f"No proof for seed {seed}.")
    row = [len(times), duration(np.median(times)), duration(max(times))]
    print_table("Proofs in the 36-term design", ["Samples", "Median", "Longest"], [row])
