from sklearn_pqml._typing import Floats

class Shocks:
    def __init__(
        self, y: Floats, pad: int, first: int, leverage: bool, windows: bool
    ) -> None: ...
