from sklearn_pqml._solver.objective import Objective
from sklearn_pqml._typing import Floats, Ints

class ArchObjective(Objective):
    def __init__(
        self,
        y: Floats,
        X: Floats,
        table: Ints,
        factor: Floats,
        first: int,
        fit_mean: bool,
    ) -> None: ...
    def retarget(self, shocks: Floats) -> None: ...
    def variance(self, theta: Floats) -> Floats: ...
