"""PenalizedQMLE, on likelihoods whose answers are known."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from sklearn.base import clone
from sklearn.linear_model import Lasso
from sklearn.model_selection import TimeSeriesSplit, cross_val_score

from sklearn_pqml import (
    Likelihood,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedQMLE,
)


class Location(Likelihood):
    def parameters(self, X, y):
        return [], ["beta"]

    def start(self, X, y):
        return [max(y.mean(), 0.0)]

    def loglik(self, theta, X, y):
        return -0.5 * (y - theta[0]) ** 2


class Regression(Likelihood):
    def parameters(self, X, y):
        return ["intercept"], [f"b{j}" for j in range(X.shape[1])]

    def start(self, X, y):
        return np.zeros(1 + X.shape[1])

    def predict(self, theta, X, y):
        return theta[0] + np.asarray(X) @ theta[1:]

    def loglik(self, theta, X, y):
        return -0.5 * (y - self.predict(theta, X, y)) ** 2


class WithScores(Regression):
    def scores(self, theta, X, y):
        residuals = y - self.predict(theta, X, y)
        return np.c_[residuals, X * residuals[:, None]]


class WithHessian(WithScores):
    def hessian(self, theta, X, y):
        design = np.c_[np.ones(len(X)), X]
        return -design.T @ design


class PythonARCH(Likelihood):
    def parameters(self, X, y):
        return ["mu", "omega"], [f"lag_{i}" for i in range(1, 5)]

    def start(self, X, y):
        return [y.mean(), y.var(), 0.0, 0.0, 0.0, 0.0]

    def loglik(self, theta, X, y):
        if theta[1] <= 0:
            return np.full(len(y) - 4, -np.inf)
        return reference.Model(y, lags=4).row_logliks(theta)


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 5)) + 0.5 * rng.standard_normal((400, 1))
    return X, 2 + X @ [1.0, 0.0, 0.4, 0.0, -0.3] + rng.standard_normal(400)


def location_estimate(name, mean):
    """The global maximum at lam = 1; the first two are Remark 1 of the paper."""
    soft = max(mean - 1, 0)
    return {
        "lasso": soft,
        "hard": mean * (mean > np.sqrt(2)),
        "scad": soft if mean <= 2 else min((2.7 * mean - 3.7) / 1.7, mean),
        "mcp": min(1.5 * soft, max(mean, 0)),
    }[name]


@pytest.mark.parametrize("mean", [-0.7, 0.0, 0.9, 1.2, 1.41, 1.42, 1.9, 2.8, 3.4, 6.0])
@pytest.mark.parametrize("name", reference.PENALTIES)
def test_closed_forms_of_the_location_model(name, mean):
    y = mean + np.linspace(-2, 2, 41)
    fit = PenalizedQMLE(Location(), penalty=name, lam=1.0).fit(None, y)
    assert_allclose(fit.coef_, [location_estimate(name, mean)], rtol=1e-6, atol=0)
    assert_allclose(fit.loglik_, -0.5 * np.sum((y - fit.coef_) ** 2))


@pytest.mark.parametrize("lam", [0.001, 0.1, 0.6])
@pytest.mark.parametrize("likelihood", [Regression(), WithScores(), WithHessian()])
def test_the_lasso_matches_scikit_learn(likelihood, lam, regression):
    ours = PenalizedQMLE(likelihood, penalty="lasso", lam=lam).fit(*regression)
    theirs = Lasso(lam, positive=True, tol=1e-14).fit(*regression)
    assert 0 < ours.support_.sum() < 5
    assert_array_equal(ours.support_, theirs.coef_ > 0)
    assert_allclose(ours.params_, np.r_[theirs.intercept_, theirs.coef_], atol=1e-7)
    assert_allclose(ours.predict(regression[0]), theirs.predict(regression[0]), 0, 1e-6)


@pytest.mark.parametrize(
    "params",
    [
        {"lam": 0},
        {"lam": 0.05, "penalty": "lasso"},
        {"lam": None},
        {"lam": 0.2, "post_estimate": True},
        {"lam": 0, "terms": ["lag_2", "lag_3"]},
    ],
    ids=str,
)
def test_arch_written_in_python_matches_the_compiled_one(params, arch_returns):
    python = PenalizedQMLE(PythonARCH(), **params).fit(None, arch_returns)
    compiled = PenalizedARCHRegressor(4, **params).fit(arch_returns)
    assert python.selected_terms_ == compiled.selected_terms_ != []
    assert (python.n_obs_, python.lam_) == (compiled.n_obs_, compiled.lam_)
    assert_allclose(python.params_, compiled.params_, atol=1e-6)
    assert_allclose(python.bic_, compiled.bic_, rtol=1e-8)


@pytest.mark.parametrize("search", ["grid", "gss", "stepwise", "exact"])
def test_every_search(search, regression):
    X, y = regression
    found = PenalizedARCHCV(PenalizedQMLE(Regression()), search=search, lams=20)
    assert found.fit(X, y).selected_terms_ == ["b0", "b2"]
    expected = np.linalg.lstsq(np.c_[np.ones(400), X[:, [0, 2]]], y, rcond=None)[0]
    assert_allclose(found.params_[[0, 1, 3]], expected, atol=1e-7)
    assert_allclose(clone(found.best_estimator_).fit(X, y).coef_, found.coef_, 0, 1e-7)
    assert_array_equal(found.predict(X), found.best_estimator_.predict(X))


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_held_out_selection_equals_cross_val_score(n_jobs, regression):
    estimator = PenalizedQMLE(WithScores(), penalty="lasso")
    lams, cv = [2.0, 0.3, 0.05], TimeSeriesSplit(3)
    found = PenalizedARCHCV(
        estimator, criterion="cv", cv=cv, lams=lams, post_estimate=False, n_jobs=n_jobs
    ).fit(*regression)
    losses = [
        -cross_val_score(estimator.set_params(lam=lam), *regression, cv=cv).mean()
        for lam in lams
    ]
    assert found.support_.any()
    assert_allclose(found.results_["criterion"], losses, rtol=1e-6)


@pytest.mark.parametrize("of_y", [1e-6, 1e-3, 1.0, 1e3, 1e6])
@pytest.mark.parametrize("likelihood", [Regression(), WithHessian()])
def test_badly_scaled_regression(likelihood, of_y, regression):
    X, y = regression
    of_x = np.array([1e-6, 1.0, 1e6, 1e3, 1e-3])
    fit = PenalizedQMLE(likelihood, lam=0).fit(X * of_x, y * of_y)
    expected = nnls(X - X.mean(axis=0), y - y.mean())[0]
    assert expected.any()
    assert_allclose(fit.coef_ * of_x / of_y, expected, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-6, 1e-2, 1e6])
def test_badly_scaled_arch(scale, arch_returns):
    python = PenalizedQMLE(PythonARCH(), lam=0.05).fit(None, scale * arch_returns)
    compiled = PenalizedARCHRegressor(4, lam=0.05).fit(arch_returns)
    assert compiled.support_.any()
    assert_allclose(python.coef_, compiled.coef_, atol=1e-6)


@pytest.mark.parametrize("scale", [1e-4, 1e-2, 1.0, 1e2, 1e4])
def test_a_start_that_ignores_the_scale_of_the_data(scale, regression):
    class Normal(Likelihood):
        def parameters(self, X, y):
            return ["variance"], ["mean"]

        def start(self, X, y):
            return [1.0, 0.0]

        def loglik(self, theta, X, y):
            if theta[0] <= 0:
                return np.full(len(y), -np.inf)
            return -0.5 * (np.log(theta[0]) + (y - theta[1]) ** 2 / theta[0])

    y = scale * regression[1]
    fit = PenalizedQMLE(Normal(), lam=0).fit(None, y)
    assert_allclose(fit.params_, [y.var(), y.mean()], rtol=1e-5)


def test_a_constant_in_the_likelihood_does_not_move_the_estimate(regression):
    class Offset(Regression):
        def loglik(self, theta, X, y):
            return super().loglik(theta, X, y) - 1e4

    plain = PenalizedQMLE(Regression(), lam=0.05).fit(*regression)
    assert plain.support_.any()
    offset = PenalizedQMLE(Offset(), lam=0.05).fit(*regression)
    assert_allclose(offset.params_, plain.params_, atol=1e-6)


def test_the_likelihood_is_never_called_below_the_boundary(regression):
    class Guarded(Regression):
        def loglik(self, theta, X, y):
            assert (theta[1:] >= 0).all()
            return super().loglik(theta, X, y)

    fit = PenalizedQMLE(Guarded(), lam=0).fit(*regression)
    assert fit.coef_[4] == 0.0 < fit.coef_[0]


def test_a_likelihood_that_is_infinite_at_zero():
    class Poisson(Location):
        def loglik(self, theta, X, y):
            if theta[0] == 0:
                return np.full(len(y), -np.inf)
            return y * np.log(theta[0]) - theta[0]

    y = np.arange(10.0)
    fit = PenalizedQMLE(Poisson(), penalty="lasso", lam=0.5).fit(None, y)
    assert_allclose(fit.coef_, y.mean() / 1.5, rtol=1e-6)


def test_data_frames_reach_the_likelihood_and_methods_follow_it(regression):
    X, y = regression
    frame = pd.DataFrame(X, columns=list("abcde"))
    fit = PenalizedQMLE(Regression()).fit(frame, pd.Series(y))
    assert list(fit.feature_names_in_) == list("abcde")
    assert_allclose(fit.params_, PenalizedQMLE(Regression()).fit(X, y).params_, 0, 1e-7)
    assert_allclose(fit.score(X, y), fit.loglik_ / 400)
    assert not hasattr(PenalizedQMLE(Location()), "predict")
    assert not hasattr(PenalizedARCHCV(PenalizedQMLE(Location())), "predict")


def fail(*args):
    raise ZeroDivisionError("the cause")


def late_nan(self, theta, X, y):
    return -0.5 * (y - theta[0]) ** 2 if theta[0] > 2.5 else np.full(len(y), np.nan)


FAULTS = {
    "raises": ("loglik", fail, "ZeroDivisionError: the cause"),
    "nan": ("loglik", lambda s, t, X, y: y * np.nan, "NaN"),
    "nan far from the start": ("loglik", late_nan, "NaN"),
    "plus infinity": ("loglik", lambda s, t, X, y: y + np.inf, "infinity"),
    "minus infinity": ("loglik", lambda s, t, X, y: y - np.inf, "at its start"),
    "a sum": ("loglik", lambda s, t, X, y: -np.sum((y - t) ** 2), "per row"),
    "a matrix": ("loglik", lambda s, t, X, y: -np.outer(y - t, y - t), "shape"),
    "no rows": ("loglik", lambda s, t, X, y: y[:0], "shape"),
    "rows that vary": ("loglik", lambda s, t, X, y: -(y[y >= t] ** 2), "shape"),
    "nothing": ("loglik", lambda s, t, X, y: None, "real numbers"),
    "writes to y": ("loglik", lambda s, t, X, y: np.negative(y, out=y), "read-only"),
    "flat scores": ("scores", lambda s, t, X, y: np.ones(3), "shape"),
    "nan scores": ("scores", lambda s, t, X, y: y[:, None] * np.nan, "NaN"),
    "hessian raises": ("hessian", fail, "the cause"),
    "large hessian": ("hessian", lambda s, t, X, y: np.eye(2), "shape"),
    "long start": ("start", lambda s, X, y: [1.0, 2.0], "1 finite"),
    "negative start": ("start", lambda s, X, y: [-1.0], "below zero"),
    "one list": ("parameters", lambda s, X, y: ["beta"], "two lists"),
    "repeated name": ("parameters", lambda s, X, y: (["a"], ["a"]), "distinct"),
}


@pytest.mark.parametrize("is_search", [False, True])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_likelihood_gives_a_clear_error(fault, is_search):
    method, function, message = FAULTS[fault]
    model = PenalizedQMLE(type("Faulty", (Location,), {method: function})(), lam=1.0)
    model = PenalizedARCHCV(model, lams=5) if is_search else model
    with pytest.raises(ValueError, match=rf"Faulty\.{method} .*{message}"):
        model.fit(None, np.arange(1.0, 6.0))
    assert not hasattr(model, "coef_")


@pytest.mark.parametrize("factor", [-1.0, 0.0])
def test_wrong_scores_are_refused(factor, regression):
    class Wrong(WithScores):
        def scores(self, theta, X, y):
            return factor * super().scores(theta, X, y)

    with pytest.raises(ValueError, match=r"Wrong\.scores disagrees"):
        PenalizedQMLE(Wrong(), lam=0).fit(*regression)


@pytest.mark.parametrize("likelihood", [None, Location, "gaussian"], ids=str)
def test_the_likelihood_must_be_an_instance(likelihood):
    with pytest.raises(ValueError, match="likelihood must be an instance"):
        PenalizedQMLE(likelihood).fit(None, np.arange(5.0))


def test_a_hessian_of_the_mean_is_refused(regression):
    class OfTheMean(WithHessian):
        def hessian(self, theta, X, y):
            return super().hessian(theta, X, y) / len(y)

    with pytest.raises(ValueError, match="hessian disagrees"):
        PenalizedQMLE(OfTheMean()).fit(*regression)


def test_a_perfect_fit_converges(regression):
    X = regression[0]
    truth = np.arange(1.0, X.shape[1] + 2)
    fit = PenalizedQMLE(Regression(), lam=0).fit(X, truth[0] + X @ truth[1:])
    assert fit.converged_
    assert_allclose(fit.params_, truth, rtol=1e-6)
