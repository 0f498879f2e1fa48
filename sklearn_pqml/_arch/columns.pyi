from sklearn_pqml._arch.design import Design
from sklearn_pqml._typing import Floats

MAX_KEPT: int

class Columns:
    def __init__(
        self, y: Floats, X: Floats, design: Design, factor: Floats
    ) -> None: ...
