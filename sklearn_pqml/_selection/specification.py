"""What a search needs of an estimator, which it never sees."""

from typing import Protocol, TypeVar

from .._solver.posed import Posed
from .._solver.problem import Problem
from .._typing import Floats, Ints

Data = TypeVar("Data")


class Searchable(Protocol[Data]):
    """The part of `_estimators.specification.Specification` that works on folds."""

    def take(self, data: Data, rows: Ints) -> Data: ...

    def pose(self, data: Data) -> Problem: ...

    def held_out_score(
        self, posed: Posed, params: Floats, data: Data, train: Ints, test: Ints
    ) -> float: ...
