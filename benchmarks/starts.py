"""Does the QMLE reach the best of many random starts? python -m benchmarks.starts"""

import warnings

import numpy as np
from joblib import Parallel, delayed

from sklearn_pqml import PenalizedARCHRegressor

from ._tools import print_table, stocks

N_STARTS = 50
MODELS = {
    "ARCH(22)": {"lags": 22},
    "Windows with leverage": {"windows": [5, 22, 66], "leverage": True},
    "GARCH(1,1)": {"garch_lags": 1},
    "GJR-GARCH(2,2)": {"lags": 2, "garch_lags": 2, "leverage": True},
}


def shortfall(options: dict, y: np.ndarray, seed: int) -> float:
    """How far L is below the best of the random starts."""
    estimator = PenalizedARCHRegressor(lam=0, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        loglik = estimator.fit(y).loglik_
    problem = estimator._specification().pose(estimator._read(y, None))
    is_garch = problem.posed.feedback[2:]
    rng = np.random.default_rng(seed)
    starts = []
    for _ in range(N_STARTS):
        beta = rng.exponential(size=len(is_garch))
        beta[1:] *= rng.random(len(beta) - 1) < rng.choice([0.15, 0.5, 1])
        beta *= 10 ** rng.uniform(-2, 0.7) / beta[~is_garch].sum()
        if is_garch.any():
            memory = 1 - 10 ** rng.uniform(-2.5, 0)
            beta[is_garch] = memory * rng.dirichlet(np.full(is_garch.sum(), 0.3))
        starts.append([0.05 * rng.normal(), 10 ** rng.uniform(-3, 0), *beta])
    best = problem.best(problem.solve(np.array(starts), 0.0, problem.allowed))
    return problem.posed.total_loglik(best) - loglik


def main() -> None:
    panel = stocks().to_numpy().T
    samples = {"Whole": list(panel)}
    for n in (1000, 250):
        samples[f"{n:,} days"] = [
            y[s : s + n] for y in panel for s in range(0, 4001, 1000)
        ]
    rows = []
    for name, options in MODELS.items():
        for length, series in samples.items():
            gaps = Parallel(-1)(
                delayed(shortfall)(options, y, seed) for seed, y in enumerate(series)
            )
            missed = sum(gap > 0.01 for gap in gaps)
            rows.append([name, length, len(gaps), missed, f"{max(0, *gaps):.2f}"])
    header = ["Model", "Sample", "Series", "Below by over 0.01", "Largest shortfall"]
    print_table(
        f"The QMLE against {N_STARTS} random starts, on 20 stocks", header, rows
    )


if __name__ == "__main__":
    main()
