"""Models from named parameters, without a fit."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)

ARCH, ARCHX = PenalizedARCHRegressor, PenalizedARCHXRegressor
RISKMETRICS = {"omega": 0, "lag_1": 0.06, "garch_1": 0.94}


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (PenalizedARCHCV(ARCH(30, windows=[60], leverage=True)), {}),
        (ARCH(1, garch_lags=1, leverage=True, lam=0, fit_mean=False), {}),
        (ARCH(garch_lags=1, lam=0, ar_lags=[1, 5], distribution="t"), {}),
        (ARCH(halflives=[0.5, 22], leverage="split", power=1, lam=0), {"power": 1}),
    ],
)
def test_a_model_sent_through_json_forecasts_as_the_original(estimator, options, sp500):
    fitted = clone(estimator).fit(sp500)
    params = fitted.named_params_
    assert {type(value) for value in params.values()} == {float}
    assert list(params)[-len(fitted.selected_terms_) :] == fitted.selected_terms_
    copy = ARCH.from_params(json.loads(json.dumps(params)), sp500, **options)
    assert copy.named_params_ == params
    assert copy.persistence_ == pytest.approx(fitted.persistence_, rel=1e-14)
    assert copy.sample_end_ == sp500.index[-1]
    assert_allclose(copy.forecast(20), fitted.forecast(20), rtol=1e-12)
    risk = {"horizon": 5, "method": "model", "random_state": 0, "n_paths": 2000}
    assert_allclose(copy.value_at_risk(**risk), fitted.value_at_risk(**risk))


def test_covariates_are_found_by_name(archx_data):
    X, y = archx_data
    frame = pd.DataFrame(X, columns=["a_lag_7", "df", "ewma_3"])
    fitted = ARCHX(2, x_lags=[0, 2], x_halflives=[2.5], lam=0).fit(frame, y)
    assert {"a_lag_7", "ewma_3"} < set(fitted.named_params_)
    copy = ARCHX.from_params(fitted.named_params_, frame[frame.columns[::-1]], y)
    future = frame[:4] + 1
    assert_allclose(copy.forecast(4, future), fitted.forecast(4, future), rtol=1e-12)


def test_riskmetrics_is_the_exponential_average_of_pandas(sp500):
    model = ARCH.from_params(RISKMETRICS, sp500)
    # Both begin from the mean square, which stands for the held-back first row.
    squares = pd.Series(np.r_[np.mean(sp500**2), sp500**2])
    expected = squares.ewm(alpha=0.06, adjust=False).mean().to_numpy()
    assert_allclose(model.conditional_variance_, expected[:-1], rtol=1e-12)
    assert_allclose(model.forecast(500), expected[-1], rtol=1e-12)


def test_a_model_takes_another_series_as_its_history(sp500, stocks):
    params = ARCH(3, lam=0).fit(sp500).named_params_
    other = stocks["KO"].to_numpy()
    model = ARCH.from_params(params, other[:-5]).update(other[-5:])
    mu, omega, *coef = params.values()
    expected = omega + np.dot(coef, (other[::-1][:3] - mu) ** 2)
    assert_allclose(model.forecast(), expected)
    assert_array_equal(pickle.loads(pickle.dumps(model)).forecast(3), model.forecast(3))


def test_the_likelihood_is_that_of_the_given_parameters(garch_returns):
    fitted = ARCH(1, garch_lags=1, lam=0).fit(garch_returns)
    copy = ARCH.from_params(fitted.named_params_, garch_returns)
    assert_allclose([copy.loglik_, copy.bic_], [fitted.loglik_, fitted.bic_])
    refitted = clone(copy).set_params(lam=0).fit(garch_returns)
    assert_allclose(refitted.params_, fitted.params_)


@pytest.mark.parametrize(
    "method", ["std_errors", "cov_params", "conf_int", "asymptotic_bias", "summary"]
)
def test_there_is_no_inference(method, garch_returns):
    model = ARCH.from_params(RISKMETRICS, garch_returns)
    with pytest.raises(ValueError, match="built by from_params"):
        getattr(model, method)()
    with pytest.raises(ValueError, match="built by from_params"):
        model.boundary_test("lag_1")
    assert getattr(model.fit(garch_returns), method)() is not None


@pytest.mark.parametrize(
    ("params", "options", "message"),
    [
        ({"omega": 1, "alpha[1]": 0.1}, {}, r"'alpha\[1\]' names no parameter"),
        ({"omega": 1, "lag_0": 0.1}, {}, "names no parameter"),
        ({"omega": 1, "lag_01": 0.1}, {}, "names no parameter"),
        ({"omega": 1, "neg_garch_1": 0.1}, {}, "names no parameter"),
        ({"omega": 1, "vix": 0.1}, {}, "there is no X"),
        ({"omega": 1, "ewma_5.0": 0.1}, {}, "'ewma_5.0'"),
        ({"omega": 1, "lag_1": 0.1, "pos_lag_1": 0.1}, {}, "without a sign"),
        ({"omega": 1, "lag_1": -0.1}, {}, "lag_1 must not be negative"),
        ({"omega": -1}, {}, "omega must not be negative"),
        ({"omega": 0}, {}, "variance of zero"),
        ({"lag_1": 0.1}, {}, "lacks 'omega'"),
        ({"omega": 1}, {"distribution": "t"}, "lacks 'df'"),
        ({"omega": 1, "df": 2}, {}, "df must be a finite number above 2"),
        ({"omega": 1, "lag_3": 0.1}, {"lags": 2}, "names 'lag_3'"),
        ({"omega": 1, "lag_1": 0.9}, {"max_persistence": 0.5}, "above max_pers"),
        ({"omega": np.nan}, {}, "omega must be a finite number"),
        ({"omega": "1"}, {}, "omega must be a finite number"),
        ([1.0, 0.1], {}, "must map names to numbers"),
        ({"omega": 1, "window_100": 0.1}, {}, "Too few rows: windows reaches 100"),
    ],
)
def test_bad_parameters_are_explained(params, options, message, arch_returns):
    with pytest.raises(ValueError, match=message):
        ARCH.from_params(params, arch_returns[:100], **options)


@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_history_in_other_units_warns(factor, arch_returns):
    params = ARCH(3, lam=0).fit(arch_returns).named_params_
    with pytest.warns(UserWarning, match="do not describe this history"):
        ARCH.from_params(params | {"mu": 0, "lag_3": 0}, factor * arch_returns)
