"""One-step variance forecasts of 20 stocks, against the GARCH and GJR of `arch`.

Each model is fitted once, on the first two thirds of a stock's returns. Its score is
the mean Gaussian log-likelihood of the last third, and its gain is that score minus
GARCH(1,1)'s, in thousandths. A gain of 1 is a QLIKE loss lower by 0.002.
"""

from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from joblib import Parallel, delayed
from scipy.stats import norm
from tqdm import tqdm

from benchmarks._tools import print_table, stocks
from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor
from sklearn_pqml.metrics import diebold_mariano

PEERS = {"GARCH": 0, "GJR": 1}  # the number of asymmetric terms
WINDOWS = {"windows": [2, 3, 5, 8, 13, 21, 34, 55, 89, 130]}
GARCH, LEVERAGE = {"garch_lags": 1}, {"leverage": True}


def selection(
    criterion: str = "hqic", search: str = "grid", **terms: Any
) -> PenalizedARCHCV:
    estimator = PenalizedARCHRegressor(**terms)
    return PenalizedARCHCV(estimator, criterion=criterion, search=search)


MODELS = {
    "66 lags": selection(lags=66),
    "windows": selection(**WINDOWS),
    "garch": selection(**GARCH),
    "garch, leverage": selection(**GARCH, **LEVERAGE),
    "5 lags, garch, leverage": selection(lags=5, **GARCH, **LEVERAGE),
} | {
    name + suffix: selection(**terms, **options)
    for name, terms in {
        "windows, leverage": WINDOWS | LEVERAGE,
        "windows, garch, leverage": WINDOWS | GARCH | LEVERAGE,
    }.items()
    for suffix, options in {
        "": {},
        "; BIC": {"criterion": "bic"},
        "; stepwise": {"search": "stepwise"},
        "; LASSO": {"penalty": "lasso"},
    }.items()
}


def evaluate(returns: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """Each model's log-likelihood on each held-out day, and its number of terms."""
    split = 2 * len(returns) // 3
    train, test = returns.iloc[:split], returns.iloc[split:]
    days, sizes = {}, {}
    for name, o in PEERS.items():
        params = arch_model(train, o=o).fit(disp="off").params
        volatility = arch_model(returns, o=o).fix(params).conditional_volatility
        days[name] = norm.logpdf(test, params["mu"], volatility.iloc[split:])
        sizes[name] = 2 + o
    for name, model in MODELS.items():
        model.fit(train)
        days[name] = norm.logpdf(test, model.mu_, np.sqrt(model.predict(test)))
        sizes[name] = model.support_.sum()
    return pd.DataFrame(days, test.index), pd.Series(sizes)


def main() -> None:
    returns = stocks()
    tasks = (delayed(evaluate)(returns[stock]) for stock in returns)
    done = Parallel(-1, return_as="generator")(tasks)
    days, sizes = zip(*tqdm(done, total=returns.shape[1], unit="stock"), strict=True)
    scores = pd.DataFrame([each.mean() for each in days], returns.columns)
    gains, terms = 1000 * scores.sub(scores["GARCH"], axis=0), pd.DataFrame(sizes)
    # Stocks move together, so the test sees one loss a day: their average.
    loss = -sum(days) / len(days)

    def row(name: str, gain: pd.Series) -> list[object]:
        test = None if name == "GJR" else diebold_mariano(loss[name], loss["GJR"])
        return [
            name,
            *(f"{value:+.1f}" for value in gain.agg(["mean", "median", "min"])),
            *((gain > gains[peer]).sum() for peer in PEERS),
            f"{test.pvalue:.2f}" if test else "n/a",
            f"{terms[name].mean():.1f}",
        ]

    first, last = loss.index[[0, -1]].date
    print_table(
        f"Gain over GARCH(1,1) on {len(gains)} stocks, {first} to {last}",
        ["Model", "Mean", "Median", "Worst", "> GARCH", "> GJR", "p", "Terms"],
        [row(name, gain) for name, gain in gains.items()],
    )
    shown = ["GJR", "66 lags", gains[list(MODELS)].mean().idxmax()]
    print_table(
        "Gain on each stock",
        ["Stock", *shown],
        [[s, *(f"{v:+.1f}" for v in each)] for s, each in gains[shown].iterrows()],
    )


if __name__ == "__main__":
    main()
