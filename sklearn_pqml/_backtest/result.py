"""What a backtest returns."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._forecasting.evaluation import coverage, qlike_losses, quantile_losses
from .._input import Sample
from .._storage import StoredResult
from .._typing import Floats, Ints, Mask
from .refits import Refit, Span


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(StoredResult):
    """The forecasts of :func:`backtest`, and how they did. Print it for a summary.

    Arrays have a row for each row after the first window, in the caller's order.
    Forecasts and losses are NaN where a refit failed.

    Attributes
    ----------
    index : pandas.Index or ndarray of shape (n_rows,)
        The caller's dates or labels of those rows; without any, their positions.
    returns : ndarray of shape (n_rows,)
        What happened.
    mean, variance : ndarray of shape (n_rows,)
        What was forecast.
    levels : tuple of float
        The level of each column below.
    value_at_risk, expected_shortfall : ndarray of shape (n_rows, n_levels)
        Positive for a loss.
    breaches : ndarray of bool of shape (n_rows, n_levels)
        Where the loss exceeded the value at risk.
    losses : ndarray of shape (n_rows,)
        The QLIKE loss of each row, ``log(variance) + (returns - mean)**2 / variance``.
    qlike : float
        Their mean; lower is better.
    coverage : dict of ndarray of shape (n_levels,)
        ``level``, the results of :func:`~sklearn_pqml.metrics.coverage_test`, and the
        mean ``quantile_loss``; ready for ``DataFrame``.
    refits : dict of sequences of length n_refits
        Oldest first, and ready for ``DataFrame``: ``start`` (the label of the first
        row forecast), ``selected_terms``, ``lam``, ``converged``, ``warnings`` and
        ``error`` (None unless it failed).
    selection_rate : dict of str to float
        The share of successful refits that chose each term, highest first.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHRegressor, backtest
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> _, returns, _ = make_arch_x(2000, 3, 0, random_state=0)
    >>> model = PenalizedARCHRegressor(lags=3, lam=0)
    >>> backtest(model, returns, window=1003, refit_every=100)
    Backtest of 1000 rows, 10 refits: QLIKE 0.8941
    Level  Breaches  Expected  Kupiec p  Independence p  Christoffersen p
       1%        12      10.0     0.538           0.589             0.715
       5%        57      50.0     0.320           0.670             0.557
    """

    index: Any
    returns: Floats
    mean: Floats
    variance: Floats
    levels: tuple[float, ...]
    value_at_risk: Floats
    expected_shortfall: Floats
    breaches: Mask
    losses: Floats
    qlike: float
    coverage: dict[str, np.ndarray]
    refits: dict[str, Any]
    selection_rate: dict[str, float]
    _oldest_first: Ints  # the order that sorts the rows by time
    _timeline: tuple[np.ndarray, str | None]  # as from `timeline`, for plots

    def __repr__(self) -> str:
        errors = self.refits["error"]
        failed = len(errors) - errors.count(None)
        lines = [
            f"Backtest of {len(self.returns)} rows, {len(errors)} refits"
            + f" ({failed} failed)" * bool(failed)
            + f": QLIKE {self.qlike:.4f}",
            "Level  Breaches  Expected  Kupiec p  Independence p  Christoffersen p",
        ]
        for j, level in enumerate(self.levels):
            row = {key: values[j] for key, values in self.coverage.items()}
            lines.append(
                f"{100 * level:4g}%{row['n_breaches']:10d}{level * row['n_rows']:10.1f}"
                f"{row['kupiec_pvalue']:10.3f}{row['independence_pvalue']:16.3f}"
                f"{row['christoffersen_pvalue']:18.3f}"
            )
        return "\n".join(lines)


def timeline(sample: Sample, start: int = 0) -> tuple[np.ndarray, str | None]:
    """Dates or else row numbers from `start` on, and the zone to show UTC dates in."""
    if sample.times is None:
        return sample.positions[start:], None
    times = sample.times if sample.local_times is None else sample.local_times
    return times[start:].view("M8[us]"), sample.time_zone


def assemble(
    sample: Sample,
    index: Any,
    levels: tuple[float, ...],
    spans: list[Span],
    refits: list[Refit],
) -> BacktestResult:
    """Test the forecasts in time order, and then put them in the caller's."""
    window = spans[0].split
    returns, positions = sample.y[window:], sample.positions
    mean = np.concatenate([refit.mean for refit in refits])
    variance = np.concatenate([refit.variance for refit in refits])
    var, shortfall = np.concatenate([refit.risk for refit in refits], axis=1)
    known, breaches = ~np.isnan(variance), returns[:, None] < -var
    losses = qlike_losses(returns - mean, variance)
    tests = [
        {
            "level": level,
            **coverage(breaches[:, j], known, level),
            "quantile_loss": quantile_losses(returns, var[:, j], level)[known].mean(),
        }
        for j, level in enumerate(levels)
    ]
    chosen = [r.selected_terms for r in refits if r.selected_terms is not None]
    counts = Counter(term for terms in chosen for term in terms)
    labels = np.arange(sample.n_given) if index is None else index
    order = np.argsort(positions[window:])
    return BacktestResult(
        index=labels[positions[window:][order]],
        returns=returns[order],
        mean=mean[order],
        variance=variance[order],
        levels=levels,
        value_at_risk=var[order],
        expected_shortfall=shortfall[order],
        breaches=breaches[order],
        losses=losses[order],
        qlike=float(losses[known].mean()),
        coverage={key: np.array([test[key] for test in tests]) for key in tests[0]},
        refits={
            "start": labels[positions[[span.split for span in spans]]],
            "selected_terms": [refit.selected_terms for refit in refits],
            "lam": np.array([refit.lam for refit in refits]),
            "converged": np.array([refit.converged for refit in refits]),
            "warnings": [list(dict(refit.notices)) for refit in refits],
            "error": [refit.error for refit in refits],
        },
        selection_rate={term: k / len(chosen) for term, k in counts.most_common()},
        _oldest_first=np.argsort(order),
        _timeline=timeline(sample, window),
    )
