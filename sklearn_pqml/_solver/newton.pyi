from sklearn_pqml._solver.cap import Caps
from sklearn_pqml._solver.objective import Objective
from sklearn_pqml._solver.penalty import TermPenalty
from sklearn_pqml._typing import Floats, Mask

class Solver:
    def __init__(
        self,
        objective: Objective,
        penalty: TermPenalty,
        lower: Floats,
        upper: Floats,
        feedback: Mask,
        caps: Caps,
        n_free: int,
        tol: float,
        max_iter: int,
    ) -> None: ...
    @property
    def objective(self) -> Objective: ...
    def sweep(
        self,
        thetas: Floats,
        lams: Floats,
        allowed: Mask,
        chained: bool,
        bold: bool,
        known: Floats | None = ...,
        known_q: float = ...,
    ) -> list[tuple[float, float, float, int] | None]: ...
