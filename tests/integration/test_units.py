"""The units of y and of each covariate never matter."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_pqml import LASSO, PenalizedARCHCV, PenalizedARCHXRegressor

BASE = PenalizedARCHXRegressor(5)
ESTIMATORS = {
    "qmle": PenalizedARCHXRegressor(5, lam=0),
    "scad": PenalizedARCHXRegressor(5, x_lags=[0, 1], windows=[9], leverage=True),
    "adaptive": PenalizedARCHXRegressor(5, penalty=LASSO("adaptive"), lam=0.005),
    "garch": PenalizedARCHXRegressor(garch_lags=1, lam=0.01, presample="mean"),
    "known mean": PenalizedARCHXRegressor(5, fit_mean=False),
    "grid": PenalizedARCHCV(BASE, lams=30, post_estimate=False),
    "gss": PenalizedARCHCV(BASE, search="gss"),
    "exact": PenalizedARCHCV(BASE, search="exact", lams=10),
    "cv": PenalizedARCHCV(BASE, criterion="cv", lams=10, cv=2),
}


@pytest.mark.parametrize(
    ("of_y", "of_x"),
    [(1e-6, 1), (1e6, 1), (1, [1e-6, 1, 1e6]), (0.037, [1e6, 1e-6, 7])],
    ids=str,
)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_rescaling_changes_only_the_units(name, of_y, of_x, archx_data):
    X, y = archx_data
    of_x = np.broadcast_to(of_x, 3)
    plain = clone(ESTIMATORS[name]).fit(X, y)
    scaled = clone(ESTIMATORS[name]).fit(X * of_x, y * of_y)
    assert scaled.selected_terms_ == plain.selected_terms_ != []
    units = [
        of_y**2 / of_x[int(term[1])] if term.startswith("x") else 1.0
        for term in plain.term_names_
    ]
    assert_allclose(scaled.coef_ / units, plain.coef_, atol=1e-6)
    assert_allclose(scaled.mu_ / of_y, plain.mu_, atol=1e-6)
    assert_allclose(scaled.omega_ / of_y**2, plain.omega_, atol=1e-6)
    assert_allclose(scaled.lam_, plain.lam_, rtol=1e-6)
    assert_allclose(scaled.loglik_ + plain.n_obs_ * np.log(of_y), plain.loglik_, 1e-8)
    assert_allclose(
        scaled.conditional_variance_ / of_y**2, plain.conditional_variance_, rtol=1e-6
    )


def test_a_shift_of_y_moves_only_the_mean(archx_data):
    X, y = archx_data
    plain = PenalizedARCHXRegressor(3, leverage=True).fit(X, y)
    shifted = clone(plain).fit(X, y - 50)
    assert plain.support_.any()
    assert_allclose(shifted.mu_ + 50, plain.mu_, atol=1e-6)
    assert_allclose(shifted.params_[1:], plain.params_[1:], atol=1e-6)


def test_without_standardizing_the_penalty_sees_the_callers_units(archx_data):
    X, y = archx_data
    model = PenalizedARCHXRegressor(2, penalty="lasso", lam=0.02, standardize=False)
    assert "x0" in model.fit(X, y).selected_terms_
    assert "x0" not in model.fit(X * [1e-3, 1, 1], y).selected_terms_
