"""What editors and type checkers see, and what a subclass's own fit does."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

import sklearn_pqml
from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)

METHODS = [
    name
    for name, method in inspect.getmembers(PenalizedARCHXRegressor, inspect.isfunction)
    if method.__module__.startswith("sklearn_pqml")
    and not name.startswith(("_", "set_"))
]


@pytest.mark.parametrize("name", METHODS)
def test_the_search_has_each_method_with_its_signature(name):
    ours, theirs = (
        getattr(c, name) for c in (PenalizedARCHCV, PenalizedARCHXRegressor)
    )
    assert inspect.signature(ours).parameters == inspect.signature(theirs).parameters
    assert f"def {name}(" in inspect.getsource(ours)


def test_every_fitted_attribute_is_declared(archx_data):
    X, y = archx_data
    estimator = PenalizedARCHXRegressor(2, distribution="t")
    search = PenalizedARCHCV(estimator).fit(pd.DataFrame(X, columns=list("abc")), y)
    for fitted in (search, search.best_estimator_):
        owners = type(fitted).__mro__
        declared = {n for c in owners for n in (*vars(c), *inspect.get_annotations(c))}
        names = {n for n in dir(fitted) if n.endswith("_") and not n.startswith("_")}
        assert {"df_", "feature_names_in_", "named_params_"} <= names <= declared


@pytest.mark.parametrize("name", sklearn_pqml.__all__)
def test_the_source_of_a_public_object_can_be_shown(name):
    public = getattr(sklearn_pqml, name)
    if callable(public):
        assert f" {name}(" in inspect.getsource(public)


class Clipping(PenalizedARCHRegressor):
    def fit(self, X, y=None):
        return super().fit(np.clip(X, -1, 1))


def test_a_search_says_how_far_it_honours_an_overridden_fit(arch_returns):
    with pytest.warns(UserWarning, match="Clipping overrides fit"):
        search = PenalizedARCHCV(Clipping(4)).fit(arch_returns)
    assert search.best_estimator_.terms == ["lag_1", "lag_3"]
    direct = Clipping(4, lam=0, terms=["lag_1", "lag_3"]).fit(arch_returns)
    assert_array_equal(search.params_, direct.params_)


class Narrow(PenalizedARCHRegressor):
    """Its constructor knows only the hyperparameters of the first release."""

    def __init__(self, lags=4):
        vars(self).update(
            lags=lags, windows=None, leverage=False, garch_lags=0, penalty="scad"
        )
        vars(self).update(lam=None, post_estimate=False, terms=None, fit_mean=True)
        vars(self).update(presample="condition", hold_back=None, tol=1e-8, max_iter=200)
        self.warm_start = False


def test_a_subclass_need_not_know_later_hyperparameters(arch_returns):
    assert PenalizedARCHCV(Narrow()).fit(arch_returns).selected_lags_ == [1, 3]


def test_a_splitter_that_needs_dates_gets_them(sp500):
    from skfolio.model_selection import WalkForward

    returns, cv = sp500["2020":], WalkForward(test_size=6, train_size=12, freq="MS")
    estimator, lams = PenalizedARCHRegressor(3, penalty="lasso"), [0.1, 0.01]
    search = PenalizedARCHCV(estimator, criterion="cv", cv=cv, lams=lams)
    search.set_params(post_estimate=False).fit(returns)
    folds = list(cv.split(returns.to_frame()))
    grid = GridSearchCV(estimator, {"lam": lams}, cv=folds).fit(returns.to_frame())
    expected = -grid.cv_results_["mean_test_score"]
    assert_allclose(search.results_["criterion"], expected, rtol=1e-6)
