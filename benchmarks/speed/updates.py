"""The cost of adding one row and forecasting, by the length of the history."""

import pandas as pd

from sklearn_pqml import PenalizedARCHRegressor
from sklearn_pqml.datasets import make_arch_x

from .._tools import best_times, duration, print_table

SIZES, STEPS, ROUNDS = (5_000, 50_000, 500_000), 100, 10


def streamer(n_rows: int, dated: bool):
    """A job that adds STEPS more rows, one at a time, with a forecast after each."""
    _, y, _ = make_arch_x(n_rows + STEPS * ROUNDS, 3, 0, random_state=0)
    if dated:
        y = pd.Series(y, pd.date_range("2000-01-01", periods=len(y), freq="min"))
    model = PenalizedARCHRegressor(22, garch_lags=1, lam=0).fit(y[:n_rows])
    rows = iter([y[t : t + 1] for t in range(n_rows, len(y))])
    return lambda: [model.update(next(rows)).forecast(10) for _ in range(STEPS)]


def report() -> None:
    rows = []
    for dated in (False, True):
        jobs = [streamer(n_rows, dated) for n_rows in SIZES]
        times = [s / STEPS for s, _ in best_times(*jobs, rounds=ROUNDS, budget=0)]
        kind = "pandas, dated" if dated else "NumPy"
        rows.append([kind, *map(duration, times), f"{times[-1] / times[0]:.2f}"])
    header = ["Input", *(f"{n_rows:,} rows" for n_rows in SIZES), "Last over first"]
    print_table("One update and a forecast", header, rows)
