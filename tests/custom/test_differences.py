"""Standard errors of a user's likelihood where finite differences are hard."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import gammaln
from sklearn.base import BaseEstimator, clone
from statsmodels.regression.linear_model import OLS

from sklearn_pqml import Likelihood, PenalizedARCHCV, PenalizedQMLE

Y = 1 + np.random.default_rng(0).normal(size=501)


class Linear(Likelihood):
    def parameters(self, X, y):
        return ["intercept"], ["a", "b"]

    def start(self, X, y):
        return [y.mean(), 0.0, 0.0]

    def loglik(self, theta, X, y):
        return -0.5 * (y - theta[0] - X @ theta[1:]) ** 2


class Poisson(Linear):
    def loglik(self, theta, X, y):
        rate = theta[0] + X @ theta[1:]
        return y * np.log(rate) - rate - gammaln(y + 1) if rate.min() > 0 else -np.inf


class Location(BaseEstimator, Likelihood):
    def __init__(self, power=2):
        self.power = power

    def parameters(self, X, y):
        return [], ["beta"]

    def start(self, X, y):
        return [y.mean()]

    def loglik(self, theta, X, y):
        return -(abs(y - theta[0]) ** self.power)


# The fit's own differences may not reach tol either, and then it says so.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("level", [10, 1e4, 3e4])
def test_large_counts_whose_likelihood_cancels(level, seed):
    rng, counts = np.random.default_rng(seed), np.full(2100, float(level))
    for t in range(7, len(counts)):
        counts[t] = rng.poisson(0.3 * level + 0.4 * counts[t - 1] + 0.3 * counts[t - 7])
    X, y = np.column_stack([counts[106:-1], counts[100:-7]]), counts[107:]
    model = PenalizedQMLE(Poisson(), lam=0).fit(X, y)
    design = np.column_stack([np.ones(len(y)), X])
    rate = design @ model.params_
    bread = np.linalg.inv((design.T * y / rate**2) @ design)
    sandwich = bread @ (design.T * (y / rate - 1) ** 2) @ design @ bread
    assert_allclose(model.std_errors(), np.sqrt(np.diag(sandwich)), rtol=1e-3)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
@pytest.mark.parametrize("level", [0, 500])
def test_regressors_far_from_zero(level, scale):
    X = level + np.random.default_rng(1).normal(size=(len(Y), 2))
    y = scale * (Y + X @ [1.0, 2.0])
    expected = OLS(y, np.column_stack([np.ones(len(y)), X])).fit().HC0_se
    found = PenalizedQMLE(Linear(), lam=0).fit(X, y).std_errors()
    assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_kink_gives_no_standard_error():
    model = PenalizedQMLE(Location(1), lam=0).fit(None, Y)
    with pytest.warns(UserWarning, match="changes with their step.*kink"):
        assert np.isnan(model.std_errors()).all()
        assert "no standard error for 'beta'" in " ".join(str(model.summary()).split())


@pytest.mark.parametrize("kind", [np.asarray, pd.Series, pl.Series])
def test_float32_gives_the_fit_of_float64(kind):
    narrow = Y.astype(np.float32)
    model = PenalizedQMLE(Location(), lam=0).fit(None, kind(narrow))
    wide = narrow.astype(float)
    assert_allclose(model.params_, wide.mean(), rtol=1e-8)
    assert_allclose(model.std_errors(), wide.std() / len(wide) ** 0.5, rtol=1e-6)


@pytest.mark.parametrize("library", [pd, pl])
def test_float32_columns_are_widened_and_others_kept(library):
    class Column(Location):
        def loglik(self, theta, X, y):
            assert X["count"].to_numpy().dtype.kind == "i"
            return -((X["value"] - theta[0]) ** 2)

    frame = library.DataFrame({"value": Y.astype(np.float32), "count": np.arange(501)})
    model = PenalizedQMLE(Column(), lam=0).fit(frame, Y)
    assert_allclose(model.params_, Y.mean(), rtol=1e-7)
    assert frame["value"].to_numpy().dtype == np.float32


def test_slips_in_a_likelihood_name_their_fix():
    class Narrow(Location):
        def loglik(self, theta, X, y):
            return super().loglik(theta, X, y).astype(np.float32)

    class Scale(Likelihood):
        def parameters(self, X, y):
            return ["mu"], ["variance"]

        def start(self, X, y):
            return [0.0, 1.0]

        def loglik(self, theta, X, y):
            mu, h = theta
            return -0.5 * (np.log(h) + (y - mu) ** 2 / h) if h > 0 else -np.inf

    with pytest.raises(ValueError, match="Compute in float64"):
        PenalizedQMLE(Narrow()).fit(None, Y)
    with pytest.raises(ValueError, match="a variance, among the free ones"):
        PenalizedARCHCV(PenalizedQMLE(Scale())).fit(None, Y)
    with pytest.raises(ValueError, match=r"Location.start raised.*fit\(None, y\)"):
        PenalizedQMLE(Location()).fit(Y)


def test_the_settings_of_a_likelihood_can_be_tuned():
    model = clone(PenalizedQMLE(Location(), lam=0)).set_params(likelihood__power=4)
    expected = PenalizedQMLE(Location(4), lam=0).fit(None, Y).params_
    assert_array_equal(model.fit(None, Y).params_, expected)
    assert "power=4" in repr(model)
