"""A window is the mean of lags that may be offered too."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor


@pytest.fixture(scope="module")
def returns():
    """A variance that depends on the mean of the last five squared shocks."""
    return reference.simulate(4000, 0, lags=dict.fromkeys(range(1, 6), 0.14))


def active_columns(fit, estimator, y):
    return reference.model_of(estimator, y).terms(fit.mu_)[:, fit.support_]


def test_a_redundant_window_takes_what_its_lags_share(returns):
    lags = PenalizedARCHRegressor(8, lam=0).fit(returns)
    both = PenalizedARCHRegressor(8, windows=[5], lam=0).fit(returns)
    shared = lags.coef_[:5].min()
    assert shared > 0
    expected = np.r_[lags.coef_[:5] - shared, lags.coef_[5:], 5 * shared]
    assert_allclose(both.coef_, expected, atol=1e-6)
    assert both.support_.sum() == lags.support_.sum()
    assert_allclose(both.loglik_, lags.loglik_, rtol=1e-12)


@pytest.mark.parametrize("lam", [0.0, 0.05])
def test_a_window_of_one_replaces_the_first_lag(lam, arch_returns):
    fit = PenalizedARCHRegressor(1, windows=[1], lam=lam).fit(arch_returns)
    assert fit.selected_terms_ == ["window_1"]


def test_the_lasso_is_indifferent_so_the_window_wins(returns):
    fit = PenalizedARCHRegressor(5, windows=[5], penalty="lasso", lam=0.05).fit(returns)
    assert "window_5" in fit.selected_terms_
    assert len(fit.selected_lags_) < 5


def test_a_window_that_is_not_allowed_stays_out(returns):
    terms = [f"lag_{i}" for i in range(1, 6)]
    fit = PenalizedARCHRegressor(5, windows=[5], terms=terms, lam=0).fit(returns)
    assert fit.selected_terms_ == terms


@pytest.mark.parametrize("lam", [0.0, 0.003, 0.03])
@pytest.mark.parametrize("penalty", reference.PENALTIES)
@pytest.mark.parametrize(
    "spec",
    [
        {"lags": 6, "windows": [2, 3, 5]},
        {"lags": [3, 4, 5], "windows": [2, 5]},
        {"lags": 5, "windows": [1, 2, 3, 4, 5], "leverage": True},
        {"lags": 3, "windows": [1, 2, 3], "leverage": "split", "power": 1},
    ],
    ids=str,
)
def test_active_terms_are_linearly_independent(spec, penalty, lam, returns):
    fit = PenalizedARCHRegressor(penalty=penalty, lam=lam, **spec).fit(returns)
    columns = active_columns(fit, fit, returns)
    assert np.linalg.matrix_rank(columns) == columns.shape[1] > 0
    assert reference.violation_of(fit, returns) < 2e-8


@pytest.mark.parametrize("search", ["grid", "gss", "stepwise", "exact"])
def test_searches_find_the_window(search, returns):
    estimator = PenalizedARCHRegressor(8, windows=[5, 22])
    found = PenalizedARCHCV(estimator, search=search).fit(returns)
    assert "window_5" in found.selected_terms_
    columns = active_columns(found, estimator, returns)
    assert np.linalg.matrix_rank(columns) == columns.shape[1]
    if search in ("stepwise", "exact"):
        assert found.selected_terms_ == ["window_5"]


def test_one_huge_return_does_not_blur_later_windows(returns):
    fit = PenalizedARCHRegressor(0, windows=[5], lam=0).fit(returns)
    block = returns[::-1][:200].copy()
    spiked = np.r_[1e9, block[1:]]
    assert fit.support_.all()
    assert_allclose(fit.predict(spiked)[6:], fit.predict(block)[6:], rtol=1e-10)
