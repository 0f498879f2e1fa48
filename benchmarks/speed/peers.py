"""Fits and selections beside arch, scivol and SciPy, on one thread."""

import multiprocessing
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from arch import arch_model
from threadpoolctl import threadpool_limits

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x

from .._tools import best_times, duration, print_table, sp500
from .lbfgsb import select_with_lbfgsb


def fit_ours(y: np.ndarray, lags: int, garch_lags: int, **options: Any) -> Any:
    # The peers score every row too.
    model = PenalizedARCHRegressor(
        lags, garch_lags=garch_lags, lam=0, presample="mean", **options
    )
    return model.fit(y)


def fit_arch(y: np.ndarray, lags: int, garch_lags: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return arch_model(y, p=lags, q=garch_lags).fit(disp="off", show_warning=False)


def loglik_at(y: np.ndarray, mu: float, omega: float, coef: Any, lags: int) -> float:
    """Our log-likelihood at a peer's estimate; its own has another presample rule."""
    squares = (y - mu) ** 2
    past = np.concatenate([np.full(lags, squares.mean()), squares[:-1]])
    variance = omega + np.convolve(past, coef[:lags], "valid")
    if len(coef) > lags:
        previous = squares.mean()
        for t in range(len(y)):
            previous = variance[t] = variance[t] + coef[lags] * previous
    return -0.5 * np.sum(np.log(2 * np.pi * variance) + squares / variance)


def against_scivol(y: np.ndarray, lags: int, garch_lags: int) -> tuple:
    """Both times and our gain in L. scivol fits no mean, but we still do."""
    from scivol import GARCH, Normal

    centred = y - y.mean()
    with threadpool_limits(1):
        (ours, _), (theirs, result) = best_times(
            partial(fit_ours, y, lags, garch_lags),
            lambda: (GARCH(lags, garch_lags) + Normal()).fit(centred),
            rounds=20,
        )
    omega, *coef = result.params
    at_theirs = loglik_at(centred, 0.0, omega, coef, lags)
    return (
        ours,
        theirs,
        fit_ours(centred, lags, garch_lags, fit_mean=False).loglik_ - at_theirs,
    )


def in_subprocess(function: Callable[..., tuple], *args: Any) -> tuple:
    """scivol crashes its process from 40 lags on, so it never runs in this one."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(function, *args).result()


def report() -> None:
    y = sp500().to_numpy()
    rows = []

    def add(job: str, peer: str, ours: float, theirs: float, note: str) -> None:
        ratio = theirs / ours
        shown = f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.1f}x"
        rows.append([job, peer, duration(ours), duration(theirs), shown, note])

    def select(search: str = "grid") -> PenalizedARCHCV:
        return PenalizedARCHCV(PenalizedARCHRegressor(130), search=search).fit(y)

    def note_on(model: Any, result: Any, lags: int) -> str:
        mu, omega, *coef = result.params
        gain = model.loglik_ - loglik_at(y, mu, omega, coef, lags)
        return f"L {gain:+.3f}" + ("; arch unconverged" * bool(result.convergence_flag))

    (ours, model), (grid, chosen), (theirs, result) = best_times(
        partial(fit_ours, y, 130, 0),
        select,
        partial(fit_arch, y, 130, 0),
        rounds=3,
        budget=1,
    )
    add("ARCH(130) QMLE", "arch", ours, theirs, note_on(model, result, 130))
    add("P-SCAD selection", "arch, one ARCH(130)", grid, theirs, "")

    for job, orders in (("ARCH(22) QMLE", (22, 0)), ("GARCH(1,1) QMLE", (1, 1))):
        (ours, model), (theirs, result) = best_times(
            partial(fit_ours, y, *orders), partial(fit_arch, y, *orders), rounds=10
        )
        add(job, "arch", ours, theirs, note_on(model, result, orders[0]))
        ours, theirs, gain = in_subprocess(against_scivol, y, *orders)
        add(job, "scivol", ours, theirs, f"L {gain:+.3f}")

    (ours, _), (theirs, bic) = best_times(
        select, partial(select_with_lbfgsb, y, 130, chosen.results_["lam"]), rounds=3
    )
    add("P-SCAD selection", "L-BFGS-B", ours, theirs, f"BIC {chosen.bic_ - bic:+.3f}")
    (ours, model), (theirs, _) = best_times(partial(select, "gss"), select, rounds=10)
    add(
        "GSS selection",
        "our grid",
        ours,
        theirs,
        f"BIC {model.bic_ - chosen.bic_:+.3f}",
    )
    header = ["Job", "Peer", "Ours", "Peer's", "Ratio", "Ours less the peer's"]
    print_table("Beside peers", header, rows)

    rows = []
    for search, lags in (
        ("stepwise", 130),
        ("exact", 22),
        ("exact", 44),
        ("exact", 66),
    ):
        search_cv = PenalizedARCHCV(PenalizedARCHRegressor(lags), search=search)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The exact search stopped")  # see "Gap"
            ((seconds, model),) = best_times(partial(search_cv.fit, y), rounds=2)
        gap = f"{model.optimality_gap_:.3g}" if search == "exact" else ""
        bic = f"{model.bic_:.2f}"
        rows.append([search, lags, duration(seconds), model.n_fits_, bic, gap])
    print_table("Searches", ["Search", "Lags", "Time", "Fits", "BIC", "Gap"], rows)
    report_proofs()


def report_proofs() -> None:
    times = []
    for seed in range(100):
        X, y, _ = make_arch_x(1000, 18, 18, random_state=seed)
        search = PenalizedARCHCV(PenalizedARCHXRegressor(18), search="exact")
        times.append(best_times(partial(search.fit, X, y), rounds=1, budget=0)[0][0])
        if search.optimality_gap_:
            raise AssertionError(f"No proof for seed {seed}.")
    row = [len(times), duration(np.median(times)), duration(max(times))]
    print_table("Proofs in the 36-term design", ["Samples", "Median", "Longest"], [row])
