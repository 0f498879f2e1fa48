from sklearn_pqml._arch.design import Design
from sklearn_pqml._typing import Floats

class Shocks:
    def __init__(
        self, y: Floats, design: Design, pad: int, used: int, summed: int
    ) -> None: ...
