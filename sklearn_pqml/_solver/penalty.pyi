from collections.abc import Callable

from sklearn_pqml._typing import Floats

class TermPenalty:
    def __init__(
        self,
        function: tuple[float, float, float] | Callable[[Floats, float, int], Floats],
        weights: Floats,
        scale: Floats,
        unit: float,
    ) -> None: ...
    def __call__(self, beta: Floats, lam: float, order: int) -> Floats: ...
