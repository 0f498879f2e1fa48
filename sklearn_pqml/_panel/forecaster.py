"""A panel's model on the rows that an estimator holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import listed
from .._caching import cached
from .._input import Sample
from .._input.panel import find_panel_start, read_weights, series_names
from .._typing import Floats, Mask
from .._warn import warn
from .dependence import Days
from .filling import fill_in
from .model import PanelModel, State
from .portfolio import Outlook
from .recursion import LONGEST_GAP

# Holidays that were filled with the last price seldom give so many zeros in a row.
_STALE_ROWS = 4


@dataclass(frozen=True, eq=False)
class PanelForecaster:
    model: PanelModel
    sample: Sample  # its X holds the returns

    @cached
    def state(self) -> State:
        """That after the last row."""
        return self.model.after(self.sample.X, self.model.start)

    @cached
    def outlook(self) -> Outlook:
        return Outlook(self.model, self.state, self.days(self.sample.X)[0])

    def extended(self, sample: Sample) -> "PanelForecaster":
        """On a sample that continues this one, at the cost of its new rows."""
        longer = replace(self, sample=sample)
        new = sample.X[len(self.sample.X) :]
        vars(longer)["state"] = self.model.after(new, self.state)
        return longer

    def days(self, y: Floats) -> tuple[Days, Mask]:
        """The residuals of y, which begins with the rows of the fit.

        The mask marks the rows that they are for: those on which any series traded.
        """
        z = self.model.collect("residuals", y, self.model.start)
        traded = np.count_nonzero(~np.isnan(z), axis=1) > 0
        z = z if traded.all() else z[traded]
        is_seen = ~np.isnan(z)
        fill_in(z, int(traded[: self.model.design.n_fitted].sum()), self.model.density)
        return Days.of(z, is_seen), traded

    def one_step(self, block: Sample) -> Floats:
        """The variance of each row of a block, given the rows before it."""
        start, model = find_panel_start(self.sample, block), self.model
        if start == len(self.sample.X):
            return model.collect("variance", block.X, self.state)
        state = model.after(self.sample.X[:start], model.start)
        return model.collect("variance", block.X, state)

    def read_weights(self, weights: Any) -> Floats:
        values = read_weights(weights, self.sample)
        self.check_held(values, self.state)
        return values

    def warn_if_stale(self, earlier: "PanelForecaster | None" = None) -> None:
        """Of runs of zeros in the last rows, or in those that `earlier` lacks."""
        y, recent = self.sample.X, self.model.design.halt_rows
        run = np.zeros(y.shape[1], np.intp)
        if earlier is not None and len(y) - len(earlier.sample.X) <= recent:
            run, recent = earlier.state.zeros, len(y) - len(earlier.sample.X)
        is_stale = np.zeros(len(run), bool)
        for row in y[-recent:]:
            run = np.where(np.isnan(row), run, (run + 1) * (row == 0))
            is_stale |= (row == 0) & (run >= _STALE_ROWS)
        if is_stale.any() and (is_stale := is_stale & self.state.is_active).any():
            warn(
                f"A price seems stale: the latest returns of {self._named(is_stale)} "
                f"have {_STALE_ROWS} or more zeros in a row, which lower the forecasts "
                "and the risk figures. If the feed stood still or the market was "
                "closed, set those returns to NaN and fit again."
            )

    def warn_if_filled(self, weights: Floats, outlook: Outlook, method: str) -> None:
        """Of held series that lack most of the days behind a risk figure."""
        days = outlook.days
        rows = outlook.replayed(weights) if method == "filtered" else days.is_busy
        is_filled = weights != 0
        is_filled[is_filled] = days.is_seen[:, is_filled][rows].mean(axis=0) < 0.5
        if is_filled.any():
            warn(
                f"Most residuals of {self._named(is_filled)} are filled in, for lack "
                "of returns on those days. They follow the market and the closest "
                "series as on its own days, so a short history makes this figure "
                "uncertain, above all for a hedge."
            )

    def _named(self, is_named: Mask) -> str:
        names = series_names(self.sample)
        return listed([names[j] for j in np.flatnonzero(is_named)])

    def check_held(self, weights: Floats, state: State) -> None:
        """Refuse a position in a series that has no forecast."""
        held = weights != 0
        if (lost := held & ~self.model.design.is_fitted).any():
            raise ValueError(
                f"weights holds {self._named(lost)}, which the fit left "
                "out for lack of returns that vary. Set that weight to zero, or fit on "
                "rows in which it was traded."
            )
        if (lost := held & ~state.is_active).any():
            raise ValueError(
                f"weights holds {self._named(lost)}, which seems to be "
                f"delisted or suspended: it has not traded in the last {LONGEST_GAP} "
                "rows, and has no forecast. Set that weight to zero, or update the "
                "model with its returns."
            )
