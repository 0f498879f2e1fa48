import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from sklearn_pqml import (
    SCAD,
    Likelihood,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    PenalizedQMLE,
)
from sklearn_pqml._inference import covariance
from sklearn_pqml.datasets import make_arch_x

KINDS = ["sandwich", "hessian", "opg"]
# Fiorentini, Calzolari and Panattoni (1996), as listed in the R package tsgarch.
PUBLISHED = {
    "hessian": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
    "opg": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
    "sandwich": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
}


class Regression(Likelihood):
    def parameters(self, X, y):
        return ["intercept"], [f"b{j}" for j in range(X.shape[1])]

    def start(self, X, y):
        return [0.0] + [0.5] * X.shape[1]

    def loglik(self, theta, X, y):
        return -0.5 * (y - theta[0] - X @ theta[1:]) ** 2


class Location(Likelihood):
    def parameters(self, X, y):
        return [], ["beta"]

    def start(self, X, y):
        return [1.0]

    def loglik(self, theta, X, y):
        return -0.5 * (y - theta[0]) ** 2


@pytest.fixture(scope="module")
def data():
    """In units far from the solver's."""
    X, y, _ = make_arch_x(1500, n_lags=4, n_covariates=4, random_state=0)
    return X * [0.5, 2.0, 1.0, 30.0], 3 * y + 1


def differenced(model, X, y):
    """I and S of ARCH(4)-X in the non-zero parameters, by central differences."""

    def rows(params):
        e = y - params[0]
        lags = np.column_stack([e[4 - i : -i] ** 2 for i in range(1, 5)])
        h = params[1] + np.column_stack([lags, X[4:]]) @ params[2:]
        return -0.5 * (np.log(h) + e[4:] ** 2 / h)

    def slopes(function, params):
        steps = 1e-4 * np.diag(model.params_)[model.params_ != 0]
        changes = [
            (function(params + s) - function(params - s)) / s.sum() for s in steps
        ]
        return np.array(changes) / 2

    scores = slopes(rows, model.params_)
    hessian = slopes(lambda params: slopes(rows, params).mean(axis=1), model.params_)
    return -hessian, scores @ scores.T / model.n_obs_


@pytest.mark.parametrize("kind", KINDS)
def test_published_garch_standard_errors(dem_gbp, kind):
    model = PenalizedARCHRegressor(1, garch_lags=1, lam=0, presample="mean")
    assert_allclose(model.fit(dem_gbp).std_errors(kind), PUBLISHED[kind], rtol=2e-5)


@pytest.mark.parametrize("standardize", [True, False])
def test_theorem_2_with_its_penalty_terms(data, standardize):
    X, y = data
    model = PenalizedARCHXRegressor(4, lam=0.06, standardize=standardize).fit(X, y)
    unit = np.ones(8)
    if standardize:
        unit[4:] = X.mean(axis=0) / y.var()
    # SCAD's derivatives, carried to the caller's units by the chain rule.
    size, kept = unit * model.coef_, model.params_ != 0
    slope = unit * np.clip((3.7 * 0.06 - size) / 2.7, 0, 0.06)
    curvature = unit**2 * ((size > 0.06) & (size < 3.7 * 0.06)) / -2.7
    d, sigma = np.r_[0, 0, slope][kept], np.diag(np.r_[0, 0, curvature][kept])
    assert sigma.any() and not kept.all()

    information, outer = differenced(model, X, y)
    pairs = [(information, outer), (information, information), (outer, outer)]
    for kind, (bread, meat) in zip(KINDS, pairs, strict=True):
        inverse = np.linalg.inv(bread + sigma)
        expected = inverse @ meat @ inverse / 1500
        found, size = model.cov_params(kind), np.sqrt(np.diag(expected))
        errors = (found[np.ix_(kept, kept)] - expected) / np.outer(size, size)
        assert np.abs(errors).max() < 1e-4
        assert_array_equal(np.isfinite(found), np.outer(kept, kept))
        assert_array_equal(found, found.T)
        assert_array_equal(model.std_errors(kind), np.sqrt(np.diag(found)))
    bias = model.asymptotic_bias()
    assert_allclose(bias[kept], -np.linalg.solve(information + sigma, d), rtol=1e-3)
    assert_array_equal(np.isnan(bias), ~kept)


def test_intervals(data):
    model = PenalizedARCHXRegressor(4, lam=0.1).fit(*data)
    half = 1.6448536269514722 * model.std_errors("opg")
    expected = np.column_stack([model.params_ - half, model.params_ + half])
    assert_allclose(model.conf_int(0.1, "opg"), expected)
    assert_array_equal(np.isnan(model.conf_int()).all(axis=1), model.params_ == 0)


def test_refits_and_searches_match_the_oracle(data):
    post = PenalizedARCHXRegressor(4, lam=0.1, post_estimate=True)
    for model in (post, PenalizedARCHCV(PenalizedARCHXRegressor(4))):
        terms = model.fit(*data).selected_terms_
        assert 0 < len(terms) < 8
        oracle = PenalizedARCHXRegressor(4, lam=0, terms=terms).fit(*data)
        assert_allclose(model.std_errors(), oracle.std_errors(), rtol=1e-5)
        assert_array_equal(model.asymptotic_bias(), np.where(model.params_, 0, np.nan))


def test_results_describe_the_fit_whatever_follows(data):
    X, y = data
    model = PenalizedARCHXRegressor(4, lam=0.06).fit(X[:1000], y[:1000])
    before, text = model.cov_params(), str(model.summary())
    model.update(X[1000:], y[1000:]).set_params(lags=2, lam=0, penalty="lasso")
    model = pickle.loads(pickle.dumps(model))
    assert_array_equal(model.cov_params(), before)
    assert str(model.summary()) == text


def test_scores_in_blocks_give_the_same_matrix(data, monkeypatch):
    model = PenalizedARCHXRegressor(4, garch_lags=1, lam=0).fit(*data)
    whole = model.cov_params()
    monkeypatch.setattr(covariance, "_MAX_SCORES", 3 * 1500)
    assert_allclose(model.cov_params(), whole, rtol=1e-8)


def test_omega_on_its_floor_has_no_error():
    X = np.random.default_rng(0).uniform(0.1, 2, (500, 1))
    y = X[:, 0] * np.random.default_rng(1).normal(size=500)
    model = PenalizedARCHXRegressor(0, lam=0).fit(X, y)
    assert model.omega_ == pytest.approx(1e-8 * y.var())
    assert_array_equal(np.isnan(model.std_errors()), [False, True, False])
    assert "without a standard error: 'omega'" in " ".join(model.summary().notes)


def test_location_model_in_closed_form():
    y = np.random.default_rng(0).normal(1.5, 2.0, 400)
    lasso = PenalizedQMLE(Location(), penalty="lasso", lam=0.3).fit(None, y)
    assert_allclose(lasso.asymptotic_bias(), [-0.3], rtol=1e-5)
    assert_allclose(lasso.std_errors("hessian"), [1 / 20], rtol=1e-5)
    # Where SCAD bends, the estimate is linear in the mean with slope (a - 1) / (a - 2).
    scad = PenalizedQMLE(Location(), penalty=SCAD(a=4), lam=0.5).fit(None, y)
    assert 0.5 < scad.coef_[0] < 2
    assert_allclose(scad.std_errors("hessian"), [1.5 / 20], rtol=1e-5)
    zero = PenalizedQMLE(Location(), lam=0).fit(None, -y)
    assert np.isnan([zero.cov_params()[0], zero.asymptotic_bias()]).all()


def whites_errors(X, y):
    design = np.column_stack([np.ones(len(y)), X])
    inverse = np.linalg.pinv(design)
    return np.sqrt(inverse**2 @ (y - design @ inverse @ y) ** 2)


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2))
    return X, X @ [2.0, 1.0] + X[:, 0] * rng.normal(size=300)


def test_least_squares_has_whites_errors(regression):
    X, y = regression[0] * [1e-3, 1e3], regression[1]
    model = PenalizedQMLE(Regression(), lam=0).fit(X, y)
    assert_allclose(model.std_errors(), whites_errors(X, y), rtol=1e-5)


class Redundant(Regression):
    """Two intercepts, of which only a weighted sum is identified."""

    def parameters(self, X, y):
        return ["one", "other"], ["b0", "b1"]

    def start(self, X, y):
        return [0.3, 0.1, 1.0, 1.0]

    def loglik(self, theta, X, y):
        return super().loglik(np.r_[theta[0] + 0.7 * theta[1], theta[2:]], X, y)


@pytest.mark.parametrize("kind", KINDS)
def test_singular_matrix_names_its_parameters(regression, kind):
    model = PenalizedQMLE(Redundant(), lam=0).fit(*regression)
    with pytest.warns(UserWarning, match=r"in '(one|other)', '(one|other)' \(worst"):
        errors = model.std_errors(kind)
    reduced = PenalizedQMLE(Regression(), lam=0).fit(*regression).std_errors(kind)
    assert_allclose(errors, [np.nan, np.nan, *reduced[1:]], rtol=1e-4)


class Saddle(Location):
    """The score of `tilt` is zero at its start, which is a minimum."""

    def parameters(self, X, y):
        return ["tilt"], ["beta"]

    def start(self, X, y):
        return [0.0, 1.0]

    def loglik(self, theta, X, y):
        return super().loglik(theta[1:], X, y) - np.cos(theta[0])


def test_indefinite_matrix_names_its_parameter():
    y = np.random.default_rng(0).normal(1.5, 1.0, 100)
    model = PenalizedQMLE(Saddle(), penalty="lasso", lam=0.1).fit(None, y)
    with pytest.warns(UserWarning, match=r"positive definite in 'tilt' \(worst"):
        assert_allclose(model.std_errors("hessian"), [np.nan, 0.1], rtol=1e-4)
        assert_allclose(model.asymptotic_bias(), [np.nan, -0.1], rtol=1e-4)
        assert "no standard error for 'tilt'" in model.summary().notes[-1]


def test_bad_calls(data):
    methods = ["cov_params", "std_errors", "conf_int", "asymptotic_bias", "summary"]
    for model in (PenalizedARCHXRegressor(4), PenalizedARCHCV()):
        for method in methods:
            with pytest.raises(NotFittedError):
                getattr(model, method)()
        model.fit(*data)
        with pytest.raises(ValueError, match="kind must be one of 'sandwich'"):
            model.std_errors("robust")
        for method in (model.conf_int, model.summary):
            with pytest.raises(ValueError, match=r"alpha must be .* below 1, got 95"):
                method(95)
