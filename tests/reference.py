"""The model in plain NumPy, for the tests to check the compiled code against.

Nothing here imports the package, and nothing is built for speed: the terms are
the columns of a full matrix, and derivatives come from complex steps, which are
exact to rounding and share no algebra with the analytic ones.
"""

import inspect
import itertools

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

OMEGA_FLOOR = 1e-8
GARCH_CAP = 1 - 1e-6


def lasso(beta, lam):
    return lam * beta


def scad(beta, lam, a=3.7):
    bend = (2 * a * lam * beta - beta**2 - lam**2) / (2 * (a - 1))
    flat = lam**2 * (a + 1) / 2
    size = np.real(beta)
    return np.where(size < lam, lam * beta, np.where(size < a * lam, bend, flat))


def hard(beta, lam):
    return lam**2 - (beta - lam) ** 2 * (np.real(beta) < lam)


def mcp(beta, lam, gamma=3.0):
    bend = lam * beta - beta**2 / (2 * gamma)
    return np.where(np.real(beta) < gamma * lam, bend, gamma * lam**2 / 2)


PENALTIES = {"lasso": lasso, "scad": scad, "hard": hard, "mcp": mcp}


def slope(penalty, beta, lam):
    """The derivative of a penalty, from the right."""
    return np.imag(penalty(np.asarray(beta) + 1e-30j, lam)) / 1e-30


def criterion(name, loglik, n_params, n_obs):
    weight = {"aic": 2, "hqic": 2 * np.log(np.log(n_obs)), "bic": np.log(n_obs)}
    return -2 * loglik + n_params * weight[name]


def _orders(value):
    return list(range(1, value + 1)) if np.ndim(value) == 0 else sorted(value)


def _shifted(series, lag):
    """The series `lag` rows earlier, with its own mean before the sample."""
    return np.concatenate([np.full(lag, series.mean()), series])[: len(series)]


def _window(series, width):
    padded = np.concatenate([np.full(width, series.mean()), series[:-1]])
    return np.convolve(padded, np.ones(width), "valid") / width


class Model:
    """One specification on one sample. `theta` is in the order of `params_`."""

    def __init__(
        self,
        y,
        X=None,
        *,
        lags=None,
        windows=None,
        leverage=False,
        garch_lags=0,
        x_lags=0,
        fit_mean=True,
        presample="condition",
        hold_back=None,
    ):
        self.y = np.asarray(y, dtype=float)
        n = len(self.y)
        self.X = np.empty((n, 0)) if X is None else np.asarray(X, dtype=float)
        if lags is None:
            rule = max(1, min(n // 10, int(12 * (n / 100) ** 0.25)))
            lags = 1 if windows or garch_lags else rule
        self.lags, self.windows = _orders(lags), sorted(windows or [])
        self.garch_lags = _orders(garch_lags)
        self.leverage, self.fit_mean = leverage, fit_mean

        x_lags = _orders(x_lags) or [0]
        columns = range(self.X.shape[1])
        self.x_terms = [(k, 0) for k in columns if 0 in x_lags]
        self.x_terms += [(k, lag) for k in columns for lag in x_lags if lag]

        reach = max([0, *self.lags, *self.windows, *(lag for _, lag in self.x_terms)])
        if hold_back is None:
            hold_back = reach if presample == "condition" else 0
        self.first, self.n_obs = hold_back, n - hold_back

        names = [f"lag_{i}" for i in self.lags] + [f"window_{w}" for w in self.windows]
        names += [f"neg_{name}" for name in names if leverage]
        self.is_garch = np.repeat(
            [False, True, False], [len(names), len(self.garch_lags), len(self.x_terms)]
        )
        names += [f"garch_{j}" for j in self.garch_lags]
        names += [f"x{k}_lag_{lag}" if lag else f"x{k}" for k, lag in self.x_terms]
        self.names = names
        self.n_free = 1 + fit_mean

        # theta / units is free of the units of y and X.
        variance = self.y.var()
        self.units = np.array(
            [variance**0.5] * fit_mean
            + [variance]
            + [1.0] * (len(names) - len(self.x_terms))
            + [variance / (self.X[:, k].mean() or 1.0) for k, _ in self.x_terms]
        )
        self._last_terms = None, None

    def split(self, theta):
        """mu, omega and the coefficients."""
        theta = np.asarray(theta)
        mu = theta[0] if self.fit_mean else 0.0
        return mu, theta[self.n_free - 1], theta[self.n_free :]

    def terms(self, mu):
        """A column for each term other than the garch ones, on the scored rows."""
        mu = mu if np.imag(mu) else np.real(mu)
        if self._last_terms[0] != mu:
            e = self.y - mu
            columns = []
            for series in [e**2, e**2 * (e.real < 0)][: 1 + self.leverage]:
                columns += [_shifted(series, i) for i in self.lags]
                columns += [_window(series, w) for w in self.windows]
            columns += [_shifted(self.X[:, k], lag) for k, lag in self.x_terms]
            matrix = np.reshape(columns, (len(columns), len(e))).T
            self._last_terms = mu, matrix[self.first :]
        return self._last_terms[1]

    def variance(self, theta):
        """h on the scored rows."""
        mu, omega, beta = self.split(theta)
        drive = omega + self.terms(mu) @ beta[~self.is_garch]
        if not self.garch_lags:
            return drive
        feedback = np.zeros(max(self.garch_lags) + 1, dtype=beta.dtype)
        feedback[0] = 1
        for lag, b in zip(self.garch_lags, beta[self.is_garch], strict=True):
            feedback[lag] = -b
            drive[:lag] += b * np.mean((self.y - mu) ** 2)
        return lfilter([1.0], feedback, drive)

    def row_logliks(self, theta):
        e = self.y[self.first :] - self.split(theta)[0]
        h = self.variance(theta)
        return -0.5 * (np.log(2 * np.pi) + np.log(h) + e**2 / h)

    def loglik(self, theta):
        return self.row_logliks(theta).sum()

    def scores(self, theta):
        """The gradient of each scored row, shape (n_obs, len(theta))."""
        steps = np.diag(1e-30 * self.units)
        return np.column_stack(
            [self.row_logliks(theta + 1j * s).imag / s.sum() for s in steps]
        )

    def gradient(self, theta):
        return self.scores(theta).sum(axis=0)

    def hessian(self, theta, step=1e-6):
        """Central differences of the gradient."""
        return np.array(
            [
                (self.gradient(theta + s) - self.gradient(theta - s)) / (2 * s.sum())
                for s in np.diag(step * self.units)
            ]
        )

    def _penalty_units(self, standardize):
        return self.units[self.n_free :] if standardize else 1.0

    def objective(self, theta, penalty=lasso, lam=0.0, standardize=True):
        """Q. `lam` is a number, or weight times lam for each term."""
        beta = self.split(theta)[2] / self._penalty_units(standardize)
        return self.loglik(theta) - self.n_obs * np.sum(penalty(beta, lam))

    def objective_slopes(self, theta, penalty=lasso, lam=0.0, standardize=True):
        """The gradient of Q / n in the unit-free parameters."""
        units = self._penalty_units(standardize)
        slopes = self.gradient(theta) / self.n_obs
        beta = self.split(theta)[2] / units
        slopes[self.n_free :] -= slope(penalty, beta, lam) / units
        return slopes * self.units

    def violation(self, theta, penalty=lasso, lam=0.0, standardize=True, terms=None):
        """How far the first-order conditions of Q / n are from holding."""
        _, omega, beta = self.split(theta)
        slopes = self.objective_slopes(theta, penalty, lam, standardize)
        free, rest = slopes[: self.n_free], slopes[self.n_free :]
        if omega <= OMEGA_FLOOR * self.y.var() * (1 + 1e-9):
            free[-1] = max(free[-1], 0.0)
        garch = self.is_garch
        if beta[garch].sum() >= GARCH_CAP - 1e-12:
            rest[garch] -= max(rest[garch & (beta > 0)].max(), 0.0)
        if not beta[~garch].any():
            rest[garch] = 0.0  # not identified, so held at zero
        rest = np.where(beta > 0, np.abs(rest), np.maximum(rest, 0.0))
        if terms is not None:
            rest = rest[np.isin(self.names, terms)]
        return max(np.abs(free).max(), rest.max(initial=0.0))

    def null(self):
        """The maximum at beta = 0."""
        y = self.y[self.first :]
        mu = y.mean() if self.fit_mean else 0.0
        free = [mu] * self.fit_mean + [np.mean((y - mu) ** 2)]
        return np.concatenate([free, np.zeros(len(self.names))])

    def maximize(self, start, penalty=lasso, lam=0.0, terms=None):
        """The local maximum of Q that L-BFGS-B reaches from `start`."""

        def loss(point):
            theta = point * self.units
            value = self.objective(theta, penalty, lam) / self.n_obs
            return -value, -self.objective_slopes(theta, penalty, lam)

        bounds = [(None, None)] * self.fit_mean + [(OMEGA_FLOOR, None)]
        for name, garch in zip(self.names, self.is_garch, strict=True):
            top = GARCH_CAP if garch else None
            bounds.append((0.0, top if terms is None or name in terms else 0.0))
        options = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 500}
        result = minimize(
            loss, start / self.units, jac=True, bounds=bounds, options=options
        )
        return result.x * self.units


def model_of(estimator, y, X=None):
    """The `Model` that an estimator's hyperparameters describe."""
    known = inspect.signature(Model).parameters
    return Model(y, X, **{k: v for k, v in vars(estimator).items() if k in known})


def violation_of(fitted, y, X=None):
    """`Model.violation` at an estimator's fit. Its penalty must be given by name."""
    penalty = PENALTIES[fitted.penalty]
    lam, terms = fitted.lam_, fitted.terms
    if fitted.post_estimate and lam > 0:
        lam, terms = 0.0, fitted.selected_terms_
    standardize = getattr(fitted, "standardize", True)
    model = model_of(fitted, y, X)
    return model.violation(fitted.params_, penalty, lam, standardize, terms)


def subsets(names):
    for size in range(len(names) + 1):
        yield from map(list, itertools.combinations(names, size))


def simulate(n, seed, *, lags=(), neg=(), garch=(), omega=0.2, mu=0.05, drive=0.0):
    """Gaussian returns. `lags`, `neg` and `garch` map orders to coefficients.

    `drive` is added to the variance of each row: pass `X @ coef` for covariates.
    """
    lags, neg, garch = dict(lags), dict(neg), dict(garch)
    burn = 200
    z = np.random.default_rng(seed).standard_normal(burn + n)
    h = omega + np.concatenate([np.zeros(burn), np.broadcast_to(drive, n)])
    e = np.sqrt(h) * z
    for t in range(max([0, *lags, *neg, *garch]), burn + n):
        h[t] += sum(b * e[t - i] ** 2 for i, b in lags.items())
        h[t] += sum(b * min(e[t - i], 0.0) ** 2 for i, b in neg.items())
        h[t] += sum(b * h[t - j] for j, b in garch.items())
        e[t] = h[t] ** 0.5 * z[t]
    return mu + e[burn:]
