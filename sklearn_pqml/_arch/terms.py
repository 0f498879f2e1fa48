"""The terms of the variance equation: which there are, in what order, by what name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._arguments import MAX_COUNT, check_flag, is_integer, is_list
from .._typing import Floats, Ints, Mask

Lags = tuple[int, ...]


class Kind(IntEnum):
    """kinds.pxd and stored models rely on these values."""

    LAG = 0
    WINDOW = 1
    GARCH = 2
    COVARIATE = 3


@dataclass(frozen=True, eq=False)
class Terms:
    """Shared between fits of one specification, so never change its arrays."""

    names: tuple[str, ...]
    table: Ints  # a row per term: kind, source, lag

    @property
    def kind(self) -> Ints:
        return self.table[:, 0]

    @property
    def source(self) -> Ints:
        """The column of X for a covariate; otherwise 1 for a neg term, else 0."""
        return self.table[:, 1]

    @property
    def lag(self) -> Ints:
        """How many rows back a term reaches; for a window, its width."""
        return self.table[:, 2]

    def of_kind(self, kind: Kind) -> Mask:
        return self.kind == kind.value

    @cached_property
    def reach(self) -> int:
        """The rows of data that must come before a row for all its terms to exist."""
        return int(self.lag[~self.of_kind(Kind.GARCH)].max(initial=0))

    @cached_property
    def positions(self) -> dict[Kind, Ints]:
        return {kind: np.flatnonzero(self.of_kind(kind)) for kind in Kind}

    @cached_property
    def averaging(self) -> Floats:
        """What turns each term's sum of rows into their mean."""
        return 1.0 / np.where(self.of_kind(Kind.WINDOW), self.lag, 1)

    @cached_property
    def plain_lags(self) -> Ints:
        """The i of each lag_i; these terms come first."""
        return self.lag[self.of_kind(Kind.LAG) & (self.source == 0)]

    @cached_property
    def _shares(self) -> Floats:
        return ~self.of_kind(Kind.COVARIATE) / (1 + self.source)

    def persistence(self, coef: Floats) -> float:
        """Lags, windows and garch terms count in full, and neg terms by half."""
        return float((coef * self._shares).sum())


def default_lags(n_rows: int) -> int:
    return max(1, min(n_rows // 10, int(12 * (n_rows / 100) ** 0.25)))


def make_terms(
    n_rows: int,
    lags: Any,
    windows: Any,
    leverage: Any,
    garch_lags: Any,
    columns: Sequence[str] = (),
    x_lags: Any = 0,
) -> Terms:
    """Check an estimator's hyperparameters, and list the terms that they ask for."""
    if is_integer(windows):
        raise ValueError(
            f"windows must be a list of widths, such as [{windows}], got {windows!r}."
        )
    widths = _lag_list("windows", () if windows is None else windows)
    garch = _lag_list("garch_lags", garch_lags)
    if lags is None:
        lags = 1 if widths or garch else default_lags(n_rows)
    own = _lag_list("lags", lags)
    shifts = (
        (0,) if is_integer(x_lags) and x_lags == 0 else _lag_list("x_lags", x_lags, 0)
    )
    if not shifts:
        raise ValueError("x_lags is empty. Use 0 for the covariates' own row.")
    signs = ("", "neg_") if check_flag("leverage", leverage) else ("",)
    _check_count(
        len(signs) * (len(own) + len(widths)) + len(garch) + len(columns) * len(shifts)
    )
    for name, chosen in (
        ("lags", own),
        ("windows", widths),
        ("garch_lags", garch),
        ("x_lags", shifts),
    ):
        if chosen and chosen[-1] >= n_rows:
            raise ValueError(
                f"Too few rows: {name} reaches {chosen[-1]} rows back, but there are "
                f"only {n_rows}. Pass a longer series, or shorter {name}."
            )
    return _list_terms(own, widths, signs, garch, tuple(columns), shifts)


# Rolling refits and sweeps repeat one specification, and each fit is brief.
@lru_cache(maxsize=32)
def _list_terms(
    own: Lags,
    widths: Lags,
    signs: tuple[str, ...],
    garch: Lags,
    columns: tuple[str, ...],
    shifts: Lags,
) -> Terms:
    names: list[str] = []
    table: list[int] = []

    def add(prefix: str, kind: Kind, source: int, chosen: Sequence[int]) -> None:
        names.extend([f"{prefix}_{lag}" if lag else prefix for lag in chosen])
        rows = [kind.value, source, 0] * len(chosen)
        rows[2::3] = chosen
        table.extend(rows)

    for source, sign in enumerate(signs):
        add(f"{sign}lag", Kind.LAG, source, own)
        add(f"{sign}window", Kind.WINDOW, source, widths)
    add("garch", Kind.GARCH, 0, garch)
    if shifts[0] == 0:
        shifts = shifts[1:]
        for source, column in enumerate(columns):
            add(column, Kind.COVARIATE, source, [0])
    for source, column in enumerate(columns):
        add(f"{column}_lag", Kind.COVARIATE, source, shifts)
    if columns:
        name, count = Counter(["mu", "omega", *names]).most_common(1)[0]
        if count > 1:
            raise ValueError(
                f"Two parameters would be named {name!r}, one of them after a column "
                "of X. Rename that column."
            )
    return Terms(tuple(names), np.array(table, dtype=np.intp).reshape(-1, 3))


def _lag_list(name: str, value: Any, lowest: int = 1) -> Lags:
    """1 to `value` for an integer; a collection, sorted."""
    if is_integer(value) and value >= 0:
        _check_count(value)
        return tuple(range(1, int(value) + 1))
    if is_list(value):
        _check_count(len(value))
        if all(is_integer(lag) and lag >= lowest for lag in value):
            if len(set(value)) < len(value):
                raise ValueError(f"{name} repeats a value: {value!r}. List each once.")
            return tuple(sorted(int(lag) for lag in value))
    count = "" if name == "windows" else "a count of at least 0, or "
    raise ValueError(
        f"{name} must be {count}a list of integers of at least {lowest}, got {value!r}."
    )


def _check_count(n_terms: int) -> None:
    if n_terms > MAX_COUNT:
        raise ValueError(
            f"The model would have at least {n_terms:,} terms, and the limit is "
            f"{MAX_COUNT:,}. Offer fewer lags or covariates; windows reach far back "
            "with few terms."
        )
