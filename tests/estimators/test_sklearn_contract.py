"""The estimators inside scikit-learn's own tools."""

from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
import reference
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import model_selection
from sklearn.base import clone
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    TimeSeriesSplit,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_pqml import (
    SCAD,
    Likelihood,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    PenalizedQMLE,
)

ARCHX = PenalizedARCHXRegressor(3, lam=0.05)
each_estimator = pytest.mark.parametrize(
    "estimator", [ARCHX, PenalizedARCHCV(ARCHX, lams=10)], ids=["single", "search"]
)

# With routing on, scikit-learn 1.6.0 fails on params=None, whatever the estimator.
cross_val_score = partial(model_selection.cross_val_score, params={})


@pytest.fixture(params=[False, True], ids=["no routing", "routing"])
def routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield


class Location(Likelihood):
    """y is a constant plus non-negative multiples of the columns of X."""

    def parameters(self, X, y):
        return ["intercept"], [f"x{j}" for j in range(np.asarray(X).shape[1])]

    def start(self, X, y):
        return np.append(np.asarray(y, float).mean(), np.zeros(np.asarray(X).shape[1]))

    def predict(self, theta, X, y):
        return theta[0] + np.asarray(X, float) @ theta[1:]

    def loglik(self, theta, X, y):
        return -0.5 * (np.asarray(y, float) - self.predict(theta, X, y)) ** 2


# The checks' data are no time series, and rightly draw our warnings about input.
@pytest.mark.filterwarnings("ignore::UserWarning:")
@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@parametrize_with_checks(
    [
        PenalizedARCHRegressor(),
        PenalizedARCHXRegressor(),
        PenalizedARCHCV(),
        PenalizedQMLE(Location()),
    ],
)
def test_estimator_checks(estimator, check):
    check(estimator)


@each_estimator
def test_pipeline(estimator, routing, archx_data):
    X, y = archx_data
    pipeline = make_pipeline(
        FunctionTransformer(np.square), MaxAbsScaler(), clone(estimator)
    )
    pipeline.fit(np.sqrt(X[:900]), y[:900])
    direct = clone(estimator).fit(X[:900], y[:900])
    assert pipeline[-1].selected_terms_ == direct.selected_terms_ != []
    new, returns = X[900:], y[900:]
    forecasts = pipeline.predict(np.sqrt(new))
    one_step = pipeline.predict(np.sqrt(new), y=returns)
    assert_allclose(forecasts, direct.predict(new), rtol=1e-6)
    assert_allclose(one_step, direct.predict(new, returns), rtol=1e-6)
    assert not np.allclose(forecasts, one_step)
    score = pipeline.score(np.sqrt(new), returns)
    assert_allclose(score, direct.score(new, returns), rtol=1e-6)


@each_estimator
def test_sample_weight_can_be_routed_to_score(estimator, archx_data):
    X, y = archx_data
    weights = np.arange(1200.0)
    with sklearn.config_context(enable_metadata_routing=True):
        last = clone(estimator).set_score_request(sample_weight=True)
        pipeline = make_pipeline(FunctionTransformer(), last).fit(X, y)
        score = pipeline.score(X, y, sample_weight=weights)
    assert score == last.score(X, y, weights) != last.score(X, y)


@each_estimator
@pytest.mark.parametrize("dated", [False, True])
def test_folds_are_scored_as_if_the_series_were_uncut(
    estimator, dated, routing, archx_data
):
    X, y = archx_data
    expected = []
    for train, test in TimeSeriesSplit(3).split(X):
        params = clone(estimator).fit(X[train], y[train]).params_
        assert params[2:].any()
        rows = reference.Model(y, X, lags=3).row_logliks(params)
        expected.append(rows[test - 3].mean())
    if dated:
        dates = pd.date_range("2010-01-01", periods=1200)
        X, y = pd.DataFrame(X, dates, ["a", "b", "c"]), pd.Series(y, dates)
    scores = cross_val_score(estimator, X, y, cv=TimeSeriesSplit(3))
    assert_allclose(scores, expected, rtol=1e-10)


def test_a_series_alone_can_be_cross_validated(routing, arch_returns):
    y, estimator, cv = arch_returns, PenalizedARCHRegressor(3), TimeSeriesSplit(3)
    expected = [clone(estimator).fit(y[a]).score(y[b]) for a, b in cv.split(y)]
    assert_array_equal(cross_val_score(estimator, y, cv=cv), expected)
    assert_array_equal(cross_val_score(estimator, y[:, None], y, cv=cv), expected)


def test_grid_search(routing, archx_data):
    X, y = archx_data
    estimator = PenalizedARCHXRegressor(penalty=SCAD(), hold_back=5)
    grid = {"lags": [0, 5], "lam": [0.02, 50.0], "penalty__a": [2.5, 3.7]}
    search = GridSearchCV(estimator, grid, cv=TimeSeriesSplit(3), error_score="raise")
    best = search.fit(X, y).best_estimator_
    assert (best.lags, best.lam) == (5, 0.02)
    scores = cross_val_score(best, X, y, cv=TimeSeriesSplit(3))
    assert_allclose(search.best_score_, scores.mean())
    assert_allclose(search.predict(X), best.predict(X, y=y))


def test_grid_search_reaches_inside_a_pipeline_and_a_search(routing, archx_data):
    pipeline = make_pipeline(MaxAbsScaler(), PenalizedARCHCV(ARCHX, lams=5))
    grid = {"penalizedarchcv__estimator__lags": [0, 2]}
    search = GridSearchCV(pipeline, grid, cv=TimeSeriesSplit(2), error_score="raise")
    assert search.fit(*archx_data).best_estimator_[-1].selected_lags_ == [1, 2]


def test_a_joblib_sweep_over_lags(routing, arch_returns):
    models = [PenalizedARCHRegressor(lags, lam=0, hold_back=6) for lags in range(7)]
    fits = joblib.Parallel(2, prefer="threads")(
        joblib.delayed(model.fit)(arch_returns) for model in models
    )
    assert {fit.n_obs_ for fit in fits} == {1194}
    assert np.diff([fit.loglik_ for fit in fits]).min() > -1e-8
    assert min(fits, key=lambda fit: fit.bic_).selected_lags_ == [1, 3]


def test_a_shuffled_kfold_on_dated_returns_gets_a_warning(arch_returns):
    dated = pd.Series(arch_returns, pd.date_range("2010-01-01", periods=1200))
    cv = KFold(3, shuffle=True, random_state=0)
    with pytest.warns(UserWarning, match="TimeSeriesSplit"):
        cross_val_score(PenalizedARCHRegressor(3), dated, cv=cv, error_score="raise")
