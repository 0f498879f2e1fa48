"""Value at risk and expected shortfall."""

import tracemalloc

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_pqml import PenalizedARCHRegressor, backtest
from sklearn_pqml.datasets import make_arch_x


def both(model, *args, **kwargs):
    methods = model.value_at_risk, model.expected_shortfall
    return np.array([method(*args, **kwargs) for method in methods])


def test_gaussian_figures_of_a_constant_variance():
    model = PenalizedARCHRegressor(0).fit([2.0, -2.0] * 50)
    assert_allclose(both(model, 0.025, method="normal"), [3.920, 4.676], atol=5e-4)


def test_a_sum_of_gaussian_returns_has_the_closed_form():
    model = PenalizedARCHRegressor(0).fit([2.5, -1.5] * 50)
    total = stats.norm(9 * 0.5, 3 * 2.0)
    quantile = total.ppf(0.05)
    expected = [-quantile, -total.expect(ub=quantile, conditional=True)]
    found = both(model, 0.05, 9, "normal", random_state=0, n_paths=400_000)
    assert_allclose(found, expected, atol=0.1)  # four standard errors


@pytest.mark.parametrize("level", [0.001, 0.01, 0.05, 0.4])
def test_filtered_figures_come_from_the_scored_residuals(sp500, level):
    model = PenalizedARCHRegressor(10, lam=0, hold_back=len(sp500) - 2000).fit(sp500)
    z = np.sort(model.std_resid_[-2000:])
    tail = [np.quantile(z, level, method="weibull"), z[: round(2000 * level)].mean()]
    expected = -(model.mu_ + np.sqrt(model.forecast()) * tail)
    assert_allclose(both(model, level), expected)


def test_the_shortfall_weighs_a_split_residual():
    y = np.arange(10.0)[[3, 9, 0, 7, 1, 8, 4, 6, 2, 5]] - 5
    model = PenalizedARCHRegressor(0).fit(y)
    assert_allclose(both(model, 0.25), [3.25, (5 + 4 + 0.5 * 3) / 2.5])


def test_ten_steps_agree_with_the_simulation_of_arch(sp500):
    model = PenalizedARCHRegressor(1, leverage=True, garch_lags=1, lam=0).fit(sp500)
    fixed = arch_model(sp500, o=1).fix(model.params_)
    draws = np.random.default_rng(0).standard_normal
    paths = fixed.forecast(
        horizon=10, method="simulation", simulations=100_000, rng=draws
    )
    sums = np.sort(paths.simulations.values[-1].sum(axis=1))
    found = both(model, 0.05, 10, "normal", random_state=1)
    assert_allclose(found, [-sums[5000], -sums[:5000].mean()], rtol=0.03)


def test_several_steps_are_the_tail_of_simulate(dem_gbp):
    model = PenalizedARCHRegressor(5, lam=0).fit(dem_gbp)
    sums = model.simulate(5, None, 20_000, "bootstrap", random_state=3).sum(axis=1)
    expected = np.quantile(sums, 0.01, method="weibull"), np.sort(sums)[:200].mean()
    assert_allclose(-both(model, horizon=5, random_state=3, n_paths=20_000), expected)


def test_a_long_horizon_does_not_hold_all_paths(dem_gbp):
    model = PenalizedARCHRegressor(1, lam=0).fit(dem_gbp)
    tracemalloc.start()
    model.value_at_risk(horizon=200, random_state=0)  # 160 MB of paths
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_filtering_restores_the_coverage_under_heavy_tails():
    _, y, _ = make_arch_x(100_000, 3, 0, random_state=0, df=6)
    model = PenalizedARCHRegressor(3, lam=0)
    options = {"window": 2000, "refit_every": 2000, "levels": 0.01}
    filtered, normal = (
        backtest(model, y, method=method, **options).coverage["rate"][0]
        for method in ("filtered", "normal")
    )
    # A rate has a standard error of 0.0003 to 0.0004 here.
    assert filtered == pytest.approx(0.01, abs=0.001)
    exact = stats.t(6).cdf(stats.norm.ppf(0.01) * np.sqrt(6 / 4))
    assert normal == pytest.approx(exact, abs=0.0015)


def test_a_level_beyond_the_sample_is_not_quiet(dem_gbp):
    model = PenalizedARCHRegressor(1, lam=0).fit(dem_gbp[:80])
    for horizon in (1, 2):
        with pytest.warns(UserWarning, match="Too few residuals.*worst of the 79"):
            model.value_at_risk(0.01, horizon)
    with pytest.warns(UserWarning, match="Raise n_paths"):
        model.value_at_risk(0.01, 2, "normal", n_paths=10)


@pytest.mark.parametrize("horizon", [1, 5])
def test_figures_follow_the_units(dem_gbp, horizon):
    found = [
        both(PenalizedARCHRegressor(3).fit(k * dem_gbp), 0.01, horizon, random_state=0)
        for k in (1, 1e-4)
    ]
    assert_allclose(found[1], 1e-4 * found[0], rtol=1e-6)
    assert 0 < found[0][0] < found[0][1]
