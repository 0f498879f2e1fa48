"""Forecasts, and how they did."""

from typing import Any

import numpy as np

from .._arguments import check_integer
from .._backtest.result import BacktestResult
from .._estimators.access import forecaster_of
from ._axes import DATA, GUIDE, Axes, get_axes, label_time, whole_ticks


def plot_forecast(
    model: Any,
    horizon: int = 22,
    X: Any = None,
    *,
    history: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the last conditional volatilities, and the root of the forecast variance.

    The long-run level is drawn too, if the model has one.

    Parameters
    ----------
    model : fitted estimator
        An ARCH estimator or search, or a pipeline that ends in one.
    horizon : int, default=22
        How many rows ahead.
    X : array-like of shape (n_rows, n_covariates), default=None
        Future covariates, as in ``forecast``. A pipeline transforms these rows alone;
        if a step needs earlier ones, pass the last step and the transformed rows.
    history : int, default=None
        How many rows of the sample to show. None is ``2 * horizon``, and at least 40.
    ax : matplotlib Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib Axes
        The Axes drawn on.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHCV
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.plotting import plot_forecast
    >>> _, returns, _ = make_arch_x(n_covariates=0, random_state=0)
    >>> ax = plot_forecast(PenalizedARCHCV().fit(returns), 10)
    """
    forecaster, X = forecaster_of(model, X)
    future, sample = (
        np.sqrt(forecaster.forecast(horizon, X).variance),
        forecaster.sample,
    )
    history = max(2 * len(future), 40) if history is None else history
    history = min(check_integer("history", history, 1), len(sample.y))
    past = np.sqrt(forecaster.rows.variance[-history:])
    before, after = np.arange(1 - history, 1), np.arange(1, len(future) + 1)

    ax = get_axes(ax)
    ax.vlines(before, 0, np.abs(sample.y[-history:]), DATA, label="absolute return")
    ax.plot(before, past, label="conditional volatility")
    ax.plot(after, future, marker="." if len(future) <= 30 else "", label="forecast")
    if (long_run := forecaster.model.long_run_variance) is not None:
        level = np.sqrt(long_run)
        # Near a unit root it is far away, and would flatten everything else.
        if level < 2 * ax.dataLim.ymax:
            ax.axhline(level, **GUIDE, label="long-run level")
    ax.set(xlabel=f"Rows after {sample.describe_row(-1)}", ylabel="Volatility")
    ax.set_ylim(0, 1.3 * ax.dataLim.ymax)
    whole_ticks(ax)
    ax.legend(loc="upper center", ncols=2)
    return ax


def plot_backtest(
    result: BacktestResult, level: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the returns of a backtest, its value at risk and the breaches.

    Parameters
    ----------
    result : BacktestResult
        From :func:`~sklearn_pqml.backtest`.
    level : float, default=None
        One of its levels; None is the first.
    ax : matplotlib Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib Axes
        The Axes drawn on.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHRegressor, backtest
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.plotting import plot_backtest
    >>> _, returns, _ = make_arch_x(n_covariates=0, random_state=0)
    >>> model = PenalizedARCHRegressor(lags=3, lam=0)
    >>> ax = plot_backtest(backtest(model, returns, window=500, refit_every=50), 0.05)
    """
    if not isinstance(result, BacktestResult):
        raise ValueError(
            f"result must be what sklearn_pqml.backtest returns, got {result!r:.80}."
        )
    level = result.levels[0] if level is None else level
    if level not in result.levels:
        raise ValueError(
            f"level must be one of the backtest's, {result.levels}, got {level!r}."
        )
    j, order = result.levels.index(level), result._oldest_first
    (times, zone), returns = result._timeline, result.returns[order]
    breaches = result.breaches[order, j]
    test = {key: values[j] for key, values in result.coverage.items()}

    ax = get_axes(ax)
    ax.plot(times, returns, color=DATA, linewidth=0.6, label="return")
    bound = -result.value_at_risk[order, j]
    ax.plot(times, bound, linewidth=0.9, label=f"{100 * level:g}% value at risk")
    ax.plot(times[breaches], returns[breaches], "o", c="C3", ms=3.5, label="breach")
    ax.set_title(
        f"Breaches: {test['n_breaches']}, expected {level * test['n_rows']:.1f} "
        f"(Kupiec {_p(test['kupiec_pvalue'])}, Christoffersen "
        f"{_p(test['christoffersen_pvalue'])})",
        fontsize="medium",
    )
    ax.set_ylabel("Return")
    ax.set_ylim(top=ax.dataLim.ymax + 0.15 * ax.dataLim.height)
    label_time(ax, times, zone)
    ax.legend(loc="upper center", ncols=3)
    return ax


def _p(pvalue: float) -> str:
    return "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.3f}"
