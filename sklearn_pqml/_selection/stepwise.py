"""Local search over subsets of the terms: add, drop and swap."""

import math

import numpy as np

from .._typing import Floats, Ints, Mask
from .subsets import Scored, Subsets, improves, winner


def search_stepwise(
    subsets: Subsets, best: Scored, max_fits: float = math.inf
) -> Scored:
    """Take the best move until none improves the criterion, or `max_fits` are spent."""
    limit = subsets.n_fits + max_fits
    problem, posed = subsets.problem, subsets.posed

    def toggled(
        mask: Mask, terms: Ints, start: Floats, size: float = 0
    ) -> list[Scored]:
        """Fit `mask` with each of these terms in turn added, at `size`, or dropped."""
        terms = terms[: int(min(len(terms), max(limit - subsets.n_fits, 0)))]
        masks, starts = np.tile(mask, (len(terms), 1)), np.tile(start, (len(terms), 1))
        masks[np.arange(len(terms)), terms] ^= True
        starts[np.arange(len(terms)), terms] = size
        return subsets.fit(list(masks), list(starts))

    def candidates(mask: Mask, base: Scored) -> Ints:
        """The terms outside `mask` that may improve on `base`, likeliest first."""
        outside = problem.allowed & ~mask
        if base.value == math.inf:
            return np.flatnonzero(outside)
        score = problem.solver.objective.mean_score(base.fit.theta)
        # With one maximum, a term whose score is not positive would stay at zero.
        terms = np.flatnonzero(outside & (problem.is_rough | (score > problem.tol)))
        return terms[np.argsort(-score[terms], kind="stable")]

    while True:
        theta, mask = best.fit.theta, posed.support(best.fit) | problem.unpenalized
        active = np.flatnonzero(mask & ~problem.unpenalized)
        drops = toggled(mask, active, theta)
        moves = [best, *drops, *toggled(mask, candidates(mask, best), theta)]
        # Swaps are many, so they wait until the single moves have run out.
        if not any(improves(move.value, best.value) for move in moves):
            for term, drop in zip(active, drops, strict=False):
                rest = mask.copy()
                rest[term] = False
                # Dropping a garch term's only driver zeroes both, so where maxima are
                # several, the newcomer starts in the dropped term's place.
                start = (
                    (theta, theta[term]) if problem.is_rough else (drop.fit.theta, 0)
                )
                moves += toggled(rest, candidates(mask, drop), *start)
        move = moves[winner(moves)]
        if not improves(move.value, best.value):
            return best
        best = move
