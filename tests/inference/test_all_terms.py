"""Intervals for every term on offer."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from stored_models import Regression

from sklearn_pqml import (
    LASSO,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    PenalizedQMLE,
)
from sklearn_pqml.datasets import make_arch_x

ARCH, ARCHX = PenalizedARCHRegressor, PenalizedARCHXRegressor
Z = 1.959963984540054


def test_the_step_is_weighted_least_squares_on_the_squares(archx_data):
    X, y = archx_data
    fit = ARCHX(5, lam=0, fit_mean=False).fit(X, y)
    assert not fit.support_.all()
    model = reference.model_of(fit, y, X)
    h = model.variance(fit.params_)
    A, b = np.c_[np.ones(len(h)), model.terms(0.0)] / h[:, None], y[5:] ** 2 / h
    centre, inverse = np.linalg.lstsq(A, b, rcond=None)[0], np.linalg.inv(A.T @ A)
    assert centre.min() < 0
    assert_allclose(
        fit.conf_int(1 - 1e-12, terms="all").T, [centre.clip(0)] * 2, atol=1e-7
    )

    sandwich = np.diag(inverse @ (A.T * (b - 1) ** 2) @ A @ inverse)
    pooled = np.diag(inverse) * np.sum((b - 1) ** 2) / (len(h) - len(centre))
    half = Z * np.sqrt(np.maximum(sandwich, pooled))
    lower, upper = fit.conf_int(terms="all").T
    assert_allclose(lower[1:], (centre - half).clip(0)[1:], atol=1e-6)
    for j in range(1, len(centre)):
        there = fit.params_ + inverse[j] / inverse[j, j] * half[j]
        ratio = model.variance(there.clip(0)) / h
        growth = np.linalg.norm(ratio - 1) / np.linalg.norm(1 - 1 / ratio)
        assert growth > 1
        reach = np.hypot(min(centre[j], 0), half[j] * growth)
        assert_allclose(upper[j], centre[j] + reach, atol=1e-6)


def test_a_regression_gets_whites_intervals_of_least_squares():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2))
    y = 1 + X @ [0.5, -0.05] + rng.normal(size=300) * np.abs(X[:, 0])
    A = np.c_[np.ones(300), X]
    centre, inverse = np.linalg.lstsq(A, y, rcond=None)[0], np.linalg.inv(A.T @ A)
    residuals = y - A[:, :2] @ np.linalg.lstsq(A[:, :2], y, rcond=None)[0]
    half = Z * np.sqrt(np.diag(inverse @ (A.T * residuals**2) @ A @ inverse))
    assert centre[2] < 0 < centre[2] + half[2]
    found = PenalizedQMLE(Regression()).fit(X, y).conf_int(terms="all")
    upper = centre + np.hypot(centre.clip(max=0), half)
    assert_allclose(found, np.c_[centre - half, upper].clip(0), atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"distribution": "t"},
        {"distribution": "t", "power": 1, "ar_lags": 1},
        {"garch_lags": 1, "max_persistence": 0.2},
    ],
)
def test_they_rest_on_neither_the_selection_nor_the_units(options):
    X, y, _ = make_arch_x(1500, random_state=0, df=6)
    search = PenalizedARCHCV(ARCHX(6, penalty=LASSO("adaptive"), **options), lams=10)
    found = search.fit(X, y).conf_int(terms="all")
    assert (
        np.isfinite(found).all()
        and (found[-12:] >= 0).all()
        and not search.support_.all()
    )
    plain = {key: value for key, value in options.items() if key != "max_persistence"}
    full = ARCHX(6, lam=0, **plain).fit(X, y)
    assert_allclose(found, full.conf_int(terms="all"), atol=1e-5)
    factor = ARCHX(6, lam=0.1, **plain).fit(X * 1e3, y).conf_int(terms="all")[-6:]
    assert_allclose(factor * 1e3, found[-6:], atol=1e-5)


def test_they_cover_where_the_selected_ones_do_not():
    holds = []
    for seed in range(100):
        X, y, coef = make_arch_x(500, random_state=seed)
        lower, upper = ARCHX(6).fit(X, y).conf_int(terms="all")[2:].T
        holds.append((lower <= coef) & (coef <= upper))
    rates = np.mean(holds, axis=0)
    assert 0.91 < rates[coef > 0].mean() < 0.97 < rates[coef == 0].mean()


def test_collinear_terms_are_named_and_the_others_keep_their_intervals(arch_returns):
    with pytest.warns(UserWarning, match="'window_2'") as caught:
        found = ARCH(4, windows=[2], lam=0).fit(arch_returns).conf_int(terms="all")
    assert len(caught) == 1
    assert np.isnan(found[:, 0]).tolist() == [0, 0, 1, 1, 0, 0, 1]
    expected = ARCH(4, lam=0).fit(arch_returns).conf_int(terms="all")
    assert_allclose(found[4:6], expected[4:6], atol=2e-3)


def test_a_constant_column_is_named_and_a_barred_term_is_left_out(archx_data):
    X, y = archx_data
    with pytest.warns(UserWarning, match="is constant"):
        fit = ARCHX(2, penalty=LASSO({"lag_2": np.inf})).fit(
            np.c_[X[:, 0], np.ones(1200)], y
        )
    with pytest.warns(UserWarning, match="do not identify 'x1'"):
        found = fit.conf_int(terms="all")
    assert fit.param_names_[np.isnan(found[:, 0])].tolist() == ["lag_2", "x1"]
    with pytest.raises(ValueError, match="terms must be one of"):
        fit.conf_int(terms=["x0"])


def test_a_term_that_the_data_want_below_zero_is_named_and_keeps_a_width():
    calm = (np.arange(4000) % 5 == 0).astype(float)
    y = np.random.default_rng(0).normal(size=4000) * (1 - calm / 2)
    with pytest.warns(UserWarning, match="lowers the variance"):
        fit = ARCHX(0).fit(calm[:, None], y)
    with pytest.warns(UserWarning, match="want 'x0' below zero"):
        lower, upper = fit.conf_int(terms="all")[-1]
    assert lower == 0 < upper < 0.01


@pytest.mark.parametrize("seed", range(5))
def test_a_garch_term_that_nothing_drives_has_no_interval(seed):
    fit = ARCH(garch_lags=1, lam=0).fit(np.random.default_rng(seed).normal(size=1000))
    with pytest.warns(UserWarning, match="garch_1"):
        found = fit.conf_int(terms="all")
    assert fit.param_names_[np.isnan(found[:, 1])].tolist() == ["omega", "garch_1"]
