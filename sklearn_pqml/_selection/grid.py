"""The search over a grid of lam, in chunks that do not depend on the workers."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arguments import MAX_COUNT, check_integer, is_integer, size_of, unmasked
from .._parallel import run_tasks
from .._solver.path import Path
from .._solver.posed import Fit
from .._solver.problem import Problem
from .._typing import Floats
from .subsets import Scored, Subsets

_LAMS_PER_TASK = 25
_REFITS_PER_TASK = 10
# Rows times terms times lams below which a search takes less than threads cost.
_BRIEF = 2e8


class Trace(NamedTuple):
    """A row per evaluated lam, largest first."""

    lams: Floats
    penalized: list[Fit]
    scored: list[Scored]


def check_lams(lams: Any) -> int | Floats:
    """A count, or the values from large to small."""
    if is_integer(lams):
        return check_integer("lams, as a count of grid points,", lams, 2, MAX_COUNT)
    rule = f"lams must be a count, or 1 to {MAX_COUNT:,} finite values of at least 0"
    try:
        values = np.array(unmasked(lams) if size_of(lams) <= MAX_COUNT else [], float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{rule}, got {lams!r:.60}.") from error
    is_valid = (values >= 0) & (values < np.inf)
    if values.ndim != 1 or not values.size or not is_valid.all():
        raise ValueError(f"{rule}, got {lams!r:.60}.")
    return -np.sort(-values) + 0.0


def make_grid(lams: int | Floats, lam_max: float) -> Floats:
    if isinstance(lams, int):
        return np.append(lam_max * 1000.0 ** -np.linspace(0, 1, lams - 1), 0.0)
    return lams


def search_grid(
    path: Path, subsets: Subsets, lams: Floats, post_estimate: bool, n_jobs: int | None
) -> Trace:
    problem = path.problem
    work = problem.posed.n_obs * (problem.allowed.sum() + 30) * len(lams)
    # Each chunk begins cold. That is a waste if no threads share them, unless there
    # are other maxima for it to find.
    is_whole = work < _BRIEF and path.is_smooth
    n_lams = len(lams) if is_whole else _LAMS_PER_TASK
    n_refits = len(lams) if is_whole else _REFITS_PER_TASK

    def run(function: Callable[..., list[Fit]], tasks: list[Any]) -> list[Fit]:
        chunks = run_tasks(
            function,
            tasks,
            n_jobs,
            brief=work < _BRIEF,
            done=subsets.count,
            cancelled=problem.cancelled,
        )
        return [fit for chunk in chunks for fit in chunk]

    penalized = run(path.trace, [(chunk,) for chunk in _chunks(lams, n_lams)])
    for seam in range(n_lams, len(lams), n_lams):
        path.mend(lams, penalized, seam)
    if not post_estimate:
        return Trace(lams, penalized, [subsets.score(fit) for fit in penalized])
    supports = problem.posed.supports(penalized)
    new = subsets.unknown(supports)
    tasks = [
        (problem, [penalized[i] for i in chunk]) for chunk in _chunks(new, n_refits)
    ]
    for i, fit in zip(new, run(_refit, tasks), strict=True):
        subsets.remember(supports[i], fit)
    starts = [fit.theta for fit in penalized]
    return Trace(lams, penalized, subsets.fit(supports, starts))


def _refit(problem: Problem, fits: list[Fit]) -> list[Fit]:
    return problem.fork().refit_path(fits)


def _chunks(items: Sequence[int] | Floats, size: int) -> list[Any]:
    return [items[start : start + size] for start in range(0, len(items), size)]
