"""criterion="cv"."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import KFold, TimeSeriesSplit

from sklearn_pqml import (
    LASSO,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)

LAMS = [5.0, 0.2, 0.05, 0.01, 0.0]


@pytest.mark.parametrize("post_estimate", [True, False])
@pytest.mark.parametrize(
    ("params", "cv"),
    [
        ({"lags": 6}, None),
        ({"lags": 3, "windows": [9], "leverage": True, "presample": "mean"}, 3),
        ({"lags": 3, "x_lags": [0, 2]}, TimeSeriesSplit(3, max_train_size=400)),
        ({"lags": 6, "penalty": LASSO("adaptive")}, 2),
        ({"lags": None}, 2),
    ],
    ids=["default", "mean presample", "rolling", "adaptive", "default lags"],
)
def test_losses_equal_a_loop_over_folds(params, cv, post_estimate, archx_data):
    X, y = archx_data
    estimator = PenalizedARCHXRegressor(**{"penalty": "lasso", **params})
    found = PenalizedARCHCV(
        estimator, criterion="cv", cv=cv, lams=LAMS, post_estimate=post_estimate
    ).fit(X, y)

    splitter = cv if isinstance(cv, TimeSeriesSplit) else TimeSeriesSplit(cv or 5)
    # The default number of lags is that of the whole sample.
    model = clone(estimator).set_params(
        lags=estimator.lags or 22, post_estimate=post_estimate
    )
    scores = [
        [
            model.set_params(lam=lam).fit(X[train], y[train]).score(X[test], y[test])
            for lam in LAMS
        ]
        for train, test in splitter.split(X)
    ]
    losses = -np.mean(scores, axis=0)
    assert_allclose(found.results_["criterion"], losses, rtol=1e-6)
    assert_allclose(found.criterion_value_, losses.min(), rtol=1e-6)
    model.set_params(lam=found.lam_).fit(X, y)
    assert model.support_.any()
    assert_allclose(found.params_, model.params_, atol=1e-6)


def test_folds_follow_the_dates_and_not_the_order_given(arch_returns):
    dated = pd.Series(arch_returns, pd.date_range("2010-01-01", periods=1200))
    search = PenalizedARCHCV(PenalizedARCHRegressor(5), criterion="cv", lams=LAMS)
    expected = clone(search).fit(arch_returns).results_["criterion"]
    assert_array_equal(search.fit(dated.iloc[::-1]).results_["criterion"], expected)


def test_a_list_of_folds(arch_returns):
    search = PenalizedARCHCV(PenalizedARCHRegressor(5), criterion="cv", lams=LAMS, cv=3)
    expected = clone(search).fit(arch_returns).results_["criterion"]
    search.set_params(cv=list(TimeSeriesSplit(3).split(arch_returns)))
    assert_array_equal(search.fit(arch_returns).results_["criterion"], expected)


def test_shuffled_folds_get_a_warning(arch_returns):
    dated = pd.Series(arch_returns, pd.date_range("2010-01-01", periods=1200))
    cv = KFold(3, shuffle=True, random_state=0)
    search = PenalizedARCHCV(PenalizedARCHRegressor(3), criterion="cv", lams=5, cv=cv)
    with pytest.warns(UserWarning, match="TimeSeriesSplit"):
        search.fit(dated)
    assert np.isfinite(search.results_["criterion"]).all()


def test_a_covariate_that_is_idle_in_early_folds_draws_no_warning(recwarn):
    regime = np.arange(1200) >= 700
    y = reference.simulate(1200, 0, lags={1: 0.3}, drive=2.0 * regime)
    search = PenalizedARCHCV(PenalizedARCHXRegressor(1), criterion="cv", lams=LAMS)
    assert "x0" in search.fit(regime[:, None], y).selected_terms_
    assert not recwarn.list


def test_folds_that_the_criterion_would_not_use_get_a_warning(arch_returns):
    with pytest.warns(UserWarning, match="criterion='cv'"):
        PenalizedARCHCV(PenalizedARCHRegressor(3), cv=5, lams=LAMS).fit(arch_returns)


def test_a_fold_too_short_for_the_lags_is_named(arch_returns):
    with pytest.raises(ValueError, match=r"fold .* 200 training rows.*Too few rows"):
        PenalizedARCHCV(PenalizedARCHRegressor(199), criterion="cv", lams=[9.0]).fit(
            arch_returns
        )


@pytest.mark.parametrize(
    "cv", [1, 2.5, "five", [], [([0, 1], [])], [(range(600), [5000])]], ids=str
)
def test_invalid_folds(cv, arch_returns):
    with pytest.raises(ValueError, match="cv must"):
        PenalizedARCHCV(criterion="cv", cv=cv, lams=3).fit(arch_returns)
