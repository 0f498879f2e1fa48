"""The compiled likelihood and its derivatives, on every instruction set."""

import functools

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from posing import pose
from scipy import stats

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHXRegressor
from sklearn_pqml._arch import columns
from sklearn_pqml._kernels import kernels

EVERYTHING = {
    "lags": [1, 2, 7],
    "windows": [3, 12],
    "leverage": True,
    "garch_lags": 2,
    "x_lags": [0, 2],
}
AVERAGES = {"halflives": [0.5, 5, 300], "leverage": "split"}
ALL_OPTIONS = {
    "lags": [2],
    "windows": [3],
    "halflives": [0.5, 30],
    "leverage": "split",
    "garch_lags": 2,
    "x_lags": [2],
    "x_halflives": [3],
    "ar_lags": [1, 4],
    "distribution": "t",
    "unscored": [20, 21, 22],
}
SPECS = {
    "no lags": {"lags": 0},
    "lags": {"lags": 19},
    "windows": {"lags": 0, "windows": [1, 4, 30]},
    "leverage": {"lags": [2, 3], "windows": [6], "leverage": True},
    "lags of both signs": {"lags": 3, "leverage": "split"},
    "garch": {"lags": 1, "garch_lags": 1},
    "distant garch": {"lags": 2, "garch_lags": [2, 9]},
    "garch without lags": {"lags": 0, "garch_lags": 1, "x_lags": 3},
    "everything": EVERYTHING,
    "known mean": {**EVERYTHING, "fit_mean": False},
    "held back": {**EVERYTHING, "hold_back": 17},
    "longer than a tile": {"lags": [1, 520], "garch_lags": [515]},
    "t": {"lags": 1, "leverage": True, "garch_lags": 1, "distribution": "t"},
    "power 1": {**EVERYTHING, "power": 1},
    "averages": AVERAGES,
    "averages from afar": {**AVERAGES, "x_halflives": [900], "hold_back": 530},
    "ar": {**EVERYTHING, "ar_lags": 2},
    "ar without mu": {"lags": 2, "windows": [5], "ar_lags": [3], "fit_mean": False},
    "unscored": {**EVERYTHING, "unscored": [12, 13, *range(500, 1060), 1102]},
    "all options": ALL_OPTIONS,
    "all options, power 1": {**ALL_OPTIONS, "power": 1},
}
each_instruction_set = pytest.mark.parametrize("path", kernels.instruction_sets())


class Case:
    """A point away from the maximum, and what NumPy finds there, free of units."""

    def __init__(self, spec, presample, n_rows):
        rng = np.random.default_rng(n_rows)
        X = rng.chisquare(2, (n_rows, 2)) * [0.1, 30.0]
        y = 3 * reference.simulate(n_rows, 1, lags={1: 0.4}, mu=0.2)
        self.compiled, model = pose(y, X, presample=presample, **SPECS[spec])
        beta = rng.uniform(0.2, 1.0, len(model.names)) / len(model.names)
        beta[2::3] = 0.0
        beta[model.is_garch] *= 2
        free = [*rng.uniform(0.1, 0.4, model.n_mean), 0.3, 5.5][: model.n_free]
        self.model, self.params = model, model.units * np.r_[free, beta]
        self.theta = self.compiled.to_theta(self.params)
        # The chain rule, from the caller's parameters to the solver's.
        self.jacobian = self.compiled.jacobian(self.theta, np.arange(len(self.theta)))
        scores = model.scores(self.params)
        self.scores = scores @ self.jacobian
        hessian = self.jacobian.T @ model.hessian(self.params) @ self.jacobian
        if model.is_t:
            at = model.n_mean + 1
            hessian[at, at] += 2 * self.params[at] ** 3 * scores[:, at].sum()
        self.information = -hessian / model.n_obs

    def check(self, objective, index):
        index = np.asarray(index, dtype=np.intp)
        scores = objective.scores(self.theta, index)
        assert_allclose(scores, self.scores[:, index], rtol=1e-9, atol=1e-11)
        information = objective.information(self.theta, index, True)
        expected = self.information[np.ix_(index, index)]
        assert_allclose(information, expected, rtol=1e-6, atol=1e-7)

    def check_all(self):
        model, objective = self.model, self.compiled.objective()
        assert self.compiled.term_names == tuple(model.names)
        loglik = objective.loglik(self.theta) + self.compiled.loglik_shift
        assert_allclose(loglik * model.n_obs, model.loglik(self.params), rtol=1e-12)
        gradient = objective.mean_score(self.theta)
        assert_allclose(gradient, self.scores.mean(axis=0), rtol=1e-9, atol=1e-12)
        self.check(objective, np.arange(len(self.theta)))


make_case = functools.cache(Case)


@each_instruction_set
@pytest.mark.parametrize("presample", ["condition", "mean"])
@pytest.mark.parametrize("spec", SPECS)
def test_every_kind_of_term(spec, presample, path, use_instruction_set):
    use_instruction_set(path)
    make_case(spec, presample, 1103).check_all()


@each_instruction_set
@pytest.mark.parametrize("n_rows", [23, 64, 511, 512, 513, 1025])
@pytest.mark.parametrize("spec", ["garch", "everything", "all options, power 1"])
def test_samples_that_end_anywhere_in_a_tile(spec, n_rows, path, use_instruction_set):
    use_instruction_set(path)
    make_case(spec, "mean", n_rows).check_all()


@each_instruction_set
@pytest.mark.parametrize("spec", ["lags", "everything", "known mean", "all options"])
def test_subsets_of_the_parameters(spec, path, use_instruction_set):
    use_instruction_set(path)
    case = make_case(spec, "mean", 1103)
    objective, n_params = case.compiled.objective(), len(case.theta)
    rng = np.random.default_rng(0)
    for j in range(n_params):
        case.check(objective, [j])
        case.check(objective, np.unique([0, j]))
        case.check(objective, np.sort(rng.permutation(n_params)[: j + 1]))


@pytest.mark.parametrize("n_kept", [0, 3000])
def test_averages_that_there_is_no_room_to_keep(n_kept, monkeypatch):
    monkeypatch.setattr(columns, "MAX_KEPT", n_kept)
    case = make_case("all options", "condition", 1103)
    case.check_all()
    objective, is_garch = case.compiled.objective(), case.model.is_garch
    rows = case.model.terms(case.params[: case.model.n_mean])
    units = case.model.units[case.model.n_free :][~is_garch] / case.model.size
    for row in (1080, 3, 600):
        expected = rows[case.model.scored[row] - case.model.first] * units
        assert_allclose(objective.terms_at(case.theta, row)[~is_garch], expected)


@pytest.mark.parametrize("spec", ["everything", "all options"])
def test_a_workspace_remembers_nothing_of_the_last_point(spec):
    case = make_case(spec, "mean", 1103)
    objective, index = case.compiled.objective(), np.arange(len(case.theta))
    objective.information(np.full(len(index), 0.04), index, True)
    case.check(objective, index)


@pytest.mark.parametrize(
    "spec",
    ["lags", "everything", "t", "power 1", "all options", "all options, power 1"],
)
def test_the_safe_curvature_is_fishers_information(spec):
    case = make_case(spec, "condition", 1103)
    model, params, df = case.model, case.params, case.model.df(case.params)

    def log_density(z, log_sigma, mean, df):
        scale = np.exp(log_sigma) * (np.sqrt(1 - 2 / df) if model.is_t else 1.0)
        law = stats.t(df, mean, scale) if model.is_t else stats.norm(mean, scale)
        return law.logpdf(z)

    # One row's information in log sigma, the mean and df, by quadrature.
    grid = np.linspace(-9, 9, 2001)
    z, point = np.sinh(grid), np.array([0.0, 0.0, min(df, 9.0)])
    mass = np.exp(log_density(z, *point)) * np.cosh(grid) * (grid[1] - grid[0])
    scores = np.array(
        [
            (log_density(z, *point + s) - log_density(z, *point - s)) / 2e-5
            for s in 1e-5 * np.eye(3)
        ]
    )
    sigma, moves = model.variance(params) ** 0.5, []
    for step in case.jacobian.T:
        moved = params + 1e-30j * step
        log_sigma = np.log(model.variance(moved)) / 2
        mean = -model.shocks(moved)[model.scored] / sigma
        moves.append(
            np.imag([log_sigma, mean, 0 * mean + np.imag(model.df(moved)) * 1j])
        )
    moves = np.array(moves) * 1e30
    expected = np.einsum("iat,ab,jbt->ij", moves, scores * mass @ scores.T, moves)
    index = np.arange(len(params))
    safe = case.compiled.objective().information(case.theta, index, False)
    assert_allclose(safe, expected / model.n_obs, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("df", [2.05, 3.0, 31.9, 32.1, 500.0])
def test_the_t_density_over_the_range_of_df(df):
    case = make_case("t", "mean", 1103)
    model, params = case.model, case.params.copy()
    params[2] = df
    theta, objective = case.compiled.to_theta(params), case.compiled.objective()
    scale = np.sqrt(model.variance(params) * (1 - 2 / df))
    expected = stats.t.logpdf(model.shocks(params), df, scale=scale).mean()
    loglik = objective.loglik(theta) + case.compiled.loglik_shift
    assert_allclose(loglik, expected, rtol=1e-12)
    slope = -(df**2) * model.gradient(params)[2] / model.n_obs
    assert_allclose(objective.mean_score(theta)[2], slope, rtol=1e-7)
    step = np.eye(len(theta))[2] * 1e-7
    bend = objective.mean_score(theta - step) - objective.mean_score(theta + step)
    information = objective.information(theta, np.arange(len(theta)))
    assert_allclose(information[2], bend / 2e-7, rtol=1e-4, atol=1e-6)


def test_the_jacobian_is_that_of_to_params():
    case = make_case("all options", "mean", 1103)
    posed, steps = case.compiled, 1e-6 * np.eye(len(case.theta))
    assert_allclose(posed.to_params(case.theta), case.params, atol=1e-14)
    moves = posed.to_params(case.theta + steps) - posed.to_params(case.theta - steps)
    assert_allclose(case.jacobian, moves.T / 2e-6, rtol=1e-7, atol=1e-8)


def test_the_reference_gradient_matches_finite_differences():
    case = make_case("everything", "mean", 1103)
    model, params = case.model, case.params
    differences = [
        (model.row_logliks(params + s) - model.row_logliks(params - s)) / 2e-6
        for s in np.diag(1e-6 * model.units)
    ]
    assert_allclose(case.scores, np.transpose(differences), rtol=1e-5, atol=1e-7)


@each_instruction_set
@pytest.mark.parametrize("omega", [1e-8, 1e-60, 1e60])
@pytest.mark.parametrize("spec", ["lags", "t", "all options, power 1"])
def test_the_log_of_products_survives_extreme_variances(
    spec, omega, path, use_instruction_set
):
    use_instruction_set(path)
    case = make_case(spec, "condition", 1103)
    theta, layout = case.theta.copy(), case.compiled.layout
    theta[layout.omega], theta[layout.terms] = omega, 0.0
    loglik = case.compiled.objective().loglik(theta) + case.compiled.loglik_shift
    expected = case.model.row_logliks(case.compiled.to_params(theta)).mean()
    assert_allclose(loglik, expected, rtol=1e-12)


@each_instruction_set
def test_every_instruction_set_selects_the_same_model(
    path, archx_data, use_instruction_set
):
    X, y = archx_data
    estimator = PenalizedARCHXRegressor(9, windows=[20], leverage=True)
    default = PenalizedARCHCV(estimator, lams=30).fit(X, y)
    use_instruction_set(path)
    other = PenalizedARCHCV(estimator, lams=30).fit(X, y)
    assert other.selected_terms_ == default.selected_terms_ != []
    assert_allclose(other.coef_path_, default.coef_path_, atol=1e-6)
    assert_allclose(other.predict(X, y), default.predict(X, y), rtol=1e-6)
