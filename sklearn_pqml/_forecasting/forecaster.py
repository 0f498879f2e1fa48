"""A fitted model with the rows that it holds: all that is asked of it after a fit."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arch.densities import Normal
from .._arch.fitted import Filtered, FittedARCH, State
from .._arguments import check_choice, check_integer
from .._caching import cached
from .._input import Block, Sample, join_history, read_block, read_future
from .._typing import Floats
from .._warn import warn
from . import risk

MAX_HORIZON = 10**7


class Rows(NamedTuple):
    """Returns in time order, with their one-step forecasts."""

    y: Floats
    mean: Floats
    variance: Floats

    @property
    def shocks(self) -> Floats:
        return self.y - self.mean

    @property
    def std_resid(self) -> Floats:
        return self.shocks / np.sqrt(self.variance)

    def take(self, rows: Any) -> "Rows":
        return Rows(self.y[rows], self.mean[rows], self.variance[rows])


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Never changes: `extended` gives another. What it computes is kept."""

    model: FittedARCH
    sample: Sample  # the rows that were fitted, and any added since
    owner: str  # the estimator's name, for messages

    @cached
    def _whole(self) -> Filtered:
        return self.model.filter(self.sample.y, self.sample.X)

    @cached
    def state(self) -> State:
        """After the last row held."""
        return self._whole.state

    @property
    def rows(self) -> Rows:
        """Every row held. Do not change its arrays."""
        return Rows(self.sample.y, self._whole.mean, self._whole.variance)

    @property
    def scored(self) -> Rows:
        """The rows that count in the fit's likelihood."""
        return self.rows.take(self.model.design.scored)

    @cached
    def residuals(self) -> Floats:
        """The standardized residuals of the scored rows."""
        return self.scored.std_resid

    def logliks(self, rows: Rows) -> Floats:
        return self.model.density.logliks(rows.shocks, rows.variance)

    def extended(self, sample: Sample) -> "Forecaster":
        """On a sample that begins with this one, at the cost of its new rows."""
        new, longer = slice(len(self.sample.y), None), replace(self, sample=sample)
        state = self.model.filter(sample.y[new], sample.X[new], self.state).state
        vars(longer).update(state=state, residuals=self.residuals)
        return longer

    # Rows that the caller passes.

    def read(self, X: Any, y: Any, need_y: bool = False) -> Block:
        return read_block(X, y, self.sample, owner=self.owner, need_y=need_y)

    def predict(self, block: Block) -> Floats:
        """The variance of each row, in the caller's order."""
        history = join_history(self.sample, block)
        variance = self._filter(history.y, history.X, block).variance
        if np.isnan(history.y[-2:]).all():
            self.warn_if_unbounded()
        return variance[history.places]

    def read_held_out(self, X: Any, y: Any) -> Block:
        block = self.read(X, y, need_y=True)
        if self._begins_earlier(block):
            warn(
                f"The rows to score begin at {block.describe_row(0)}, before the "
                "training sample, so the model has seen their future. Cross-validate "
                "with TimeSeriesSplit, on data sorted oldest first."
            )
        return block

    def one_step(self, block: Block) -> Rows:
        history = join_history(self.sample, block)
        return self._filter(history.y, history.X, block).take(
            slice(history.start, None)
        )

    def _filter(self, y: Floats, X: Floats, block: Block) -> Rows:
        state = self.model.start
        if self._begins_earlier(block):
            # Only the training sample's own first rows were held back.
            state = state._replace(n_held=0)
        mean, variance, _ = self.model.filter(y, X, state)
        return Rows(y, mean, variance)

    def _begins_earlier(self, block: Sample) -> bool:
        times = self.sample.times
        return (
            times is not None and block.times is not None and block.times[0] < times[0]
        )

    # Rows after the sample.

    def forecast(self, horizon: int, X: Any) -> Filtered:
        horizon = check_integer("horizon", horizon, 1, MAX_HORIZON)
        return self.model.forecast(self.state, horizon, self.future(horizon, X))

    def simulate(
        self,
        n_paths: int,
        horizon: int,
        X: Any,
        method: str,
        rng: np.random.Generator,
        volatility: Floats | None = None,
    ) -> Floats:
        risk.check_size(n_paths, horizon)
        future = self.future(horizon, X)
        drawn = self.innovations(method).draw(rng, (n_paths, horizon))
        return self.model.simulate(self.state, drawn, future, volatility)

    def tail_risk(
        self,
        level: float,
        horizon: int,
        X: Any,
        method: str,
        sign: int,
        n_paths: int,
        rng: np.random.Generator,
    ) -> tuple[float, float]:
        """The value at risk and the expected shortfall of the next returns' sum."""
        innovations = self.innovations(method)
        if horizon == 1:
            mean, variance, _ = self.forecast(1, X)
            both = risk.one_step_risk(mean, variance, innovations, [level], sign)
        else:
            risk.check_size(n_paths, horizon)
            future = self.future(horizon, X)
            if isinstance(innovations, risk.Residuals):
                risk.warn_if_few(len(innovations.values), level, "residuals")
            risk.warn_if_few(n_paths, level, "paths")
            sums = risk.simulate_sums(
                self.model, self.state, future, innovations, n_paths, horizon, rng
            )
            both = -risk.lower_tail(sign * sums, [level])
        value_at_risk, shortfall = both.ravel().tolist()
        return value_at_risk, shortfall

    def innovations(self, method: str) -> risk.Innovations:
        if check_choice("method", method, risk.METHODS) == "filtered":
            return risk.Residuals(self.residuals)
        return Normal() if method == "normal" else self.model.density

    def future(self, horizon: int, X: Any) -> Floats:
        """The rows of covariates that the next `horizon` variances need."""
        needed, future = self.model.rows_needed(horizon), self.sample.X[:0]
        if X is not None:
            future = read_future(X, self.sample, horizon, owner=self.owner)
        if len(future) < needed:
            raise ValueError(
                f"Looking {horizon} row(s) ahead needs {needed} future row(s) of "
                f"covariates, but {len(future)} were given. Pass them as X, or fit "
                "with x_lags so that the covariates already seen reach that far."
            )
        if horizon > 1:
            self.warn_if_unbounded()
        return future[:needed]

    def warn_if_unbounded(self) -> None:
        model = self.model
        if model.has_finite_limit:
            return
        cause = f"persistence_ is {model.persistence:.4g}"
        if model.persistence < 1:
            cause += ", and under power=1 the spread of sigma grows even so"
        warn(
            f"The model's variance has no finite limit ({cause}), so figures beyond "
            "one step grow without bound. Refit with a lower max_persistence, such as "
            f"{0.999 if model.design.power == 2 else 0.98}, or forecast with AutoARCH."
        )
