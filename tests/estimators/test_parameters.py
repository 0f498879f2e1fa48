"""params_ is the one home of the parameters."""

import copy
import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.feature_selection import SelectFromModel

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x

WANTED = np.array([0.1, 0.5, 0.25, 0.0, 0.125])


def assign_parts(fit):
    fit.mu_, fit.omega_, fit.coef_ = WANTED[0], WANTED[1], WANTED[2:].tolist()


def assign_whole(fit):
    fit.params_ = WANTED.tolist()


def change_in_place(fit):
    fit.params_[:2] = WANTED[:2]
    fit.coef_[:] = WANTED[2:]


@pytest.mark.parametrize("search", [False, True])
@pytest.mark.parametrize("change", [assign_parts, assign_whole, change_in_place])
def test_everything_follows_assigned_parameters(change, search, arch_returns):
    fit = PenalizedARCHRegressor(3, lam=0)
    fit = (PenalizedARCHCV(fit) if search else fit).fit(arch_returns)
    change(fit)
    expected = reference.Model(arch_returns, lags=3)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert_array_equal(each.params_, WANTED)
        assert (each.mu_, each.omega_, each.persistence_) == (0.1, 0.5, 0.375)
        assert each.selected_terms_ == ["lag_1", "lag_3"]
        assert_allclose(each.conditional_variance_[3:], expected.variance(WANTED))
        assert_allclose(each.loglik_, expected.loglik(WANTED))
        last = (arch_returns[::-1][:3] - 0.1) ** 2
        assert_allclose(each.forecast(), 0.5 + WANTED[2:] @ last)
        summary = each.summary()
        assert [float(row[1]) for row in summary.rows] == [0.1, 0.5, 0.25, 0.125]
        assert {row[2] for row in summary.rows} == {"n/a"}
        assert "assigned after the fit" in summary.notes[0]
        with pytest.warns(UserWarning, match="assigned after the fit"):
            assert np.isnan(each.std_errors()).all()
    assert np.isfinite(fit.fit(arch_returns).std_errors()[:3]).all()


def test_a_copy_keeps_its_own_parameters_and_rows(arch_returns):
    fit = PenalizedARCHRegressor(3, lam=0).fit(arch_returns)
    before, twin = fit.forecast(3), copy.copy(fit)
    twin.coef_ = WANTED[2:]
    twin.update([3.0])
    fit.conditional_variance_[:] = fit.std_resid_[:] = 0
    assert_array_equal(fit.forecast(3), before)
    assert fit.to_frame()["variance"].min() > 0


def test_bad_assignments_are_explained(arch_returns):
    fit = PenalizedARCHRegressor(3, lam=0).fit(arch_returns)
    before = fit.persistence_
    with pytest.raises(ValueError, match=r"coef_ must have shape \(3,\)"):
        fit.coef_ = [0.1]
    with pytest.warns(UserWarning, match="has no effect"):
        fit.persistence_ = 2.0
    assert fit.persistence_ == before
    fit.coef_ = [-5.0, 0.0, 0.0]
    with pytest.raises(ValueError, match="negative coefficient was assigned"):
        fit.forecast()
    fit.params_ = [1.0, 2.0]
    with pytest.raises(ValueError, match="params_ must be 5 finite numbers"):
        fit.forecast()


def test_columns_can_be_selected_by_their_importance():
    X, y, _ = make_arch_x(2000, random_state=0)
    X = X * [1e-3, 1.0, 1e3, 1.0, 1.0, 1.0]
    selector = SelectFromModel(
        PenalizedARCHXRegressor(3, lam=0.07),
        threshold=1e-9,
        importance_getter="feature_importances_",
    ).fit(X, y)
    assert_array_equal(selector.transform(X), X[:, :3])
    fit = selector.estimator_
    assert_allclose(fit.feature_importances_, fit.coef_[3:] * X.mean(axis=0) / y.var())


def test_a_stress_reaches_the_filtered_value_at_risk(garch_returns):
    fit = PenalizedARCHRegressor(garch_lags=1, lam=0, fit_mean=False).fit(garch_returns)
    quantile = fit.value_at_risk() / fit.forecast() ** 0.5
    fit.omega_ *= 10
    for each in (fit, pickle.loads(pickle.dumps(fit)), copy.copy(fit).update([1.0])):
        assert_allclose(each.value_at_risk(), quantile * each.forecast() ** 0.5)


def test_named_parameters_are_the_callers_to_change(garch_returns):
    fit = PenalizedARCHRegressor(1, lam=0, distribution="t").fit(garch_returns)
    fit.named_params_["df"] = 3.0
    assert fit.df_ == fit.named_params_["df"] == fit.params_[2] > 3
