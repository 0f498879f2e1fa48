"""Fits and selections beside arch, scivol, nextstat and SciPy, on one thread."""

import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from arch import arch_model
from nextstat.timeseries import garch11_fit
from scipy import stats
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from sklearn_pqml import AutoARCH, PenalizedARCHCV, PenalizedARCHRegressor

from .._tools import best_times, duration, print_table, sp500
from .lbfgsb import select_with_lbfgsb

GJR_T = {"leverage": True, "distribution": "t"}


class Race(NamedTuple):
    job: str
    peer: str
    ours: float  # seconds
    theirs: float
    note: str


def fit_ours(y: np.ndarray, lags: int, garch_lags: int, **options: Any) -> Any:
    # The peers score every row too.
    model = PenalizedARCHRegressor(
        lags, garch_lags=garch_lags, lam=0, presample="mean", **options
    )
    return model.fit(y)


def fit_arch(y: np.ndarray, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return arch_model(y, **options).fit(disp="off", show_warning=False)


def select(y: np.ndarray, search: str = "grid") -> PenalizedARCHCV:
    return PenalizedARCHCV(PenalizedARCHRegressor(130), search=search).fit(y)


def loglik_at(
    shocks: np.ndarray,
    omega: float,
    alphas: Sequence[float],
    beta: float = 0.0,
    gamma: float = 0.0,
    df: float | None = None,
) -> float:
    """Our log-likelihood at a peer's estimate; its own has another presample rule."""

    def lagged(x: np.ndarray, coef: Sequence[float]) -> np.ndarray:
        past = np.concatenate([np.full(len(coef), x.mean()), x[:-1]])
        return np.convolve(past, coef, "valid")

    squares = shocks**2
    news = omega + lagged(squares, alphas) + lagged(squares * (shocks < 0), [gamma])
    variance, _ = lfilter([1], [1, -beta], news, zi=[beta * squares.mean()])
    if df is None:
        return stats.norm.logpdf(shocks, scale=np.sqrt(variance)).sum()
    return stats.t.logpdf(shocks, df, scale=np.sqrt(variance * (df - 2) / df)).sum()


def arch_note(y: np.ndarray, model: Any, result: Any, lags: int) -> str:
    mu, omega, *coef = result.params
    gain = model.loglik_ - loglik_at(y - mu, omega, coef[:lags], *coef[lags:])
    return f"L {gain:+.3f}" + ("; unconverged" if result.convergence_flag else "")


def against_arch(job: str, y: np.ndarray, lags: int, garch_lags: int) -> Race:
    (ours, model), (theirs, result) = best_times(
        partial(fit_ours, y, lags, garch_lags),
        partial(fit_arch, y, p=lags, q=garch_lags),
    )
    return Race(job, "arch", ours, theirs, arch_note(y, model, result, lags))


def against_scivol(
    job: str, y: np.ndarray, lags: int, garch_lags: int, options: dict[str, Any]
) -> Race:
    """scivol fits no mean, so L is compared without one. Our time includes it."""
    from scivol import GARCH, GJRGARCH, Normal, StudentT

    variance, density = (GJRGARCH, StudentT) if options else (GARCH, Normal)
    centred = y - y.mean()
    with threadpool_limits(1):
        (ours, _), (theirs, result) = best_times(
            partial(fit_ours, y, lags, garch_lags, **options),
            lambda: (variance(lags, garch_lags) + density()).fit(centred),
            rounds=10,
        )
    omega, *coef = result.params
    if options:
        alpha, gamma, beta, df = coef
        at_theirs = loglik_at(centred, omega, [alpha], beta, gamma, df)
    else:
        at_theirs = loglik_at(centred, omega, coef[:lags], *coef[lags:])
    model = fit_ours(centred, lags, garch_lags, fit_mean=False, **options)
    return Race(job, "scivol", ours, theirs, f"L {model.loglik_ - at_theirs:+.3f}")


def against_nextstat(job: str, y: np.ndarray) -> Race:
    (ours, model), (theirs, result) = best_times(
        partial(fit_ours, y, 1, 1), partial(garch11_fit, y.tolist()), rounds=10
    )
    at = result["params"]
    at_theirs = loglik_at(y - at["mu"], at["omega"], [at["alpha"]], at["beta"])
    return Race(job, "nextstat", ours, theirs, f"L {model.loglik_ - at_theirs:+.3f}")


def in_subprocess(function: Callable[..., Race], *args: Any) -> Race:
    """scivol crashes its process from 40 lags on, so it never runs in this one."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=context) as pool:
        return pool.submit(function, *args).result()


def small_models(y: np.ndarray) -> Iterator[Race]:
    for job, rows in (("GARCH(1,1)", y), ("GARCH(1,1), 1,000 rows", y[-1000:])):
        yield against_arch(job, rows, 1, 1)
        yield in_subprocess(against_scivol, job, rows, 1, 1, {})
        yield against_nextstat(job, rows)
    yield in_subprocess(against_scivol, "GJR-t", y, 1, 1, GJR_T)
    (ours, model), (theirs, result) = best_times(
        lambda: AutoARCH().fit(y), partial(fit_arch, y, o=1, power=1.0, dist="t")
    )
    note = f"L {model.loglik_ - result.loglikelihood:+.3f}"
    yield Race("AutoARCH", "arch's TARCH-t", ours, theirs, note)
    yield against_arch("ARCH(22)", y, 22, 0)
    yield in_subprocess(against_scivol, "ARCH(22)", y, 22, 0, {})


def long_models(y: np.ndarray) -> Iterator[Race]:
    lams = select(y).results_["lam"]
    (qmle, model), (grid, chosen), (golden, rival), (scipy, bic) = best_times(
        partial(fit_ours, y, 130, 0),
        partial(select, y),
        partial(select, y, "gss"),
        partial(select_with_lbfgsb, y, 130, lams),
        rounds=2,
        budget=1,
    )
    ((arch, result),) = best_times(partial(fit_arch, y, p=130, q=0), rounds=1)
    yield Race("ARCH(130)", "arch", qmle, arch, arch_note(y, model, result, 130))
    yield Race("Selection", "arch's ARCH(130)", grid, arch, "")
    yield Race("Selection", "L-BFGS-B", grid, scipy, f"BIC {chosen.bic_ - bic:+.3f}")
    note = f"BIC {rival.bic_ - chosen.bic_:+.3f}"
    yield Race("Selection by GSS", "our grid", golden, grid, note)


def report() -> None:
    y, rows = sp500().to_numpy(), []
    for job, peer, ours, theirs, note in (*small_models(y), *long_models(y)):
        ratio = theirs / ours
        shown = f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.1f}x"
        rows.append([job, peer, duration(ours), duration(theirs), shown, note])
    header = ["Job", "Peer", "Ours", "Peer's", "Ratio", "Ours less the peer's"]
    print_table("Beside peers", header, rows)
