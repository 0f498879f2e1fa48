from sklearn_pqml._solver.objective import Objective

class Quadratic:
    def __init__(self, objective: Objective) -> None: ...
