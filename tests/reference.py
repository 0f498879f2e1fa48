"""The model in plain NumPy, for the tests to check the compiled code against.

Nothing here imports the package, and nothing is built for speed: the terms are
the columns of a full matrix, and derivatives come from complex steps, which are
exact to rounding and share no algebra with the analytic ones.
"""

import inspect
import itertools
import warnings

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.signal import lfilter
from scipy.special import digamma, gammaln

OMEGA_FLOOR = 1e-8
GARCH_CAP = 1 - 1e-6
DF_BOUNDS = (2.05, 500.0)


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


def _average(series, halflife):
    """v_0 is the mean, and v_t = d v_{t-1} + (1 - d) x_{t-1}."""
    d = 2 ** (-1 / halflife)
    return series.mean() + lfilter([0, 1 - d], [1, -d], series - series.mean())


def _by_column(value, k):
    """A mapping's entry for column k, which the tests name x0, x1 and so on."""
    return value.get(f"x{k}") if isinstance(value, dict) else value


def _log_gamma(x):
    """Exact to first order in the imaginary part, as a complex step needs."""
    return gammaln(x.real) + (
        1j * x.imag * digamma(x.real) if np.iscomplexobj(x) else 0
    )


def _t_constant(df):
    return _log_gamma((df + 1) / 2) - _log_gamma(df / 2) - np.log(np.pi * (df - 2)) / 2


class Model:
    """One specification on one sample. `theta` is in the order of `params_`.

    `unscored` lists rows that feed the terms but do not count in the likelihood.
    """

    def __init__(
        self,
        y,
        X=None,
        *,
        lags=None,
        windows=None,
        halflives=None,
        leverage=False,
        garch_lags=0,
        x_lags=0,
        x_halflives=None,
        fit_mean=True,
        ar_lags=0,
        distribution="normal",
        power=2,
        max_persistence=None,
        presample="condition",
        hold_back=None,
        unscored=(),
    ):
        self.y = np.asarray(y, dtype=float)
        n = len(self.y)
        self.X = np.empty((n, 0)) if X is None else np.asarray(X, dtype=float)
        if lags is None:
            rule = max(1, min(n // 10, int(12 * (n / 100) ** 0.25)))
            lags = 0 if halflives else 1 if windows or garch_lags else rule
        self.lags, self.windows = _orders(lags), sorted(windows or [])
        self.halflives = sorted(halflives or [])
        self.garch_lags, self.ar_lags = _orders(garch_lags), _orders(ar_lags)
        self.leverage, self.fit_mean, self.power = leverage, fit_mean, power
        self.is_t, self.max_persistence = distribution == "t", max_persistence
        self.signs = {False: [""], True: ["", "neg_"], "split": ["pos_", "neg_"]}[
            leverage
        ]

        columns = range(self.X.shape[1])
        shifts = [_orders(_by_column(x_lags, k)) or [0] for k in columns]
        self.x_terms = [(k, 0) for k in columns if 0 in shifts[k]]
        self.x_terms += [(k, lag) for k in columns for lag in shifts[k] if lag]
        self.x_averages = [
            (k, h) for k in columns for h in sorted(_by_column(x_halflives, k) or [])
        ]

        reach = [0, *self.lags, *self.windows, *(lag for _, lag in self.x_terms)]
        if hold_back is None:
            needed = max(reach) + max(self.ar_lags, default=0)
            hold_back = needed if presample == "condition" else 0
        self.first = hold_back
        self.scored = np.setdiff1d(np.arange(hold_back, n), np.array(unscored, int))
        self.n_obs = len(self.scored)

        stems = [f"lag_{i}" for i in self.lags] + [f"window_{w}" for w in self.windows]
        stems += [f"ewma_{h:g}" for h in self.halflives]
        names = [sign + stem for sign in self.signs for stem in stems]
        outer = [f"x{k}_lag_{lag}" if lag else f"x{k}" for k, lag in self.x_terms]
        outer += [f"x{k}_ewma_{h:g}" for k, h in self.x_averages]
        counts = [len(names), len(self.garch_lags), len(outer)]
        self.is_garch = np.repeat([False, True, False], counts)
        self.shock_shares = np.zeros(sum(counts))
        self.shock_shares[: len(names)] = [
            0.5 if sign else 1.0 for sign in self.signs for _ in stems
        ]
        self.names = names + [f"garch_{j}" for j in self.garch_lags] + outer
        self.n_mean = fit_mean + len(self.ar_lags)
        self.n_free = self.n_mean + 1 + self.is_t

        lagged = [_shifted(self.y, i) for i in self.ar_lags]
        regressors = [np.ones(n), *lagged] if fit_mean else lagged
        self.regressors = np.reshape(regressors, (self.n_mean, n)).T
        self.least_squares = np.linalg.lstsq(
            self.regressors[self.scored], self.y[self.scored], rcond=None
        )[0]

        # theta / units is free of the units of y and X.
        variance = self.y.var()
        if self.ar_lags:
            variance = np.mean(self.shocks(self.least_squares)[self.scored] ** 2)
        self.size = variance ** (power / 2)
        self.units = np.array(
            ([variance**0.5] if fit_mean else [])
            + [1.0] * len(self.ar_lags)
            + [self.size]
            + [1.0] * (self.is_t + len(self.names) - len(outer))
            + [
                self.size / (self.X[:, k].mean() or 1.0)
                for k, _ in self.x_terms + self.x_averages
            ]
        )
        self._last_terms = None, None

    def split(self, theta):
        """mu, omega and the coefficients."""
        theta = np.asarray(theta)
        mu = theta[0] if self.fit_mean else 0.0
        return mu, theta[self.n_mean], theta[self.n_free :]

    def df(self, theta):
        return theta[self.n_mean + 1] if self.is_t else np.inf

    def shocks(self, theta):
        """e on every row. Only the mean parameters of `theta` are read."""
        return self.y - self.regressors @ np.asarray(theta)[: self.n_mean]

    def sizes(self, theta):
        """|e|^power on every row."""
        e = self.shocks(theta)
        return (e * np.sign(e.real)) ** self.power

    def terms(self, mean):
        """A column for each term other than the garch ones, from row `first` on.

        `mean` is mu, or all the mean parameters.
        """
        mean = np.atleast_1d(mean if np.any(np.imag(mean)) else np.real(mean))
        if not np.array_equal(self._last_terms[0], mean):
            e, columns = self.shocks(mean).real, []
            for sign in self.signs:
                series = self.sizes(mean) * {"": 1, "neg_": e < 0, "pos_": e > 0}[sign]
                columns += [_shifted(series, i) for i in self.lags]
                columns += [_window(series, w) for w in self.windows]
                columns += [_average(series, h) for h in self.halflives]
            columns += [_shifted(self.X[:, k], lag) for k, lag in self.x_terms]
            columns += [_average(self.X[:, k], h) for k, h in self.x_averages]
            matrix = np.reshape(columns, (len(columns), len(e))).T
            self._last_terms = mean.copy(), matrix[self.first :]
        return self._last_terms[1]

    def levels(self, theta):
        """sigma^power from row `first` on, unscored rows included."""
        _, omega, beta = self.split(theta)
        drive = omega + self.terms(theta[: self.n_mean]) @ beta[~self.is_garch]
        if not self.garch_lags:
            return drive
        feedback = np.zeros(max(self.garch_lags) + 1, dtype=beta.dtype)
        feedback[0] = 1
        for lag, b in zip(self.garch_lags, beta[self.is_garch], strict=True):
            feedback[lag] = -b
            drive[:lag] += b * np.mean(self.sizes(theta))
        return lfilter([1.0], feedback, drive)

    def variance(self, theta):
        """h on the scored rows."""
        return self.levels(theta)[self.scored - self.first] ** (2 // self.power)

    def persistence(self, theta):
        size_mean, df = 1.0, self.df(theta)
        if self.power == 1 and self.is_t:
            size_mean = 2 * np.exp(_t_constant(df)) * (df - 2) / (df - 1)
        elif self.power == 1:
            size_mean = np.sqrt(2 / np.pi)
        return self.split(theta)[2] @ (size_mean * self.shock_shares + self.is_garch)

    def row_logliks(self, theta):
        h, df = self.variance(theta), self.df(theta)
        squares = self.shocks(theta)[self.scored] ** 2 / h
        if self.is_t:
            tails = (df + 1) * np.log(1 + squares / (df - 2))
            return _t_constant(df) - 0.5 * (np.log(h) + tails)
        return -0.5 * (np.log(2 * np.pi) + np.log(h) + squares)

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

    def _persistence_slopes(self, theta):
        steps = np.diag(1e-30j * self.units)
        return np.array([self.persistence(theta + s).imag * 1e30 for s in steps])

    def violation(self, theta, penalty=lasso, lam=0.0, standardize=True, terms=None):
        """How far the first-order conditions of Q / n are from holding."""
        _, omega, beta = self.split(theta)
        slopes = self.objective_slopes(theta, penalty, lam, standardize)
        is_garch = np.r_[np.zeros(self.n_free, bool), self.is_garch]
        # -1 on a lower bound and 1 on an upper one.
        side = np.r_[np.zeros(self.n_free), -1.0 * (beta == 0)]
        side[self.n_mean] = -1.0 * (omega <= OMEGA_FLOOR * self.size * (1 + 1e-9))
        if self.is_t:
            df, (low, high) = self.df(theta), DF_BOUNDS
            side[self.n_mean + 1] = (df >= high - 1e-9) - 1.0 * (df <= low + 1e-12)

        caps = [is_garch] if beta[self.is_garch].sum() >= GARCH_CAP - 1e-12 else []
        excess = self.persistence(theta) - (self.max_persistence or np.inf)
        if excess > -1e-11:
            caps.append(self._persistence_slopes(theta))
        if caps:
            normals = np.array(caps, dtype=float).T
            slopes -= normals @ nnls(normals[side == 0], slopes[side == 0])[0]
        if self.is_t:
            slopes[self.n_mean + 1] *= df**2  # as a slope in 1 / df
        if self.power == 1:  # the mean is held at least squares
            slopes[: self.n_mean] = (
                theta[: self.n_mean] - self.least_squares
            ) / self.units[: self.n_mean]
        if not beta[~self.is_garch].any():
            slopes[is_garch] = 0.0  # not identified, so held at zero
        if terms is not None:
            slopes[self.n_free :] *= np.isin(self.names, terms)
        return max(np.where(side == 0, np.abs(slopes), -side * slopes).max(), excess, 0)

    def null(self):
        """The Gaussian maximum at beta = 0, with 8 for a df."""
        variance = np.mean(self.shocks(self.least_squares)[self.scored] ** 2)
        free = [*self.least_squares, variance ** (self.power / 2)]
        return np.r_[free, [8.0] if self.is_t else [], np.zeros(len(self.names))]

    def maximize(self, start, penalty=lasso, lam=0.0, terms=None):
        """The local maximum of Q that L-BFGS-B, or SLSQP, reaches from `start`."""

        def loss(point):
            theta = point * self.units
            value = self.objective(theta, penalty, lam) / self.n_obs
            return -value, -self.objective_slopes(theta, penalty, lam)

        held = self.least_squares / self.units[: self.n_mean]
        bounds = [(x, x) if self.power == 1 else (None, None) for x in held]
        bounds += [(OMEGA_FLOOR, None), DF_BOUNDS][: 1 + self.is_t]
        for name, garch in zip(self.names, self.is_garch, strict=True):
            top = GARCH_CAP if garch else None
            bounds.append((0.0, top if terms is None or name in terms else 0.0))
        method = {"options": {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 500}}
        if self.max_persistence is not None:
            room = {
                "type": "ineq",
                "fun": lambda x: (
                    self.max_persistence - self.persistence(x * self.units)
                ),
                "jac": lambda x: -self._persistence_slopes(x * self.units),
            }
            method = {"constraints": room, "options": {"ftol": 1e-14, "maxiter": 500}}
        with warnings.catch_warnings():
            # An older SLSQP steps over a bound by a rounding error, and says so.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            result = minimize(
                loss, start / self.units, jac=True, bounds=bounds, **method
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
