import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_pqml.datasets import make_arch_x


def true_variance(X, y, coef):
    """The variance of each row after the first n_lags, from the definition."""
    n_lags = len(coef) - X.shape[1]
    variance = 1 - coef.sum() + X[n_lags:] @ coef[n_lags:]
    for lag in range(1, n_lags + 1):
        variance += coef[lag - 1] * y[n_lags - lag : -lag] ** 2
    return variance


@pytest.mark.parametrize(
    ("n_lags", "n_covariates", "expected"),
    [
        (4, 5, [0.15, 0.15, 0.1, 0, 0.15, 0.15, 0.1, 0, 0]),
        (1, 2, [0.15, 0.15, 0.15]),
        (3, 0, [0.15, 0.15, 0.1]),
        (0, 1, [0.15]),
        (0, 0, []),
    ],
)
def test_returns_follow_the_recursion(n_lags, n_covariates, expected):
    X, y, coef = make_arch_x(50, n_lags, n_covariates, 3, burn_in=7)
    assert X.shape == (50 + n_lags, n_covariates)
    assert_array_equal(coef, expected)
    shocks = np.random.RandomState(3).standard_normal(7 + n_lags + 50)[-50:]
    assert_allclose(y[n_lags:], np.sqrt(true_variance(X, y, coef)) * shocks, rtol=1e-13)


@pytest.mark.parametrize("correlation", [0.0, 0.7, -0.4])
def test_moments(correlation):
    X, y, _ = make_arch_x(200_000, 3, 3, 0, correlation=correlation)
    assert_allclose([y.mean(), y.var()], [0, 1], atol=0.02)
    assert_allclose(X.mean(axis=0), 1, atol=0.025)
    # Squaring normal variables squares their correlation.
    assert_allclose(np.corrcoef(X.T)[np.triu_indices(3, 1)], correlation**2, atol=0.02)
    assert np.corrcoef(X[1:, 0], X[:-1, 0])[0, 1] == pytest.approx(0.64, abs=0.02)


def test_student_shocks_have_unit_variance():
    X, y, coef = make_arch_x(50, random_state=0, df=5, burn_in=0)
    shocks = np.random.RandomState(0).standard_t(5, 56)[6:] / stats.t(5).std()
    assert_allclose(y[6:], np.sqrt(true_variance(X, y, coef)) * shocks, rtol=1e-13)


def test_burn_in_forgets_the_start():
    def first_row(burn_in):
        rng = np.random.default_rng(0)
        return make_arch_x(1, 0, 5000, rng, burn_in=burn_in)[0].mean()

    assert first_row(0) == pytest.approx(1 - 0.8**2, abs=0.03)
    assert first_row(200) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_random_state(seed):
    first, again, other = (make_arch_x(20, random_state=seed(s))[1] for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert (first != other).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_samples": 0}, "n_samples must be an integer of at least 1, got 0"),
        ({"n_samples": 10.0}, "n_samples must be an integer"),
        ({"n_lags": -1}, "n_lags must be an integer of at least 0"),
        ({"n_covariates": True}, "n_covariates must be an integer"),
        ({"burn_in": None}, "burn_in must be an integer"),
        ({"df": 2}, r"df must be .* above 2, got 2"),
        ({"df": np.nan}, "df must be"),
        ({"correlation": 1}, "correlation must be"),
        ({"correlation": -0.3}, r"above -0.2 and below 1, got -0.3"),
        ({"n_lags": 10**12}, "at most 10,000"),
        ({"n_samples": np.int64(2**62)}, "At most 1,000,000,000 values"),
        ({"n_samples": 10**6, "n_covariates": 1000}, "At most 1,000,000,000 values"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        make_arch_x(**options)
