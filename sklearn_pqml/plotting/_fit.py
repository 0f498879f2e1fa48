"""What a fitted model says of its own sample."""

from typing import Any

import numpy as np

from .._arguments import check_integer
from .._backtest.result import timeline
from .._estimators.access import forecaster_of
from .._forecasting.acf import implied_acf
from .._inference.diagnostics import sample_acf
from ._axes import DATA, Axes, get_axes, has_drawn, label_time, plain, whole_ticks

_SERIES = (
    "squared shock",
    "extra if the shock is negative",
    "positive shock",
    "past variance",
)


def plot_lags(model: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the weight that the variance equation puts on each lag offered.

    A window is spread evenly over its lags; neg and garch terms are stacked on top.
    Covariates are not drawn.

    Parameters
    ----------
    model : fitted estimator
        An ARCH estimator or search, or a pipeline that ends in one.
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
    >>> from sklearn_pqml.plotting import plot_lags
    >>> _, returns, _ = make_arch_x(n_covariates=0, random_state=0)
    >>> ax = plot_lags(PenalizedARCHCV().fit(returns))
    """
    fitted = forecaster_of(model)[0].model
    terms, feedback = fitted.design.terms, fitted.feedback
    reach = int(terms.span[~terms.is_covariate].max(initial=5))
    reach = max(reach, int(3 * terms.halflives[terms.is_shock].max(initial=0)))
    weights = feedback.lag_weights(min(reach, 10_000))
    tops = weights.cumsum(axis=0)

    ax = get_axes(ax)
    for j, row in enumerate(weights):
        if (used := np.flatnonzero(row)).size:
            bottom = (tops[j] - row)[used]
            # The edge keeps a bar visible among hundreds of lags.
            style: dict[str, Any] = {"color": f"C{j}", "ec": f"C{j}", "lw": 0.4}
            ax.bar(used + 1, row[used], 0.7, bottom, label=_SERIES[j], **style)
    # Number the lags that stand alone, as the axis is too coarse to tell them.
    lags = np.flatnonzero(tops[-1]) + 1
    apart = np.diff(lags, prepend=-reach, append=2 * reach) > reach / 30
    for lag in lags[apart[:-1] & apart[1:]] if reach > 30 else ():
        place, offset = (lag, tops[-1, lag - 1]), (0, 2)
        ax.annotate(str(lag), place, offset, textcoords="offset points", ha="center")
    if not lags.size:
        ax.text(0.5, 0.5, "No lag is selected", ha="center", transform=ax.transAxes)
    if weights[1:].any():
        ax.legend()
    margin = 0.6 + reach / 60
    ax.set(xlabel="Lag", ylabel="Coefficient", xlim=(1 - margin, reach + margin))
    ax.set_ylim(0, 1.08 * tops.max(initial=0) or 1)
    whole_ticks(ax)
    return ax


def plot_volatility(
    model: Any,
    *,
    label: str = "conditional volatility",
    show_returns: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw the conditional standard deviation over the dates of the sample.

    Rows that only feed the lags are left out. To compare models, draw them on the
    same ``ax``.

    Parameters
    ----------
    model : fitted estimator
        An ARCH estimator or search, or a pipeline that ends in one.
    label : str, default="conditional volatility"
        The model's name in the legend.
    show_returns : bool, default=True
        Whether to draw the absolute returns behind it.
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
    >>> from sklearn_pqml.plotting import plot_volatility
    >>> _, returns, _ = make_arch_x(n_covariates=0, random_state=0)
    >>> ax = plot_volatility(PenalizedARCHCV().fit(returns))
    """
    forecaster, _ = forecaster_of(model)
    sample, first = forecaster.sample, forecaster.model.design.first
    times, zone = timeline(sample, first)
    variance = forecaster.rows.variance[first:]

    ax = get_axes(ax)
    if show_returns and not has_drawn(ax, "returns"):
        style: dict[str, Any] = {"color": DATA, "linewidth": 0.5, "gid": "returns"}
        ax.plot(times, np.abs(sample.y[first:]), label="absolute return", **style)
    ax.plot(times, np.sqrt(variance), linewidth=0.9, label=plain(label))
    ax.set_ylabel("Volatility")
    ax.set_ylim(0, 1.15 * ax.dataLim.ymax)
    label_time(ax, times, zone)
    ax.legend(loc="upper center", ncols=3)
    return ax


def plot_acf(
    model: Any,
    nlags: int | None = None,
    *,
    kurtosis: float | None = None,
    label: str = "implied",
    ax: Axes | None = None,
) -> Axes:
    """Draw the sample ACF of the squared shocks, and the ACF that the model implies.

    To compare models, draw them on the same ``ax``. It raises where ``implied_acf``
    does.

    Parameters
    ----------
    model : fitted estimator
        An ARCH estimator or search, or a pipeline that ends in one.
    nlags : int, default=None
        The last lag. None is 100, or a quarter of the rows if less.
    kurtosis : float, default=None
        As in ``implied_acf``.
    label : str, default="implied"
        The model's name in the legend.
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
    >>> from sklearn_pqml.plotting import plot_acf
    >>> _, returns, _ = make_arch_x(n_covariates=0, random_state=0)
    >>> ax = plot_acf(PenalizedARCHCV().fit(returns), 20)
    """
    forecaster, _ = forecaster_of(model)
    squares = np.square(forecaster.rows.shocks[: forecaster.model.design.n_fitted])
    if nlags is None:
        nlags = min(100, len(squares) // 4)
    nlags = check_integer("nlags", nlags, 1, len(squares) - 1)
    implied = implied_acf(forecaster.model, nlags, kurtosis)[1:]
    observed, lags = sample_acf(squares, nlags)[1:], np.arange(1, nlags + 1)

    ax = get_axes(ax)
    if not has_drawn(ax, "sample"):
        width = 0.8 if nlags <= 50 else 1.0
        ax.bar(lags, observed, width, color=DATA, label="sample", gid="sample")
        ax.axhline(0, color="0.25", linewidth=0.6)
    ax.plot(lags, implied, marker="." if nlags <= 30 else "", label=plain(label))
    ax.set(xlabel="Lag", ylabel="Autocorrelation of squared shocks")
    ax.margins(x=0.01)
    whole_ticks(ax)
    ax.legend()
    return ax
