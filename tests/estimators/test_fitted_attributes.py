"""What a fit reports, and how the hyperparameters become terms and rows."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_pqml import PenalizedARCHRegressor, PenalizedARCHXRegressor

RICH = {"lags": [4, 1], "windows": [9, 3], "leverage": True, "garch_lags": 1}


def test_terms_have_their_documented_names_and_order(archx_data):
    X, y = archx_data
    frame = pd.DataFrame(X[:, :2], columns=["vix", "volume"])
    fit = PenalizedARCHXRegressor(x_lags=[2, 0, 1], **RICH).fit(frame, y)
    own = ["lag_1", "lag_4", "window_3", "window_9"]
    names = [*own, *(f"neg_{name}" for name in own), "garch_1", "vix", "volume"]
    names += ["vix_lag_1", "vix_lag_2", "volume_lag_1", "volume_lag_2"]
    assert list(fit.term_names_) == names
    assert list(fit.param_names_) == ["mu", "omega", *names]
    assert list(fit.feature_names_in_) == ["vix", "volume"]
    assert fit.n_features_in_ == 2
    assert not hasattr(fit.fit(X, y), "feature_names_in_")


@pytest.mark.parametrize("fit_mean", [True, False])
@pytest.mark.parametrize("presample", ["condition", "mean"])
def test_attributes_agree_with_numpy(presample, fit_mean, archx_data):
    X, y = archx_data
    fit = PenalizedARCHXRegressor(
        lam=0.002, x_lags=[0, 11], presample=presample, fit_mean=fit_mean, **RICH
    ).fit(X, y)
    model = reference.model_of(fit, y, X)
    assert fit.n_obs_ == {"condition": 1189, "mean": 1200}[presample]
    assert_array_equal(fit.params_, np.r_[[fit.mu_] * fit_mean, fit.omega_, fit.coef_])
    assert (fit.mu_ != 0) == fit_mean == ("mu" in fit.param_names_)

    assert 0 < fit.support_.sum() < len(fit.coef_)
    assert_array_equal(fit.support_, fit.coef_ > 0)
    assert fit.selected_terms_ == list(fit.term_names_[fit.support_])
    assert fit.selected_lags_ == [
        int(name[4:]) for name in fit.selected_terms_ if name.startswith("lag_")
    ]

    loglik = model.loglik(fit.params_)
    assert_allclose(fit.loglik_, loglik, rtol=1e-12)
    for name in "aic", "hqic", "bic":
        d = np.count_nonzero(fit.params_)
        expected = reference.criterion(name, loglik, d, model.n_obs)
        assert_allclose(getattr(fit, f"{name}_"), expected, rtol=1e-12)

    h = fit.conditional_variance_
    assert h.shape == y.shape and (h > 0).all()
    assert_allclose(h[model.first :], model.variance(fit.params_), rtol=1e-12)
    assert_allclose(fit.std_resid_, (y - fit.mu_) / np.sqrt(h), rtol=1e-12)


def test_persistence_counts_neg_terms_by_half_and_no_covariate(archx_data):
    X, _ = archx_data
    y = reference.simulate(
        1200, 0, lags={1: 0.15}, neg={1: 0.4}, garch={1: 0.4}, drive=X[:, 0]
    )
    fit = PenalizedARCHXRegressor(garch_lags=1, leverage=True, lam=0).fit(X[:, :1], y)
    assert fit.selected_terms_ == ["lag_1", "neg_lag_1", "garch_1", "x0"]
    assert_allclose(fit.persistence_, fit.coef_ @ [1, 0.5, 1, 0])


@pytest.mark.parametrize(
    ("n_rows", "n_lags"), [(9, 1), (25, 2), (100, 10), (130, 12), (1200, 22)]
)
def test_default_lags_follow_the_sample_size(n_rows, n_lags, arch_returns):
    fit = PenalizedARCHRegressor().fit(arch_returns[:n_rows])
    assert list(fit.term_names_) == [f"lag_{i + 1}" for i in range(n_lags)]
    assert fit.lags is None


@pytest.mark.parametrize(
    ("params", "names", "held_back"),
    [
        ({"windows": [5]}, ["lag_1", "window_5"], 5),
        ({"garch_lags": 2}, ["lag_1", "garch_1", "garch_2"], 1),
        ({"lags": [3]}, ["lag_3"], 3),
        ({"lags": [5, 1]}, ["lag_1", "lag_5"], 5),
        ({"lags": np.array([2, 1])}, ["lag_1", "lag_2"], 2),
        ({"lags": range(2, 4)}, ["lag_2", "lag_3"], 3),
        ({"lags": np.int64(1), "hold_back": 30}, ["lag_1"], 30),
        ({"lags": [5], "hold_back": 2, "presample": "mean"}, ["lag_5"], 2),
        ({"lags": 0}, [], 0),
        ({"lags": []}, [], 0),
    ],
    ids=str,
)
def test_terms_and_scored_rows(params, names, held_back, arch_returns):
    fit = PenalizedARCHRegressor(lam=0, **params).fit(arch_returns)
    assert list(fit.term_names_) == names
    assert fit.n_obs_ == 1200 - held_back
    model = reference.model_of(fit, arch_returns)
    assert_allclose(fit.loglik_, model.loglik(fit.params_), rtol=1e-12)


def test_default_lam(arch_returns):
    fit = PenalizedARCHRegressor(10).fit(arch_returns)
    assert_allclose(fit.lam_, np.sqrt(np.log(1190) / 1190))
    assert fit.lam is None


def test_terms_are_fitted_on_the_rows_of_the_full_model(arch_returns):
    oracle = PenalizedARCHRegressor(10, terms=["lag_3", "lag_1"], lam=0)
    small = PenalizedARCHRegressor([1, 3], hold_back=10, lam=0).fit(arch_returns)
    assert oracle.fit(arch_returns).coef_.shape == (10,)
    assert oracle.selected_lags_ == [1, 3]
    assert_allclose(oracle.coef_[[0, 2]], small.coef_, atol=1e-6)
    assert_allclose(oracle.bic_, small.bic_, rtol=1e-12)


def test_x_lags_equal_covariates_shifted_by_hand(archx_data):
    X, y = archx_data
    early = np.roll(X, -2, axis=0)
    lagged = PenalizedARCHXRegressor(2, x_lags=[2], lam=0).fit(early, y)
    by_hand = PenalizedARCHXRegressor(2, lam=0).fit(X, y)
    assert {"x0_lag_2", "x2_lag_2"} <= set(lagged.selected_terms_)
    assert_allclose(lagged.params_, by_hand.params_, atol=1e-6)


def test_the_three_ways_to_pass_a_series_agree(arch_returns):
    y = arch_returns
    expected = PenalizedARCHRegressor(4).fit(y).params_
    assert expected[2:].any()
    assert_array_equal(PenalizedARCHRegressor(4).fit(None, y).params_, expected)
    assert_array_equal(PenalizedARCHRegressor(4).fit(y[:, None], y).params_, expected)


def test_a_fit_keeps_no_view_of_the_callers_data(archx_data):
    X, y = (np.array(part, order="F") for part in archx_data)
    fit = PenalizedARCHXRegressor(3).fit(X, y)
    assert_array_equal(X, archx_data[0])
    assert_array_equal(y, archx_data[1])
    new = X[::-1][:20].copy()
    before = fit.predict(new)
    X[:], y[:] = 1.0, 100.0
    assert_array_equal(fit.predict(new), before)


def test_omega_may_rest_on_its_floor_without_a_warning(recwarn):
    rng = np.random.default_rng(0)
    x = rng.uniform(1.0, 3.0, 2000)
    y = x * rng.standard_normal(2000)  # a variance of x**2 asks for a negative omega
    fit = PenalizedARCHXRegressor(0, lam=0).fit(x[:, None], y)
    assert_allclose(fit.omega_, 1e-8 * y.var())
    assert fit.converged_ and not recwarn.list
