"""Where a block of rows lies in relation to the training sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .._warn import warn
from ._checks import check_same_kind
from ._dates import Dates
from ._sample import Sample
from ._table import Table

# Without dates, this many rows must repeat for a block to count as training rows.
_HEAD = 10


class History(NamedTuple):
    """The training rows before a block, followed by the block's rows."""

    y: Floats  # NaN where the return is unknown
    X: Floats
    start: int  # where the block begins
    block: Sample  # its to_caller takes one value per row from `start` on


def join_history(training: Sample, block: Sample) -> History:
    """Put before a block the training rows that its lags need."""
    y = block.y
    if training.times is not None and block.times is not None:
        places = np.searchsorted(training.times, block.times)
        start = int(places[0])
        known = training.times.take(places, mode="clip") == block.times
        if places[-1] - start > np.count_nonzero(known[:-1]):
            warn(
                f"The rows from {block.describe_row(0)} to {block.describe_row(-1)} "
                "skip dates of the training sample, as the folds of a shuffled KFold "
                "do, so their lags are not the true ones. Pass consecutive rows, and "
                "cross-validate with TimeSeriesSplit."
            )
        if not block.has_returns:
            y = np.where(known, training.y.take(places, mode="clip"), np.nan)
    else:
        start = _find_start(training, block)
        if not block.has_returns:
            stored = training.y[start : start + len(y)]
            y = np.concatenate([stored, y[len(stored) :]])
    X = _stack(training.X[:start], block.X) if start else block.X
    return History(np.concatenate([training.y[:start], y]), X, start, block)


def append(training: Sample, block: Sample) -> Sample:
    """The training sample, followed by a block of new rows with their returns."""
    check_follows(training, block, "update takes new rows only")
    if block.n_given > len(block.y):
        raise ValueError(
            "The new returns begin with NaN, which would leave a gap after the sample. "
            "Compute them from prices that include the sample's last one, and drop the "
            "NaN of that first price."
        )
    _warn_of_jump(training, block)
    times = local_times = rows = None
    if training.times is not None and block.times is not None:
        times = np.concatenate([training.times, block.times])
        if training.local_times is not None and block.local_times is not None:
            local_times = np.concatenate([training.local_times, block.local_times])
    elif (start := _find_overlap(training, block)) < len(training.y):
        warn(
            "The new rows repeat the training sample from "
            f"{training.describe_row(start)} on, and now appear twice. Pass only new "
            "rows to update."
        )
    elif training.times is not None:
        warn(
            "The new rows have no dates, so the model forgets those of its training "
            "sample and matches rows as it does for arrays. Pass dated rows instead."
        )
    if training.rows is not None or block.rows is not None:
        rows = np.concatenate([training.positions, training.n_given + block.positions])
    return replace(
        training,
        y=np.concatenate([training.y, block.y]),
        X=_stack(training.X, block.X),
        times=times,
        local_times=local_times,
        rows=rows,
        n_given=training.n_given + block.n_given,
    )


def repeats_training(training: Sample, block: Sample) -> bool:
    """Whether undated rows begin inside the training sample, left-out rows included."""
    if training.times is not None and block.times is not None:
        return False
    n = len(training.y)
    n_skipped = min(training.n_given - n, len(block.y))
    return (
        _find_start(training, block) < n
        or _find_start(training, block.take(slice(n_skipped, None))) == 0
    )


def _find_overlap(training: Sample, block: Sample) -> int:
    """As `_find_start`, but two rows will do if they are the sample's last."""
    n = len(training.y)
    for k in range(min(_HEAD - 1, n, len(block.y)), 1, -1):
        if np.ptp(block.y[:k]) > 0 and np.array_equal(training.y[-k:], block.y[:k]):
            return n - k
    return _find_start(training, block)


def _warn_of_jump(training: Sample, block: Sample) -> None:
    """A block of a few rows is too short to be recognised as prices by itself."""
    sizes = np.abs(block.y - training.y.mean()) / training.y.std()
    if sizes.max() > 50:
        t = int(sizes.argmax())
        warn(
            f"The new return at {block.describe_row(t)}, {block.y[t]:.6g}, is "
            f"{sizes[t]:,.0f} standard deviations from the sample's mean. Check that "
            "it is no price (see sklearn_pqml.log_returns), and has the fit's units."
        )


def check_follows(training: Sample, block: Sample, rule: str) -> None:
    """Refuse dated rows that do not come after the training sample."""
    if training.times is None or block.times is None:
        return
    check_same_kind(block.time_kind, "The new data", training.time_kind, "the fit's")
    if block.times[0] <= training.times[-1]:
        raise ValueError(
            f"The new rows begin at {block.describe_row(0)}, but the training sample "
            f"ends at {training.describe_row(-1)}, and {rule}. Pass the rows dated "
            "after its end."
        )


def rows_as_in_fit(
    training: Sample,
    X: Table | None,
    y: Floats | None,
    dates: Dates | None,
    order: Ints | None,
) -> Ints | None:
    """The rows of a block to use, oldest first; `order` is what its dates say.

    The fit may have learned from y which rows to leave out and, in a pipeline that
    strips X of its index, their order. Training data that come back without those
    clues get the same treatment.
    """
    if training.rows is None:
        return order
    n_given = X.n_rows if X is not None else 0 if y is None else len(y)
    n_skipped = training.n_given - len(training.y)
    rows = np.arange(n_given) if order is None else order

    def is_training(rows: Ints) -> bool:
        head = rows[:_HEAD]
        if y is not None and not np.array_equal(y[head], training.y[: len(head)]):
            return False
        return X is None or all(
            np.array_equal(X.column(j)[rows], training.X[: len(rows), j])
            for j in range(X.n_columns)
        )

    if dates is None and (np.diff(training.rows) != 1).any():
        if n_given == training.n_given and is_training(training.rows):
            return training.rows
        if n_given > 1 and (np.diff(training.rows) < 0).any():
            warn(
                "The training rows had to be sorted by date, but these rows have no "
                "dates and are taken to be oldest first. Sort the data before the fit, "
                "or keep its dates (in a pipeline, with set_output)."
            )
    elif X is not None and y is None and n_skipped:
        if dates is not None and training.times is not None:
            first = np.flatnonzero(dates.times[rows] == training.times[0])
            return rows[first[0] :] if first.size and first[0] <= n_skipped else order
        if n_given > n_skipped:
            kept = rows[n_skipped:]
            block = replace(training, y=np.full(len(kept), np.nan), X=X.matrix(kept))
            return kept if _find_start(training, block) == 0 else order
    return order


def _find_start(training: Sample, block: Sample) -> int:
    """The training row that an undated block begins with, or the sample's length."""
    n, m = len(training.y), len(block.y)
    pairs = [(training.y, block.y)] if block.has_returns else []
    pairs += zip(training.X.T, block.X.T, strict=True)

    def matching(places: Ints, t: int) -> Ints:
        """Those of the places at which row t of the block repeats too."""
        places = places[places + t < n]
        for stored, given in pairs:
            places = places[stored[places + t] == given[t]]
            if not places.size:
                break
        return places

    def covariates_repeat(start: int) -> bool:
        return np.array_equal(training.X[start : start + m], block.X[: n - start])

    head = min(_HEAD, n)
    if m < head:
        return n
    places = np.arange(n - head + 1)
    for t in range(head):
        places = matching(places, t)
        if not places.size:
            return n
    if places.size == 1:
        start = int(places[0])
        # A few rows of dummies repeat by chance, which must not pull in returns.
        is_telling = block.has_returns or len({*map(bytes, block.X[:head])}) == head
        return start if is_telling or covariates_repeat(start) else n
    if places[0] > 0 or m < n or not covariates_repeat(0):
        return n
    # The block may begin with the whole sample. Read its returns only up to the first
    # that no other place could repeat, so that later ones cannot move it.
    for t in range(head, n if block.has_returns else 0):
        is_last = places.size == 1
        places = matching(places, t)
        if not places.size or places[0] > 0:
            return n
        if is_last:
            break
    return 0


def _stack(top: Floats, bottom: Floats) -> Floats:
    stacked = np.empty((len(top) + len(bottom), top.shape[1]), order="F")
    return np.concatenate([top, bottom], out=stacked)
