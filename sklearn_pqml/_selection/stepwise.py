"""Local search over subsets of the terms: add, drop and swap."""

import math

import numpy as np

from .subsets import Scored, Subsets, improves, winner


def search_stepwise(
    subsets: Subsets, best: Scored, max_fits: float = math.inf
) -> Scored:
    """Take the best move until none improves the criterion, or `max_fits` are spent."""
    limit = subsets.n_fits + max_fits
    problem, model = subsets.problem, subsets.model

    def toggled(base: Scored, terms: np.ndarray) -> list[Scored]:
        terms = terms[: int(min(len(terms), max(limit - subsets.n_fits, 0)))]
        masks = np.tile(model.support(base.fit) | problem.unpenalized, (len(terms), 1))
        masks[np.arange(len(terms)), terms] ^= True
        return subsets.fit(list(masks), [base.fit.theta] * len(terms))

    def additions(base: Scored) -> list[Scored]:
        if base.value == math.inf:
            return []
        outside = problem.allowed & ~model.support(base.fit) & ~problem.unpenalized
        score = problem.solver.objective.mean_score(base.fit.theta)
        # With one maximum, a term whose score is not positive would stay at zero.
        if not problem.is_rough:
            outside &= score > problem.tol
        terms = np.flatnonzero(outside)
        return toggled(base, terms[np.argsort(-score[terms], kind="stable")])

    while True:
        drops = toggled(
            best, np.flatnonzero(model.support(best.fit) & ~problem.unpenalized)
        )
        moves = [best, *drops, *additions(best)]
        # Swaps are many, so they wait until the single moves have run out.
        if not any(improves(move.value, best.value) for move in moves):
            moves += [swap for drop in drops for swap in additions(drop)]
        move = moves[winner(moves)]
        if not improves(move.value, best.value):
            return best
        best = move
