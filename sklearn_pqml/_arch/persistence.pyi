from sklearn_pqml._arch.design import Design
from sklearn_pqml._arch.tiles import TileDensity
from sklearn_pqml._solver.cap import Cap

class PersistenceCap(Cap):
    def __init__(self, design: Design, density: TileDensity) -> None: ...
