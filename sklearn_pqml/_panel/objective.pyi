from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sklearn_pqml._solver.objective import Objective
from sklearn_pqml._typing import Floats

class Cell(IntEnum):
    SCORED = 0
    UNSCORED = 1
    MISSING = 2

class PanelObjective(Objective):
    def __init__(
        self,
        fed: Floats,
        cells: NDArray[np.uint8],
        starts: Floats,
        market: Floats,
        decays: Floats,
        n_obs: int,
        n_threads: int,
    ) -> None: ...
