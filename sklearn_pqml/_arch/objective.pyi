from sklearn_pqml._solver.objective import Objective
from sklearn_pqml._typing import Floats, Ints

class ARCHObjective(Objective):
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
    def roughness(self, theta: Floats) -> tuple[float, float]: ...
    def shocks_and_variance(self, theta: Floats) -> tuple[Floats, Floats]: ...
    def terms_at(self, theta: Floats, row: int) -> Floats: ...
