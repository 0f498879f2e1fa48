"""What a backtest forecasts for each row."""

from dataclasses import dataclass

import numpy as np

from .._forecasting.risk import check_position


@dataclass(frozen=True)
class Plan:
    levels: tuple[float, ...]
    method: str
    horizon: int
    position: str
    n_paths: int
    seed: int

    @property
    def sign(self) -> int:
        return check_position(self.position)

    def generator(self, split: int) -> np.random.Generator:
        """The draws of the refit at that row, whichever worker makes them."""
        return np.random.default_rng([self.seed, split])
