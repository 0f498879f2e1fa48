"""Golden section search over lam (Nielsen and Rahbek, appendix B)."""

import math

import numpy as np

from .._solver.path import Path
from .._solver.posed import Fit
from .grid import Trace
from .subsets import Scored, Subsets, improves

_LONG = (math.sqrt(5) - 1) / 2
# Two terms can enter at one lam, so the bracket's ends may never differ by just one.
_NARROWEST = 1e-5  # of lam_max
_MAX_STEPS = 40


def search_gss(path: Path, subsets: Subsets) -> tuple[Trace, int]:
    """The lams that were tried, and the position of the chosen one."""
    problem, top = path.problem, path.lam_max
    penalized: dict[float, Fit] = {top: problem.null, 0.0: problem.qmle}
    subsets.count(list(penalized.values()))
    scored: dict[float, Scored] = {}

    def visit(lam: float) -> float:
        if lam not in penalized:
            above = min(point for point in penalized.items() if point[0] > lam)
            below = max(point for point in penalized.items() if point[0] < lam)
            penalized[lam] = path.between(lam, above, below)
            subsets.count([penalized[lam]])
        start = penalized[lam].theta
        if scored and path.is_smooth:  # The start cannot matter, so take the closest.
            refit = scored[min(scored, key=lambda known: abs(known - lam))].fit.theta
            start = np.where(refit != 0, refit, start)
        (scored[lam],) = subsets.fit([problem.posed.support(penalized[lam])], [start])
        return lam

    def lowest(bracket: list[float]) -> int:
        # Ties go to the smaller lam, or the search would drift along a plateau.
        best = 0
        for i, lam in enumerate(bracket):
            if improves(scored[lam].value, scored[bracket[best]].value):
                best = i
        return best

    bracket = [visit(top * share) for share in (1.0, _LONG, 1 - _LONG, 0.0)][::-1]
    for _ in range(_MAX_STEPS):
        a, b, c, d = bracket
        most, fewest = (problem.posed.n_nonzero(penalized[lam]) for lam in (a, d))
        if most - fewest <= 1 or d - a <= _NARROWEST * top:
            break
        if lowest(bracket) < 2:
            bracket = [a, visit(a + _LONG * (b - a)), b, c]
        else:
            bracket = [b, c, visit(d - _LONG * (d - c)), d]

    lams = sorted(penalized, reverse=True)
    trace = Trace(
        np.array(lams), [penalized[lam] for lam in lams], [scored[lam] for lam in lams]
    )
    return trace, lams.index(bracket[lowest(bracket)])
