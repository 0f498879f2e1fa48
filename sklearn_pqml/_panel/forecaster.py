"""A panel's model on the rows that an estimator holds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arguments import listed
from .._caching import cached
from .._input import Sample
from .._input.panel import find_panel_start, read_weights, series_names
from .._typing import Floats, Mask
from .dependence import fill_in
from .model import PanelModel, State
from .portfolio import Outlook
from .recursion import LONGEST_GAP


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

    def days(self, y: Floats) -> tuple[Floats, Mask]:
        """The residuals of y, which begins with the rows of the fit, without gaps.

        The mask marks the rows that they are for: those on which any series traded.
        """
        z = self.model.collect("residuals", y, self.model.start)
        traded = np.count_nonzero(~np.isnan(z), axis=1) > 0
        z = z if traded.all() else z[traded]
        fill_in(z, int(traded[: self.model.design.n_fitted].sum()), self.model.density)
        return z, traded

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

    def check_held(self, weights: Floats, state: State) -> None:
        """Refuse a position in a series that has no forecast."""
        names, held = series_names(self.sample), weights != 0
        if len(lost := np.flatnonzero(held & ~self.model.design.is_fitted)):
            raise ValueError(
                f"weights holds {listed([names[j] for j in lost])}, which the fit left "
                "out for lack of returns that vary. Set that weight to zero, or fit on "
                "rows in which it was traded."
            )
        if len(lost := np.flatnonzero(held & ~state.is_active)):
            raise ValueError(
                f"weights holds {listed([names[j] for j in lost])}, which seems to be "
                f"delisted or suspended: it has not traded in the last {LONGEST_GAP} "
                "rows, and has no forecast. Set that weight to zero, or update the "
                "model with its returns."
            )
