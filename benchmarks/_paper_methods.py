"""The paper's simulated designs, and the ways to select terms in one sample."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_pqml import LASSO, PenalizedARCHCV, PenalizedARCHXRegressor
from sklearn_pqml.datasets import make_arch_x


class Design(NamedTuple):
    """Half of the terms are lags and half covariates; three of each are not zero."""

    n: int = 1000
    terms: int = 12
    correlation: float = 0.0
    df: float | None = None


class Method(NamedTuple):
    penalty: Any
    search: str = "grid"
    post_estimate: bool = True
    lams: int = 100


class Selection(NamedTuple):
    support: np.ndarray
    value: float = math.nan  # of the criterion
    n_fits: float = math.nan


METHODS = {
    "LASSO": Method("lasso", post_estimate=False),
    "SCAD": Method("scad", post_estimate=False),
    "P-LASSO": Method("lasso"),
    "P-SCAD": Method("scad"),
    "PGSS-LASSO": Method("lasso", "gss"),
    "PGSS-SCAD": Method("scad", "gss"),
    # The optimum does not depend on the grid, which only gives the first bound.
    "Exhaustive": Method("scad", "exact", lams=10),
    "Stepwise": Method("scad", "stepwise"),
    "P-hard": Method("hard"),
    "P-MCP": Method("mcp"),
    "P-adaptive": Method(LASSO(weights="adaptive")),
}
# The paper's five columns in per cent, then what the other tables need.
MEASURES = (
    "false_lag", "true_lag", "false_x", "true_x", "error", "found", "value", "n_fits"
)  # fmt: skip


def log10_bic(loglik: float, n_params: int, n_obs: int) -> float:
    return -2 * loglik + n_params * math.log10(n_obs)


class Sample:
    """One replication. It keeps each path, so that other criteria can score it."""

    def __init__(self, design: Design, replication: int) -> None:
        self.lags = design.terms // 2
        self.X, self.y, coef = make_arch_x(
            design.n,
            self.lags,
            self.lags,
            np.random.default_rng([design.n, design.terms, replication]),
            correlation=design.correlation,
            df=design.df,
        )
        self.truth = coef > 0
        self.names = np.array(
            [f"lag_{i + 1}" for i in range(self.lags)]
            + [f"x{k}" for k in range(self.lags)]
        )
        self.paths: dict[Method, PenalizedARCHCV] = {}

    def select(self, name: str, criterion: str) -> Selection:
        if name == "QMLE":
            return Selection(self._qmle(np.ones_like(self.truth)))
        if name == "Oracle":
            return Selection(self._qmle(self.truth))
        method = METHODS[name]
        if method in self.paths and criterion in self.paths[method].results_:
            return self._rescore(self.paths[method], criterion)
        search = PenalizedARCHCV(
            PenalizedARCHXRegressor(self.lags, penalty=method.penalty),
            criterion=log10_bic if criterion == "log10" else criterion,
            search=method.search,
            post_estimate=method.post_estimate,
            lams=method.lams,
        ).fit(self.X, self.y)
        if method.search != "gss":
            # The other searches all begin with the grid, and report it.
            self.paths[method._replace(search="grid")] = search
        return Selection(search.support_, search.criterion_value_, search.n_fits_)

    def measure(self, selection: Selection) -> list[float]:
        zero, is_lag = ~selection.support, np.arange(len(self.truth)) < self.lags
        shares = [
            zero[kind & group].mean()
            for kind in (is_lag, ~is_lag)
            for group in (self.truth, ~self.truth)
        ]
        wrong = selection.support != self.truth
        shares += [wrong.mean(), not wrong.any()]
        return [100 * share for share in shares] + [selection.value, selection.n_fits]

    def _qmle(self, allowed: np.ndarray) -> np.ndarray:
        terms = self.names[allowed].tolist()
        model = PenalizedARCHXRegressor(self.lags, lam=0, terms=terms)
        return model.fit(self.X, self.y).support_

    def _rescore(self, search: PenalizedARCHCV, criterion: str) -> Selection:
        values = search.results_[criterion]
        row = values.argmin()
        support = search.coef_path_[row] > 0
        if support.sum() != search.results_["n_terms"][row]:
            support = self._qmle(support)  # the refit left one of these terms at zero
        # A grid fits every lam, and each distinct support between its two ends.
        refits = len(np.unique(search.coef_path_ > 0, axis=0)) - 2
        n_fits = len(values) + search.post_estimate * refits
        return Selection(support, values[row], n_fits)


def replicate(
    design: Design, replication: int, choices: Sequence[tuple[str, str]]
) -> tuple[np.ndarray, list[str]]:
    """The `MEASURES` of each method and criterion, and the convergence warnings."""
    sample = Sample(design, replication)
    # Stepwise goes first, so that P-SCAD finds its path fitted.
    order = sorted(choices, key=lambda choice: choice[0] != "Stepwise")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        rows = {choice: sample.measure(sample.select(*choice)) for choice in order}
    notes = [
        f"{design}, replication {replication}: {warning.message}"
        for warning in caught
        if issubclass(warning.category, ConvergenceWarning)
    ]
    return np.array([rows[choice] for choice in choices]), notes
