"""The compiled likelihood and its derivatives, on every instruction set."""

import functools

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHXRegressor
from sklearn_pqml._kernels import kernels

EVERYTHING = {
    "lags": [1, 2, 7],
    "windows": [3, 12],
    "leverage": True,
    "garch_lags": 2,
    "x_lags": [0, 2],
}
SPECS = {
    "no lags": {"lags": 0},
    "lags": {"lags": 19},
    "windows": {"lags": 0, "windows": [1, 4, 30]},
    "leverage": {"lags": [2, 3], "windows": [6], "leverage": True},
    "garch": {"lags": 1, "garch_lags": 1},
    "distant garch": {"lags": 2, "garch_lags": [2, 9]},
    "garch without lags": {"lags": 0, "garch_lags": 1, "x_lags": 3},
    "everything": EVERYTHING,
    "known mean": {**EVERYTHING, "fit_mean": False},
    "held back": {**EVERYTHING, "hold_back": 17},
    "longer than a tile": {"lags": [1, 520], "garch_lags": [515]},
}
each_instruction_set = pytest.mark.parametrize("path", kernels.instruction_sets())


class Case:
    """A point away from the maximum, and what NumPy finds there, free of units."""

    def __init__(self, spec, presample, n_rows):
        rng = np.random.default_rng(n_rows)
        X = rng.chisquare(2, (n_rows, 2)) * [0.1, 30.0]
        y = 3 * reference.simulate(n_rows, 1, lags={1: 0.4}, mu=0.2)
        estimator = PenalizedARCHXRegressor(presample=presample, **SPECS[spec])
        self.compiled = estimator._specification().pose(estimator._read(X, y)).posed
        self.model = model = reference.model_of(estimator, y, X)
        beta = rng.uniform(0.2, 1.0, len(model.names)) / len(model.names)
        beta[2::3] = 0.0
        beta[model.is_garch] *= 2
        self.params = model.units * np.r_[[0.4] * model.fit_mean, 0.3, beta]
        self.theta = self.compiled.to_theta(self.params)
        self.scores = model.scores(self.params) * model.units
        hessian = model.hessian(self.params) * np.outer(model.units, model.units)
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
@pytest.mark.parametrize("spec", ["garch", "everything"])
def test_samples_that_end_anywhere_in_a_tile(spec, n_rows, path, use_instruction_set):
    use_instruction_set(path)
    make_case(spec, "mean", n_rows).check_all()


@each_instruction_set
@pytest.mark.parametrize("spec", ["lags", "everything", "known mean"])
def test_subsets_of_the_parameters(spec, path, use_instruction_set):
    use_instruction_set(path)
    case = make_case(spec, "mean", 1103)
    objective, n_params = case.compiled.objective(), len(case.theta)
    rng = np.random.default_rng(0)
    for j in range(n_params):
        case.check(objective, [j])
        case.check(objective, np.unique([0, j]))
        case.check(objective, np.sort(rng.permutation(n_params)[: j + 1]))


def test_a_workspace_remembers_nothing_of_the_last_point():
    case = make_case("everything", "mean", 1103)
    objective, index = case.compiled.objective(), np.arange(len(case.theta))
    objective.information(np.full(len(index), 0.04), index, True)
    case.check(objective, index)


@pytest.mark.parametrize("spec", ["lags", "everything"])
def test_the_safe_curvature_is_fishers_information(spec):
    case = make_case(spec, "condition", 1103)
    model, params = case.model, case.params
    h = model.variance(params)
    steps = np.diag(1e-30j * model.units)
    slopes = np.array([model.variance(params + s).imag * 1e30 for s in steps]) / h
    expected = slopes @ slopes.T / (2 * model.n_obs)
    expected[0, 0] += np.mean(model.y.var() / h)
    index = np.arange(len(params))
    safe = case.compiled.objective().information(case.theta, index, False)
    assert_allclose(safe, expected, rtol=1e-9, atol=1e-12)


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
def test_the_log_of_products_survives_extreme_variances(
    omega, path, use_instruction_set
):
    use_instruction_set(path)
    case = make_case("lags", "condition", 1103)
    theta = np.r_[0.0, omega, np.zeros(len(case.theta) - 2)]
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
