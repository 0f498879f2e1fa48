"""From prices to returns."""

import sys
from typing import Any

import numpy as np

from .._typing import Floats, Ints
from .._warn import warn
from .checks import warn_of_falling_index
from .dates import is_from, time_order
from .number_text import read_prices
from .table import Table, as_array, read_table


def log_returns(prices: Any) -> Any:
    """Compute log returns in percent, ``100 * log(p[t] / p[t - 1])``, oldest first.

    Dated prices are put in time order first. A day with no price is skipped, so the
    next return spans the gap.

    Parameters
    ----------
    prices : array-like, Series or DataFrame of shape (n,) or (n, n_series)
        Positive prices, from NumPy, pandas or polars. The dates are the pandas index
        or a data frame's one column of dates. Prices without dates must be oldest
        first. Text is read where its meaning is certain, as in ``"$212.69"``,
        ``"58,331.2"`` or ``"12,10"``; NaN, ``"."`` and ``"null"`` mean no price.

    Returns
    -------
    returns : ndarray, Series or DataFrame
        Of the same kind as `prices` (an ndarray for a list), with the index or date
        of each return's later price. Rows without any return, such as the first, are
        dropped. Among several series, one that has no return in a row holds NaN.

    Raises
    ------
    ValueError
        If a price is not positive, a date is repeated, or text is ambiguous.

    Warns
    -----
    UserWarning
        If named columns, or text, come without dates: many files are newest first.

    Examples
    --------
    >>> from sklearn_pqml import log_returns
    >>> log_returns([100, 102, None, 99]).round(2).tolist()
    [1.98, -2.99]

    >>> import pandas as pd
    >>> dates = pd.to_datetime(["2025-03-18", "2025-03-17", "2025-03-14"])
    >>> log_returns(pd.Series(["$99.00", "$102.00", "$100.00"], index=dates)).round(2)
    2025-03-17    1.98
    2025-03-18   -2.99
    dtype: float64
    """
    table = read_table(prices, "prices")
    if table.n_columns == 0:
        raise ValueError("prices has no column of prices. Pass one beside the dates.")
    order = None if table.dates is None else time_order(table.dates, "prices")
    rows = np.arange(table.n_rows) if order is None else order
    returns = np.column_stack(
        [_column_returns(table, j, rows) for j in range(table.n_columns)]
    )
    if table.dates is None and (table.names or _holds_text(table)):
        warn(
            "prices has no dates, so its rows are taken to be oldest first, but many "
            "files are newest first. Pass the dates too, as the index or as a column "
            "of a data frame. If the order is right, pass a NumPy array of numbers."
        )
    elif table.dates is None:
        warn_of_falling_index(table)
    kept = ~np.isnan(returns).all(axis=1)
    return _like(prices, table, rows[kept], returns[kept])


def _column_returns(table: Table, j: int, rows: Ints) -> Floats:
    name = table.describe_column(j)
    prices = read_prices(as_array(table.columns[j]), name, table.describe_row)[rows]
    priced = np.flatnonzero(~np.isnan(prices))
    if len(priced) < 2:
        raise ValueError(
            f"A return takes two prices, but found {len(priced)} in {name}. Pass only "
            "columns of prices, with a row per date."
        )
    if (bad := (prices <= 0) | np.isinf(prices)).any():
        t = int(bad.argmax())
        raise ValueError(
            f"A log return needs positive, finite prices, but found {prices[t]:g} in "
            f"{name} at {table.describe_row(rows[t])}. Pass only prices, not returns "
            "or volumes. Set a wrong price to NaN to skip that day; if it is right, "
            "model price differences instead."
        )
    returns = np.full(len(rows), np.nan)
    returns[priced[1:]] = 100 * np.diff(np.log(prices[priced]))
    return returns


def _holds_text(table: Table) -> bool:
    return any(isinstance(as_array(column)[0], str) for column in table.columns)


def _like(prices: Any, table: Table, rows: Ints, returns: Floats) -> Any:
    """Give the returns the type, labels and dates of these rows of the prices."""
    if is_from("pandas", prices, "Series"):
        series = sys.modules["pandas"].Series
        return series(returns[:, 0], index=prices.index[rows], name=prices.name)
    if is_from("pandas", prices, "DataFrame"):
        frame = sys.modules["pandas"].DataFrame(returns, index=prices.index[rows])
        if table.date_column is not None:
            place = list(prices.columns).index(table.date_column.name)
            frame.insert(place, "date", table.date_column.array[rows])
        return frame.set_axis(prices.columns, axis=1)
    if is_from("polars", prices, "Series"):
        return sys.modules["polars"].Series(prices.name, returns[:, 0])
    if is_from("polars", prices, "DataFrame"):
        series = sys.modules["polars"].Series
        return prices[rows].with_columns(map(series, table.labels or (), returns.T))
    return returns[:, 0] if table.is_1d else returns
