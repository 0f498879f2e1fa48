"""implied_acf and diagnostics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.arima_process import arma_acf

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x


def with_coef(coef, *args, **options):
    y = np.random.default_rng(0).standard_normal(500)
    model = PenalizedARCHRegressor(*args, fit_mean=False, **options).fit(y)
    model.coef_ = np.array(coef, float)
    return model


@pytest.mark.parametrize(("a", "b"), [(0.1, 0.85), (0.3, 0.0), (0.001, 0.99899)])
def test_garch_has_its_closed_form(a, b):
    first = a * (1 - a * b - b * b) / (1 - 2 * a * b - b * b)
    expected = np.append(1, first * (a + b) ** np.arange(50))
    assert_allclose(with_coef([a, b], garch_lags=1).implied_acf(50), expected)


@pytest.mark.parametrize("kurtosis", [2.0, 3.0, 4.5])
def test_gjr_has_its_closed_form(kurtosis):
    # h' = omega + c h with c = b + (a + g 1(z < 0)) z^2, and omega = 1.
    a, g, b = 0.03, 0.12, 0.85
    c = a + g / 2 + b
    cc = b * b + 2 * b * (a + g / 2) + kurtosis * (a * a + a * g + g * g / 2)
    h = 1 / (1 - c)
    hh = (1 + 2 * c * h) / (1 - cc)
    first = (h + hh * (b + kurtosis * (a + g / 2)) - h * h) / (kurtosis * hh - h * h)
    model = with_coef([a, g, b], garch_lags=1, leverage=True)
    assert_allclose(model.implied_acf(9, kurtosis=kurtosis)[1:], first * c ** np.r_[:9])


@pytest.mark.parametrize("nlags", [0, 3, 300])
def test_long_lags_equal_the_arma_form(sp500, nlags):
    model = PenalizedARCHCV(PenalizedARCHRegressor(130), lams=20).fit(sp500)
    expected = arma_acf(np.append(1, -model.coef_), [1], 301)
    assert_allclose(model.implied_acf(nlags), expected[: nlags + 1], atol=1e-12)


@pytest.mark.parametrize(
    ("coef", "options"),
    [
        ([0.15, 0.1, 0.1], {"lags": [1, 5, 12]}),
        (
            [0.02, 0.1, 0.15, 0.1, 0.3],
            {"lags": [3], "windows": [6], "leverage": True, "garch_lags": [2]},
        ),
    ],
)
def test_a_long_simulation_agrees(coef, options):
    model = with_coef(coef, **options)
    squares = model.simulate(2_000_000, random_state=0)[0] ** 2
    x = squares - squares.mean()
    found = np.array([x[lag:] @ x[: len(x) - lag] for lag in range(26)])
    assert_allclose(found / found[0], model.implied_acf(25), atol=0.01)


def test_a_constant_variance_has_no_autocorrelation():
    assert_array_equal(with_coef([0, 0], 2).implied_acf(3), [1, 0, 0, 0])


def test_models_that_imply_no_acf():
    with pytest.raises(ValueError, match=r"persistence_ is 1\.1"):
        with_coef([0.6, 0.5], 2).implied_acf(5)
    # ARCH(1) has a fourth moment if kurtosis * alpha^2 < 1.
    assert with_coef([0.577], 1).implied_acf(1)[1] == pytest.approx(0.577)
    with pytest.raises(ValueError, match=r"fourth moment.*below 2\.99"):
        with_coef([0.578], 1).implied_acf(1)
    X, y, _ = make_arch_x(random_state=0)
    with pytest.raises(ValueError, match="covariates"):
        PenalizedARCHXRegressor(2, lam=0).fit(X, y).implied_acf(5)


@pytest.mark.filterwarnings("ignore:acorr_lm:FutureWarning")
@pytest.mark.parametrize("nlags", [None, 1, 7])
def test_diagnostics_equal_those_of_statsmodels(sp500, nlags):
    model = PenalizedARCHRegressor(4, lam=0).fit(sp500.sample(frac=1, random_state=0))
    ordered = PenalizedARCHRegressor(4, lam=0).fit(sp500)
    z, df = ordered.std_resid_[4:], nlags or 20
    expected = {
        "ljung_box": acorr_ljungbox(z, [df]).iloc[0],
        "ljung_box_squared": acorr_ljungbox(z**2, [df]).iloc[0],
        "arch_lm": het_arch(z, nlags=df)[:2],
    }
    found = model.diagnostics(nlags)
    assert list(found) == list(expected)
    for name, test in found.items():
        assert test.df == df
        assert_allclose([test.statistic, test.pvalue], expected[name], rtol=1e-7)


def test_diagnostics_of_shocks_of_one_size_are_refused():
    with pytest.raises(ValueError, match="one size"):
        PenalizedARCHRegressor(0).fit([1.0, -1.0] * 20).diagnostics()
