"""Losses, scorers and tests for forecasts of variance and of value at risk.

``predict`` returns variances, so scikit-learn's regression metrics, which compare it
with ``y``, mean nothing here. The scorers below are callables of ``(estimator, X, y)``:
pass them as ``scoring``.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from ._arguments import check_choice, check_integer
from ._backtest.result import BacktestResult
from ._estimators.access import forecaster_of
from ._forecasting import evaluation, risk
from ._forecasting.forecaster import Forecaster, Rows
from ._input import date_order
from ._typing import Floats, Ints

__all__ = [
    "coverage_test",
    "diebold_mariano",
    "make_var_scorer",
    "neg_qlike_scorer",
    "qlike",
]


def qlike(y_true: ArrayLike, variance: ArrayLike, *, mean: ArrayLike = 0.0) -> float:
    """Return the mean of ``log(variance) + (y_true - mean)**2 / variance``.

    Lower is better, and the true variance minimizes its expectation. Unlike the form
    that subtracts the log of the squared return, it is finite at a zero return; the
    two rank forecasts alike. A change of units adds a constant.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,)
        The returns, not their squares. Leading NaN, as ``pct_change`` leaves, are
        left out.
    variance : array-like of shape (n_rows,)
        The forecast variances.
    mean : float or array-like of shape (n_rows,), default=0.0
        The forecast means, such as ``mu_``.

    Returns
    -------
    float
        The mean loss.

    Examples
    --------
    >>> from sklearn_pqml.metrics import qlike
    >>> round(qlike([2.0, -2.0], [4.0, 4.0]), 3), qlike([2.0, -2.0], [1.0, 1.0])
    (2.386, 4.0)
    """
    if np.ndim(mean) == 0:
        mean = np.full(np.shape(y_true)[:1], mean)
    rows, (y, h, mu) = _columns(y_true=y_true, variance=variance, mean=mean)
    if h.min() <= 0:
        raise ValueError(
            f"variance must be positive, got {h.min():g} at row {rows[h.argmin()]}. "
            "The returns come first, and then their variances."
        )
    return float(evaluation.qlike_losses(y - mu, h).mean())


def neg_qlike_scorer(estimator: Any, X: Any, y: Any = None) -> float:
    """Return minus the :func:`qlike` of a fitted model's one-step forecasts.

    Parameters
    ----------
    estimator : fitted estimator
        An ARCH estimator or search, or a pipeline that ends in one.
    X, y : array-like or None
        As in its ``score``.

    Returns
    -------
    float
        Higher is better. It equals ``2 * score + log(2 * pi)``.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
    >>> from sklearn_pqml import PenalizedARCHRegressor
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.metrics import neg_qlike_scorer
    >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
    >>> search = GridSearchCV(
    ...     PenalizedARCHRegressor(lam=0),
    ...     {"lags": [1, 3, 30]},
    ...     scoring=neg_qlike_scorer,
    ...     cv=TimeSeriesSplit(3),
    ... )
    >>> search.fit(returns).best_params_
    {'lags': 3}
    """
    _, rows = _one_step(estimator, X, y)
    return -float(evaluation.qlike_losses(rows.shocks, rows.variance).mean())


def make_var_scorer(
    level: float = 0.01, *, method: str = "filtered"
) -> Callable[..., float]:
    """Make a scorer of the one-step value at risk: minus its mean quantile loss.

    With ``u = y + VaR``, the loss of a row is ``u * (level - (u < 0))``. The true
    value at risk minimizes its expectation.

    Parameters
    ----------
    level : float, default=0.01
        The probability of a breach.
    method : {"filtered", "normal"}, default="filtered"
        The distribution of the innovations, as in ``value_at_risk``.

    Returns
    -------
    callable
        A scorer of ``(estimator, X, y)``; higher is better.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHRegressor
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.metrics import make_var_scorer
    >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
    >>> model = PenalizedARCHRegressor(lags=3, lam=0).fit(returns[:4000])
    >>> round(make_var_scorer(0.05)(model, returns[4000:]), 3)
    -0.103
    """
    check_choice("method", method, risk.METHODS)
    return partial(_neg_quantile_loss, level=risk.check_level(level), method=method)


def coverage_test(breaches: ArrayLike, level: float) -> Bunch:
    """Test that a value at risk is breached at its level, and not in clusters.

    The p-values are those of likelihood ratios, and are rough when only a few
    breaches are expected.

    Parameters
    ----------
    breaches : array-like of bool of shape (n_rows,)
        Where the loss exceeded the one-step value at risk, oldest first unless dated.
    level : float
        The probability of a breach that the value at risk claims.

    Returns
    -------
    Bunch
        ``n_rows``, ``n_breaches``, their ``rate``, and three p-values:
        ``kupiec_pvalue`` (the rate is ``level``), ``independence_pvalue`` (a breach
        makes one in the next row no more or less likely) and ``christoffersen_pvalue``
        (both at once: conditional coverage).

    Examples
    --------
    >>> from sklearn_pqml.metrics import coverage_test
    >>> test = coverage_test([False] * 250 + [True] * 5 + [False] * 245, level=0.01)
    >>> round(test.kupiec_pvalue, 3), round(test.christoffersen_pvalue, 3)
    (1.0, 0.0)
    """
    level = risk.check_level(level)
    _, (flags,) = _columns(breaches=breaches)
    if not np.isin(flags, (0, 1)).all():
        raise ValueError(
            "breaches must be True or False in each row, such as returns < -var."
        )
    return Bunch(**evaluation.coverage(flags == 1, np.ones(len(flags), bool), level))


def diebold_mariano(
    first: BacktestResult | ArrayLike,
    second: BacktestResult | ArrayLike,
    *,
    nlags: int | None = None,
) -> Bunch:
    """Test that two forecasts of the same rows have the same expected loss.

    The statistic is the mean difference in loss over its Newey-West standard error,
    and is compared with the standard normal.

    Parameters
    ----------
    first, second : BacktestResult or array-like of shape (n_rows,)
        Two backtests, whose QLIKE losses are compared where both have a forecast; or
        any two series of losses, oldest first unless dated.
    nlags : int, default=None
        The autocovariances in the standard error. None is
        ``floor(4 * (n_rows / 100) ** (2 / 9))``. For forecasts ``k`` steps ahead, pass
        at least ``k - 1``.

    Returns
    -------
    Bunch
        ``difference`` (the mean loss of the first minus that of the second),
        ``statistic`` (negative if the first is better) and the two-sided ``pvalue``.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHRegressor, backtest
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.metrics import diebold_mariano
    >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
    >>> arch, constant = (
    ...     backtest(model, returns, window=1000, refit_every=500)
    ...     for model in (PenalizedARCHRegressor(3, lam=0), PenalizedARCHRegressor(0))
    ... )
    >>> test = diebold_mariano(arch, constant)
    >>> round(test.statistic, 1), round(test.pvalue, 3)
    (-4.0, 0.0)
    """
    if isinstance(first, BacktestResult) and isinstance(second, BacktestResult):
        differences = _loss_differences(first, second)
    elif isinstance(first, BacktestResult) or isinstance(second, BacktestResult):
        raise ValueError(
            "Pass two backtests or two series of losses, not one of each. The losses "
            "of a backtest are in its attribute losses."
        )
    else:
        differences = np.subtract(*_columns(first=first, second=second)[1])
    n_rows = len(differences)
    if n_rows < 2:
        raise ValueError(f"The test needs the losses of 2 rows or more, got {n_rows}.")
    if nlags is None:
        nlags = int(4 * (n_rows / 100) ** (2 / 9))
    nlags = check_integer("nlags", nlags, 0, n_rows - 1)
    statistic, pvalue = evaluation.zero_mean_test(differences, nlags)
    difference = float(differences.mean())
    return Bunch(difference=difference, statistic=statistic, pvalue=pvalue)


def _loss_differences(first: BacktestResult, second: BacktestResult) -> Floats:
    one, other = first._oldest_first, second._oldest_first
    if not np.array_equal(first.returns[one], second.returns[other]):
        raise ValueError(
            f"The backtests forecast different returns ({len(one)} and {len(other)} "
            "rows). Run both on the same data, with the same window."
        )
    differences = first.losses[one] - second.losses[other]
    return differences[~np.isnan(differences)]


def _neg_quantile_loss(
    estimator: Any, X: Any, y: Any = None, *, level: float, method: str
) -> float:
    forecaster, (returns, mean, variance) = _one_step(estimator, X, y)
    both = risk.one_step_risk(mean, variance, forecaster.innovations(method), [level])
    return -float(evaluation.quantile_losses(returns, both[0, :, 0], level).mean())


def _one_step(estimator: Any, X: Any, y: Any) -> tuple[Forecaster, Rows]:
    """The model, and the returns that it would score with their variances."""
    forecaster, X = forecaster_of(estimator, X)
    return forecaster, forecaster.one_step(forecaster.read_held_out(X, y))


def _columns(**given: Any) -> tuple[Ints, list[Floats]]:
    """The rows to use, in time order if dated, and each argument's values on them."""
    columns: list[Floats] = []
    for name, values in given.items():
        try:
            column = np.asarray(values, dtype=float)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{name} must hold numbers: {error}") from None
        if column.ndim != 1 or not column.size:
            raise ValueError(
                f"{name} must have one value per row, got shape {column.shape}."
            )
        if columns and len(column) != len(columns[0]):
            raise ValueError(
                f"{name} has {len(column)} rows, but {next(iter(given))} has "
                f"{len(columns[0])}. Pass the same rows."
            )
        columns.append(column)
    labelled = [
        k for k, v in given.items() if hasattr(getattr(v, "index", 0), "equals")
    ]
    for name in labelled[1:]:
        if not given[name].index.equals(given[labelled[0]].index):
            raise ValueError(
                f"{labelled[0]} and {name} have different indexes. Align them first."
            )
    name = labelled[0] if labelled else ""
    order = date_order(given[name], name) if labelled else None
    rows = np.arange(len(columns[0])) if order is None else order
    if "y_true" in given:
        # Missing returns at the start are left out, as they are in fit.
        rows = rows[np.isnan(columns[0][rows]).argmin() :]
    for name, column in zip(given, columns, strict=True):
        if not (finite := np.isfinite(column[rows])).all():
            raise ValueError(
                f"{name} contains NaN or infinity, first at row "
                f"{rows[finite.argmin()]}. Leave those rows out of every argument."
            )
    return rows, [column[rows] for column in columns]
