"""What a summary says. It reads fitted attributes only, never a hyperparameter."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arguments import check_real, listed
from .._inference.covariance import normal_interval
from .._typing import Floats, Mask
from .render import Summary


def summarize(fit: Any, alpha: float, kind: str, search: Any = None) -> Summary:
    """Describe a fitted estimator, and the search that chose it if there was one."""
    alpha = check_real("alpha", alpha, 0, 1)
    limit = fit._limit()
    errors = limit.std_errors(kind)
    lower, upper = normal_interval(fit.params_, errors, alpha).T
    level = f"{100 * (1 - alpha):.10g}%"
    columns = {
        "estimate": fit.params_,
        "std. error": errors,
        f"{level} lower": lower,
        f"{level} upper": upper,
    }
    if limit.slope.any():
        columns["bias"] = limit.bias()
    shown = np.ones(len(errors), bool)
    shown[limit.posed.n_free :] = fit.support_
    rows = tuple(
        (fit.param_names_[j], *(_number(values[j]) for values in columns.values()))
        for j in np.flatnonzero(shown)
    )
    title = type(fit).__name__
    if hasattr(fit, "_likelihood"):
        title += f" of {type(fit._likelihood).__name__}"
    return Summary(
        title if search is None else f"{type(search).__name__}: {title}",
        (*_facts(fit, search), ("Covariance", kind)),
        ("parameter", *columns),
        rows,
        _zeros(fit, search),
        tuple(_notes(fit, search, shown, errors)),
    )


def _number(value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:#.4g}".rstrip(".")


def _facts(fit: Any, search: Any) -> Iterator[tuple[str, str]]:
    sample = f"{fit.n_obs_:,} scored rows"
    if hasattr(fit, "_design"):
        first, describe = fit._design.first, fit._sample.describe_row
        sample += f", {describe(first)} to {describe(fit._design.n_fitted - 1)}"
        sample += f", after {first:,} unscored" if first else ""
    yield "Sample", sample
    yield "Penalty", _penalty(fit, search)
    yield "Choice of lam", _default_or_given(fit) if search is None else _search(search)
    yield "Log-likelihood", f"{fit.loglik_:.2f}"
    yield "Criteria", f"AIC {fit.aic_:.2f}, HQIC {fit.hqic_:.2f}, BIC {fit.bic_:.2f}"
    converged = "yes" if fit.converged_ else "NO"
    if not fit.converged_:
        converged += f", first-order conditions violated by {fit.kkt_violation_:.2g}"
    yield "Converged", f"{converged} (tol {fit._estimate.tol:g})"
    if hasattr(fit, "persistence_"):
        remark = " (no finite long-run variance)" * (fit.persistence_ >= 1)
        yield "Persistence", f"{fit.persistence_:.4f}{remark}"


def _penalty(fit: Any, search: Any) -> str:
    lam, name = (fit if search is None else search).lam_, fit._estimate.penalty
    if lam == 0:
        return "none (lam = 0, the QMLE)"
    if math.isnan(lam):
        return f"none in the final model; {name} gave the search its start"
    refit = ", then refitted without it" * (not fit._estimate.penalized)
    return f"{name} with lam = {lam:.4g}{refit}"


def _default_or_given(fit: Any) -> str:
    is_default = fit.lam_ == math.sqrt(math.log(fit.n_obs_) / fit.n_obs_)
    return "the default, sqrt(log(n) / n)" if is_default else "given"


def _search(search: Any) -> str:
    options, count = search._search_options, len(search.results_["lam"])
    criterion, method = options["criterion"], options["search"]
    names = {None: "custom criterion", "cv": "held-out loss"}
    lowest = f"lowest {names.get(criterion) or criterion.upper()}"
    if criterion in names:
        lowest += f" ({search.criterion_value_:.6g})"
    if method == "gss":
        return f"{lowest} by golden section search over {count:,} values"
    text = f"{lowest} on a grid of {count:,} values"
    if method == "grid":
        return text
    outcome = "found a" if math.isnan(search.lam_) else "found no"
    text += f"; the {method} search over subsets then {outcome} better model"
    if (gap := search.optimality_gap_) > 0:
        return f"{text}, but stopped while the optimum could be {gap:.4g} lower"
    return text + ", and proved the optimum among the allowed terms" * (
        method == "exact"
    )


def _allowed_terms(fit: Any) -> Mask:
    return fit._estimate.allowed[len(fit.params_) - len(fit.coef_) :]


def _zeros(fit: Any, search: Any) -> str:
    count, barred = np.sum(~fit.support_), np.sum(~_allowed_terms(fit))
    text = f"{count:,} of {len(fit.coef_):,} terms {'is' if count == 1 else 'are'} zero"
    # A search's best estimator allows only what the search selected.
    return (
        f"{text} ({barred:,} held there)." if barred and search is None else f"{text}."
    )


def _notes(fit: Any, search: Any, shown: Mask, errors: Floats) -> Iterator[str]:
    estimate, names = fit._estimate, fit.param_names_
    lam = (fit if search is None else search).lam_
    if not fit.converged_:
        yield "The fit did not converge, so no number here can be trusted."
    if estimate.penalized and estimate.penalty == "LASSO":
        yield (
            "The intervals are not valid: a LASSO strong enough to select also biases "
            "the estimates. Use post_estimate=True, or the SCAD penalty."
        )
    elif estimate.penalty_slope.any():
        shrunk = listed(list(names[estimate.penalty_slope != 0]))
        yield (
            f"The penalty still shrinks {shrunk}, so the intervals are off centre by "
            "the bias. post_estimate=True removes it."
        )
    at_zero = ~fit.support_ & (_allowed_terms(fit) | (search is not None))
    if lam == 0 and at_zero.any():
        yield (
            "The intervals are not valid: a QMLE with terms on the boundary is not "
            "asymptotically normal. Select the terms with a penalty first."
        )
    elif lam != 0 or search is not None:
        yield (
            "The intervals take the selected terms to be the true ones. They are too "
            "narrow in small samples, and are no test that a term is zero."
        )
    elif not fit.support_.all():
        yield (
            "The intervals take the terms held at zero to be truly zero. If these data "
            "picked them, the intervals are too narrow in small samples."
        )
    if (bound := shown & ~estimate.interior).any():
        yield (
            f"On a bound, and so without a standard error: {listed(names[bound])}. The "
            "other intervals treat that value as known."
        )
    if (lost := estimate.interior & np.isnan(errors)).any():
        yield (
            "The information matrix is singular, not positive definite or beyond "
            "finite differences, so there is no standard error for "
            f"{listed(names[lost])}."
        )
