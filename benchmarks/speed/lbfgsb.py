"""The P-SCAD selection as one would write it with SciPy and NumPy."""

import numpy as np
from scipy.optimize import minimize

A = 3.7


def select_with_lbfgsb(y: np.ndarray, n_lags: int, lams: np.ndarray) -> float:
    """The lowest BIC along a warm-started path, with each support refitted once."""
    z, n = y / y.std(), len(y) - n_lags

    def loss(values: np.ndarray, free: np.ndarray, lam: float) -> tuple:
        theta = np.zeros(n_lags + 2)
        theta[free] = values
        e, beta = z - theta[0], theta[2:]
        squares = e * e
        h = theta[1] + np.convolve(squares[:-1], beta, "valid")
        ratio = squares[n_lags:] / h
        u = (1 - ratio) / (2 * h)
        by_mu = -2 * u @ np.convolve(e[:-1], beta, "valid") - np.sum(e[n_lags:] / h)
        by_beta = np.correlate(squares[:-1], u, "valid")[::-1]
        gradient = np.concatenate([[by_mu, u.sum()], by_beta]) / n
        falling = np.clip(beta, lam, A * lam) - lam
        penalty = lam * np.minimum(beta, A * lam) - falling**2 / (2 * (A - 1))
        gradient[2:] += lam - falling / (A - 1)
        return np.mean(np.log(h) + ratio) / 2 + penalty.sum(), gradient[free]

    def solve(theta: np.ndarray, free: np.ndarray, lam: float) -> tuple:
        bounds = [(None, None), (1e-8, None)] + [(0, None)] * (len(free) - 2)
        # SciPy's defaults stop early, with other zeros. This is still looser than our
        # own tolerance, which L-BFGS-B seldom reaches.
        options = {"ftol": 0, "gtol": 1e-6}
        result = minimize(
            loss,
            theta[free],
            (free, lam),
            "L-BFGS-B",
            True,
            bounds=bounds,
            options=options,
        )
        return result.x, result.fun

    theta = np.concatenate([[z.mean(), 1.0], np.zeros(n_lags)])
    bics = {}
    for lam in lams:
        theta, _ = solve(theta, np.arange(n_lags + 2), lam)
        support = np.flatnonzero(theta)
        if support.tobytes() not in bics:
            values, fun = solve(theta, support, 0.0)
            deviance = n * (2 * fun + np.log(2 * np.pi * y.var()))
            bics[support.tobytes()] = deviance + np.count_nonzero(values) * np.log(n)
    return min(bics.values())
