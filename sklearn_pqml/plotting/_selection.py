"""Penalties, and the paths of a search."""

from typing import Any

import numpy as np

from .._arguments import check_real
from .._estimators.access import forecaster_of, models_volatility, search_of, unwrapped
from .._estimators.search import PenalizedARCHCV
from .._penalties import as_penalty
from ._axes import DATA, GUIDE, Axes, entitle, get_axes, plain

# Those of the named terms. C7 is grey, like the terms that are not selected.
_COLORS = (*(f"C{j}" for j in range(10) if j != 7), "navy")


def plot_penalties(
    penalties: Any = ("lasso", "scad", "hard"),
    *,
    lam: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw penalties as functions of a coefficient, without their weights.

    Parameters
    ----------
    penalties : Penalty, str, estimator or list, default=("lasso", "scad", "hard")
        The penalties, or an estimator or search whose penalty to draw.
    lam : float, default=None
        The strength. None is a fitted model's ``lam_`` if positive, and otherwise 1.
    ax : matplotlib Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib Axes
        The Axes drawn on.

    Examples
    --------
    >>> from sklearn_pqml import SCAD
    >>> from sklearn_pqml.plotting import plot_penalties
    >>> ax = plot_penalties(["lasso", SCAD(a=3.0), "mcp"], lam=0.5)
    """
    given = penalties if isinstance(penalties, (list, tuple)) else [penalties]
    given = [unwrapped(each) for each in given]
    if not given:
        raise ValueError("penalties is empty. Pass at least one, such as ['scad'].")
    if lam is None:
        fitted = getattr(given[0], "lam_", 0.0)
        lam = fitted if fitted > 0 else 1.0
    lam = check_real("lam", lam, 0)
    beta = np.linspace(0, 5 * lam, 501)
    curves = [(each, each.value(beta, lam)) for each in map(_penalty_of, given)]
    ax = get_axes(ax)
    for j, (penalty, values) in enumerate(curves):
        name = " ".join(repr(penalty).split()).removesuffix("()")
        ax.plot(beta, values, ("-", "--", "-.", ":")[j % 4], label=plain(name))
    ax.set(xlabel=r"Coefficient $\beta$", ylabel=rf"Penalty at $\lambda$ = {lam:.3g}")
    ax.set_xlim(0, beta[-1])
    ax.set_ylim(bottom=0)
    entitle(ax, "Penalty on one coefficient")
    ax.legend()
    return ax


def plot_coef_path(search: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each penalized coefficient against ``lam``.

    Diamonds mark the final model. If that is a refit without the penalty they lie off
    the curves, and a term that the penalty kept may even fall to zero. The ten largest
    terms of either are named. The coefficient of a covariate is drawn free of units:
    times the covariate's mean, over the variance of the returns (with ``power=1``, over
    its root).

    Parameters
    ----------
    search : PenalizedARCHCV
        A fitted search, or a pipeline that ends in one.
    ax : matplotlib Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib Axes
        The Axes drawn on.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHCV
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.plotting import plot_coef_path
    >>> X, returns, _ = make_arch_x(random_state=0)
    >>> ax = plot_coef_path(PenalizedARCHCV().fit(X, returns))
    """
    search, _ = search_of(search)
    lams, scale = search.results_["lam"], np.ones(len(search.coef_))
    if models_volatility(search):
        scale = forecaster_of(search)[0].model.term_units
    path, final = search.coef_path_ / scale, search.coef_ / scale
    is_on_path = not np.isnan(search.lam_)
    chosen = path[np.abs(lams - search.lam_).argmin()] if is_on_path else 0 * final
    sizes = np.maximum(np.abs(final), np.abs(chosen))
    selected = sizes > 0
    largest = np.argsort(-sizes)[: min(selected.sum(), len(_COLORS))]
    named = np.isin(np.arange(len(scale)), largest)

    ax = get_axes(ax)
    colors = ["black"] * len(scale)
    for j, color in zip(np.flatnonzero(named), _COLORS, strict=False):
        name = plain(search.term_names_[j]) + ("" if final[j] else " (0 in the refit)")
        ax.plot(lams, path[:, j], color=color, zorder=3, label=name)
        colors[j] = color
    for group, color, label in (
        (selected & ~named, "black", "other selected"),
        (~selected & path.any(axis=0), DATA, "not selected"),
    ):
        if group.any():
            lines = ax.plot(lams, path[:, group], color=color, linewidth=0.8)
            lines[0].set(label=label, zorder=2.1)
    if (marked := np.flatnonzero(selected)).size:
        # A model that no lam gives stands at the left edge.
        x = np.full(len(marked), search.lam_ if is_on_path else lams.min())
        style: dict[str, Any] = {"marker": "D", "s": 28, "ec": "white", "zorder": 4}
        ax.scatter(x, final[marked], c=[colors[j] for j in marked], **style)
        label = "final model" if np.array_equal(final, chosen) else "unpenalized refit"
        label += "" if is_on_path else ", off the path"
        ax.plot([], [], "D", color="0.4", markersize=4, label=label)
    entitle(ax, "Path of the penalized coefficients")
    ax.set_ylabel("Coefficient" if (scale == 1).all() else "Coefficient, unit-free")
    _label_lams(ax, search)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    return ax


def plot_criterion_path(search: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the criterion of a search against ``lam``, and mark the chosen model.

    The height is the excess over the chosen model's criterion, on a scale that is
    logarithmic away from zero, so that near misses can be told apart.

    Parameters
    ----------
    search : PenalizedARCHCV
        A fitted search, or a pipeline that ends in one.
    ax : matplotlib Axes, default=None
        Where to draw; None makes a figure.

    Returns
    -------
    matplotlib Axes
        The Axes drawn on.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHCV
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> from sklearn_pqml.plotting import plot_criterion_path
    >>> X, returns, _ = make_arch_x(random_state=0)
    >>> ax = plot_criterion_path(PenalizedARCHCV().fit(X, returns))
    """
    search, choice = search_of(search)
    results, name = search.results_, choice.criterion
    name = (
        "Criterion"
        if name is None
        else "Held-out loss"
        if name == "cv"
        else name.upper()
    )
    best, n_terms = search.criterion_value_, len(search.selected_terms_)
    excess = results["criterion"] - best
    label = f"{name} {best:.6g} with {n_terms} {'term' if n_terms == 1 else 'terms'}"

    ax = get_axes(ax)
    (line,) = ax.plot(results["lam"], excess, ".-", markersize=4)
    if np.isnan(search.lam_):
        ax.axhline(0, **GUIDE, label=f"chosen, off the path: {label}")
    else:
        ax.plot(search.lam_, 0, "o", color=line.get_color(), label=label)
    if (top := excess[np.isfinite(excess)].max(initial=0)) > 0:
        decade = 10 ** np.floor(np.log10(top) - 2)
        ax.set_yscale("symlog", linthresh=decade, linscale=0.5)
        ax.set_ylim(-0.2 * decade, 2 * top)
        ax.yaxis.set_major_formatter("{x:g}")
    entitle(ax, f"{name} along the path")
    ax.set_ylabel(f"{name} above the chosen model's")
    _label_lams(ax, search)
    ax.legend()
    return ax


def _penalty_of(source: Any) -> Any:
    if isinstance(source, PenalizedARCHCV):
        source = getattr(source, "best_estimator_", source.estimator) or "scad"
    return as_penalty(getattr(source, "penalty", source))


def _label_lams(ax: Axes, search: PenalizedARCHCV) -> None:
    """A logarithmic axis that has room for zero, and a line at the chosen lam."""
    lams = search.results_["lam"]
    if lams.min() > 0:
        ax.set_xscale("log")
    elif lams.max() > 0:
        decade = 10 ** np.floor(np.log10(lams[lams > 0].min()))
        ax.set_xscale("symlog", linthresh=decade, linscale=0.45)
        ax.set_xlim(0, 1.3 * lams.max())
    ax.set_xlabel(r"Penalty strength $\lambda$")
    if not np.isnan(search.lam_):
        ax.axvline(search.lam_, **GUIDE, label=rf"chosen $\lambda$ = {search.lam_:.3g}")
