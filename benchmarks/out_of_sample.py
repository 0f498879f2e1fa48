"""AutoARCH's forecasts beside those of arch's models, with rolling refits.

Run as ``python -m benchmarks.out_of_sample``. Every model is refitted each 24 months.
Between refits it forecasts each day's variance and value at risk, and every 22 days the
summed variance of the next 22. A score is a mean Gaussian log-likelihood per day, and a
gain is AutoARCH's score less a rival's, in thousandths.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arch import arch_model
from joblib import Parallel, delayed
from sklearn.base import clone
from tqdm import tqdm

from benchmarks._markets import FIRST_TESTED, later_markets
from benchmarks._tools import print_table
from sklearn_pqml import AutoARCH, PenalizedARCHCV, PenalizedARCHRegressor, log_returns
from sklearn_pqml.metrics import diebold_mariano

MONTH = 22
LEVELS = (0.01, 0.05)
OURS = "AutoARCH"
PEERS: dict[str, dict[str, Any]] = {
    "GARCH": {},
    "GJR": {"o": 1},
    "GJR-t": {"o": 1, "dist": "t"},
    "EGARCH-t": {"vol": "EGARCH", "o": 1, "dist": "t"},
    "TARCH-t": {"o": 1, "power": 1.0, "dist": "t"},
}
WINDOWS = {"windows": [2, 3, 5, 8, 13, 21, 34, 55, 89, 130], "leverage": True}
SEARCHES = {
    "Lags": PenalizedARCHCV(),
    "Windows": PenalizedARCHCV(PenalizedARCHRegressor(**WINDOWS), criterion="hqic"),
    "Windows, BIC": PenalizedARCHCV(PenalizedARCHRegressor(**WINDOWS), criterion="bic"),
    "Windows, stepwise": PenalizedARCHCV(
        PenalizedARCHRegressor(**WINDOWS), criterion="hqic", search="stepwise"
    ),
    "Windows, LASSO": PenalizedARCHCV(
        PenalizedARCHRegressor(**WINDOWS, penalty="lasso"), criterion="hqic"
    ),
}


class Forecasts(NamedTuple):
    """Of the rows after one refit."""

    mean: float
    daily: np.ndarray  # each row's variance, one day ahead
    monthly: list[float]  # the summed variance of each whole month, from its eve
    quantiles: np.ndarray  # of the standardized residuals of the fit, at `LEVELS`


Forecaster = Callable[[np.ndarray, np.ndarray], Forecasts]


def month_starts(n_rows: int) -> range:
    return range(0, n_rows - MONTH + 1, MONTH)


def with_pqml(estimator: Any, train: np.ndarray, test: np.ndarray) -> Forecasts:
    model = clone(estimator).fit(train)
    daily, monthly = model.predict(test), []
    risk = np.array([model.value_at_risk(level) for level in LEVELS])
    for start in month_starts(len(test)):
        monthly.append(model.forecast(MONTH).sum())
        model.update(test[start : start + MONTH])
    return Forecasts(model.mu_, daily, monthly, -(risk + model.mu_) / np.sqrt(daily[0]))


def with_arch(
    options: dict[str, Any], train: np.ndarray, test: np.ndarray
) -> Forecasts:
    returns, n = np.concatenate([train, test]), len(train)
    model = arch_model(returns, rescale=False, **options)
    fit = model.fit(last_obs=n, disp="off", show_warning=False)
    if "vol" in options or "power" in options:
        # arch has no formula for these beyond one day, and simulates from every origin
        # that it is given; so it is given one at a time.
        daily = fit.forecast(start=n - 1).variance.to_numpy()[:-1, 0]
        draw = np.random.default_rng(0).standard_t
        df = fit.params["nu"]
        monthly = [
            arch_model(returns[: n + start], rescale=False, **options)
            .forecast(
                fit.params,
                horizon=MONTH,
                method="simulation",
                rng=lambda size: draw(df, size) * np.sqrt(1 - 2 / df),
            )
            .variance.to_numpy()
            .sum()
            for start in month_starts(len(test))
        ]
    else:
        paths = fit.forecast(start=n - 1, horizon=MONTH).variance.to_numpy()
        daily = paths[:-1, 0]
        monthly = [paths[start].sum() for start in month_starts(len(test))]
    quantiles = np.quantile(fit.std_resid[:n], LEVELS)
    return Forecasts(fit.params["mu"], daily, monthly, quantiles)


def losses(
    forecaster: Forecaster, returns: pd.Series, window: int, step: int
) -> pd.DataFrame:
    """A row per day after the first `window`. A month's loss is on its first day."""
    y, blocks = returns.to_numpy(), []
    for split in range(window, len(y), step):
        train, test = y[split - window : split], y[split : split + step]
        # Rivals warn and overflow. What they then forecast is scored as it is.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            made = forecaster(train, test)
            squares = np.square(test - made.mean)
            block = {"day": score_loss(squares, made.daily), "month": test * np.nan}
            for start, total in zip(month_starts(len(test)), made.monthly, strict=True):
                realized = squares[start : start + MONTH].mean()
                block["month"][start] = score_loss(realized, total / MONTH)
            for level, quantile in zip(LEVELS, made.quantiles, strict=True):
                excess = test - made.mean - quantile * np.sqrt(made.daily)
                block[f"loss {level}"] = excess * (level - (excess < 0))
                block[f"breach {level}"] = excess < 0
        blocks.append(pd.DataFrame(block))
    return pd.concat(blocks).set_axis(returns.index[window:])


def score_loss(squares: Any, variance: Any) -> Any:
    """Minus the Gaussian log score, in thousandths and without its constant."""
    loss = 500 * (np.log(variance) + squares / variance)
    return np.nan_to_num(loss, nan=1e100, posinf=1e100)  # a forecast of 0 or infinity


def race(
    models: dict[str, Forecaster], returns: pd.Series, window: int, step: int
) -> dict[str, pd.DataFrame]:
    return {name: losses(each, returns, window, step) for name, each in models.items()}


def signed(gain: float) -> str:
    if abs(gain) > 1e50:  # from a forecast of 0 or infinity
        gain *= np.inf
    return f"{gain:+.1f}" if abs(gain) < 1e4 else f"{gain:+.0e}"


def print_gains(title: str, loss: pd.DataFrame, period: str) -> None:
    """`loss` has a row per date, and a column per model and series."""
    rows = []
    for rival in loss.columns.unique(0).drop(OURS):
        gaps = loss[rival] - loss[OURS]
        gains = gaps.mean()
        tests = [p_value(gaps[name]) for name in gaps]
        is_clear = np.array(tests) < 0.05
        # Series move together, so the joint test sees one gain a period: their mean.
        by_date = gaps.stack().dropna().droplevel(1)
        dates = by_date.index.to_period(period)
        rows.append(
            [
                rival,
                signed(gains.median()),
                f"{signed(gains.min())} {gains.idxmin()}",
                f"{signed(gains.max())} {gains.idxmax()}",
                f"{(gains > 0).sum()} ({(is_clear & (gains > 0)).sum()})",
                f"{(gains < 0).sum()} ({(is_clear & (gains < 0)).sum()})",
                f"{p_value(by_date.groupby(dates).mean()):.3f}",
            ]
        )
    print_table(
        title, ["Rival", "Median", "Worst", "Best", "Wins", "Losses", "p"], rows
    )


def p_value(gaps: pd.Series) -> float:
    values = gaps.dropna().to_numpy()
    return diebold_mariano(values, np.zeros(len(values))).pvalue


def print_risk(table: Callable[[str], pd.DataFrame], models: list[str]) -> None:
    rows, header = {name: [name] for name in models}, ["Model"]
    for level in LEVELS:
        loss, rate = table(f"loss {level}").mean(), table(f"breach {level}").mean()
        header += [f"{level:.0%}: loss", "Lower on", "Breaches"]
        for name in models:
            ratios = loss[name] / loss["GJR"]
            rows[name] += [
                f"{ratios.median():.3f}",
                (ratios < 1).sum(),
                f"{rate[name].median():.2%}",
            ]
    print_table("Value at risk: quantile loss over GJR's", header, rows.values())


def read_series(path: str | None, window: int) -> dict[str, pd.Series]:
    """Each series from the first row of its first window."""
    if path is not None:
        returns = log_returns(pd.read_csv(path, index_col=0), parse_dates=True)
        return {name: each.dropna() for name, each in returns.items()}
    return {
        name: each.iloc[max(0, each.index.searchsorted(FIRST_TESTED) - window) :]
        for name, each in later_markets().items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", help="a CSV file: dates, then columns of prices")
    parser.add_argument("--window", type=int, default=1000, help="the rows of a fit")
    parser.add_argument("--refit", type=int, default=24, help="months between fits")
    parser.add_argument("--searches", action="store_true", help="add PenalizedARCHCV")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    window, needed = options.window, options.window + 12 * MONTH
    if window < (250 if options.searches else 60):
        parser.error("--window must be at least 60, or 250 with --searches")
    if options.refit < 1:
        parser.error("--refit must be at least 1")
    series = read_series(options.prices, window)
    if short := [name for name, each in series.items() if len(each) < needed]:
        parser.error(f"{short} have fewer than {needed} returns; lower --window")

    ours = {OURS: AutoARCH()} | (SEARCHES if options.searches else {})
    models: dict[str, Forecaster] = {
        **{name: partial(with_arch, each) for name, each in PEERS.items()},
        **{name: partial(with_pqml, each) for name, each in ours.items()},
    }
    step = options.refit * MONTH
    tasks = (delayed(race)(models, each, window, step) for each in series.values())
    done = Parallel(options.jobs, return_as="generator")(tasks)
    races = dict(zip(series, tqdm(done, total=len(series), unit="series"), strict=True))

    def table(column: str) -> pd.DataFrame:
        columns = {(m, s): races[s][m][column] for m in models for s in series}
        return pd.concat(columns, axis=1, sort=True).astype(float)

    daily = table("day")
    first, last = daily.index[[0, -1]].date
    print(f"\n{len(series)} series, {first} to {last}, fitted on {window:,} rows")
    print_gains("AutoARCH's gain at one day", daily, "D")
    print_gains("AutoARCH's gain over 22 days", table("month"), "M")
    print_risk(table, [*PEERS, OURS])


if __name__ == "__main__":
    main()
