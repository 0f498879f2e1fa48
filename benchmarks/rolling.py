"""Rolling ARCH(22) refits of the S&P 500, against the same loop in arch.

Run as ``python -m benchmarks.rolling``. Each loop runs on one thread, fits the QMLE on
every window from scratch, and forecasts the next day's variance.

With ``--ten-day`` it times a backtest of the ten-day value at risk instead.
"""

import argparse
import time
import warnings

import numpy as np
from arch import arch_model
from skfolio.datasets import load_sp500_index
from threadpoolctl import threadpool_limits

from benchmarks._tools import duration, print_table, sp500
from sklearn_pqml import PenalizedARCHRegressor, backtest, log_returns
from sklearn_pqml.metrics import qlike

LAGS = 22
BLOCK = 50  # refits; the loops take turns, so that a slow spell hits both


def with_pqml(returns: np.ndarray, window: int) -> np.ndarray:
    """A row per refit: the forecast mean and variance, and whether it converged."""
    # Like arch, score every row of the window. The two fill the presample differently.
    model = PenalizedARCHRegressor(LAGS, lam=0, presample="mean")
    result = backtest(model, returns, window=window)
    return np.column_stack([result.mean, result.variance, result.refits["converged"]])


def with_arch(returns: np.ndarray, window: int) -> np.ndarray:
    rows = []
    for end in range(window, len(returns)):
        model = arch_model(returns[end - window : end], vol="ARCH", p=LAGS)
        with warnings.catch_warnings():
            fit = model.fit(disp="off", show_warning=False)
        variance = fit.forecast(horizon=1).variance.iloc[-1, 0]
        rows.append([fit.params["mu"], variance, fit.convergence_flag == 0])
    return np.array(rows)


def ten_day_with_arch(returns: np.ndarray, window: int, step: int) -> None:
    for end in range(window, len(returns) - 9, step):
        model = arch_model(returns[end - window : end + step - 1], o=1)
        fit = model.fit(last_obs=window, disp="off", show_warning=False)
        paths = fit.forecast(
            horizon=10, start=window - 1, method="bootstrap", simulations=10_000
        )
        np.quantile(paths.simulations.values.sum(axis=2), [0.01, 0.05], axis=1)


def ten_day(window: int, step: int = 21) -> None:
    """GJR-GARCH on 20 years with monthly refits; arch runs the last year only."""
    returns = log_returns(load_sp500_index()["SP500"]).to_numpy()
    model = PenalizedARCHRegressor(1, garch_lags=1, leverage=True, lam=0)
    loops = {
        "sklearn_pqml": lambda y: backtest(
            model, y, window=window, refit_every=step, horizon=10
        ),
        "arch": lambda y: ten_day_with_arch(y, window, step),
    }
    rows = []
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a few windows have a persistence above 1
        for (name, loop), n_rows in zip(loops.items(), (5040, 252), strict=True):
            start = time.process_time()
            loop(returns[-(window + n_rows + 9) :])
            seconds = time.process_time() - start
            rows.append([name, n_rows, duration(seconds), duration(seconds / n_rows)])
    print_table(
        "Ten-day value at risk from 10,000 paths a row",
        ["Library", "Rows", "CPU time", "Per row"],
        rows,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refits", type=int, default=1000)
    parser.add_argument("--window", type=int, default=1000)
    parser.add_argument("--ten-day", action="store_true")
    options = parser.parse_args()
    if options.ten_day:
        ten_day(options.window)
        return
    returns, refits, window = sp500().to_numpy(), options.refits, options.window
    if refits < 1 or window < 100 or refits + window > len(returns):
        parser.error(f"need refits >= 1, window >= 100, and a sum <= {len(returns)}")
    returns = returns[-(refits + window) :]

    loops = {"sklearn_pqml": with_pqml, "arch": with_arch}
    seconds, blocks = dict.fromkeys(loops, 0.0), {name: [] for name in loops}
    with threadpool_limits(1):
        for loop in loops.values():
            loop(returns[: window + 1], window)  # imports and caches
        for first in range(0, refits, BLOCK):
            for name, loop in loops.items():
                start = time.perf_counter()
                blocks[name].append(loop(returns[first:][: window + BLOCK], window))
                seconds[name] += time.perf_counter() - start

    rows, variances = [], []
    for name in loops:
        mean, variance, converged = np.concatenate(blocks[name]).T
        variances.append(variance)
        rows.append(
            [
                name,
                duration(seconds[name]),
                duration(seconds[name] / refits),
                f"{seconds[name] / seconds['sklearn_pqml']:.0f}x",
                f"{converged.sum():.0f}",
                f"{qlike(returns[window:], variance, mean=mean):.4f}",
            ]
        )
    print_table(
        f"{refits:,} rolling ARCH({LAGS}) refits on windows of {window:,} returns",
        ["Library", "Total", "Per refit", "Relative time", "Converged", "QLIKE"],
        rows,
    )
    gaps = np.abs(variances[0] / variances[1] - 1)
    print(
        f"\nThe forecasts differ by {np.median(gaps):.2%} at the median, and by "
        f"{gaps.max():.2%} at most."
    )


if __name__ == "__main__":
    main()
