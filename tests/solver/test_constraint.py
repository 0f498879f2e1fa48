"""max_persistence: the fit is the maximum within it, and never exceeds it."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_pqml import LASSO, PenalizedARCHCV, PenalizedARCHRegressor

GARCH = {"lags": 1, "garch_lags": 1}


@pytest.fixture(scope="module")
def crash(sp500):
    """The 250 returns to the middle of March 2020."""
    return sp500.loc[:"2020-03-16"].to_numpy()[-250:]


def assert_on(fit, limit):
    assert fit.converged_ and limit - 1e-10 < fit.persistence_ <= limit


@pytest.mark.parametrize(
    ("limit", "spec"),
    [
        (0.999, GARCH),
        (1.01, {**GARCH, "distribution": "t"}),
        (0.9, {**GARCH, "leverage": "split", "power": 1, "distribution": "t"}),
        (0.5, {"halflives": [2, 20], "leverage": True, "power": 1}),
        (0.2, {"lags": 3, "windows": [2, 3], "ar_lags": 1}),
    ],
    ids=str,
)
def test_a_fit_on_the_constraint_is_scipys(limit, spec, crash):
    fit = PenalizedARCHRegressor(lam=0, max_persistence=limit, **spec).fit(crash)
    model = reference.model_of(fit, crash)
    assert_on(fit, limit)
    assert_allclose(model.persistence(fit.params_), limit, rtol=1e-10)
    assert model.violation(fit.params_) < 2e-8
    start = model.null()
    start[model.n_mean] /= 10
    start[model.n_free :] = limit / len(model.names)
    assert abs(fit.loglik_ - model.loglik(model.maximize(start))) < 1e-5


def test_a_slack_constraint_changes_nothing(garch_returns):
    free = PenalizedARCHRegressor(lam=0, **GARCH).fit(garch_returns)
    held = clone(free).set_params(max_persistence=0.999).fit(garch_returns)
    assert_allclose(held.params_, free.params_, rtol=1e-6)
    assert_allclose(held.std_errors(), free.std_errors(), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("garch_lags", [1, 2])
def test_the_cap_on_garch_terms_holds_as_well(garch_lags):
    # Steady growth asks for a persistence above 1, and a garch term would supply it
    # better than a distant lag does. The calm rows held back give it a low start.
    z = np.random.default_rng(0).standard_normal(10_000)
    y = z * np.r_[np.full(9000, 0.1), 1.002 ** np.arange(1000)]
    fit = PenalizedARCHRegressor([500], garch_lags=garch_lags, hold_back=9000, lam=0)
    assert_on(fit.set_params(max_persistence=1.0005).fit(y), 1.0005)
    assert_allclose(fit.coef_[1:].sum(), reference.GARCH_CAP, rtol=1e-12)
    assert reference.violation_of(fit, y) < 2e-8
    assert np.isnan(fit.std_errors()[2:]).all()
    # With power 1 only the constraint binds, and L is not concave across it.
    assert_on(fit.set_params(power=1).fit(y), 1.0005)
    assert reference.violation_of(fit, y) < 2e-8


@pytest.mark.parametrize("penalty", reference.PENALTIES)
def test_penalized_fits_obey_it(penalty, crash):
    estimator = PenalizedARCHRegressor(
        4, penalty=penalty, power=1, distribution="t", max_persistence=0.3
    )
    found = PenalizedARCHCV(estimator, lams=8, post_estimate=False).fit(crash)
    assert found.persistence_ <= 0.3
    for lam in found.lam_max_ * np.array([0.9, 0.3, 0.01]):
        fit = clone(estimator).set_params(lam=lam).fit(crash)
        assert fit.persistence_ <= 0.3 and reference.violation_of(fit, crash) < 2e-8
    assert_on(fit, 0.3)


@pytest.mark.parametrize("search", ["grid", "gss", "stepwise", "exact"])
def test_searches_obey_it(search, crash):
    estimator = PenalizedARCHRegressor(4, max_persistence=0.7)
    found = PenalizedARCHCV(estimator, search=search, lams=20).fit(crash)
    assert_on(found, 0.7)
    if search == "exact":
        subsets = reference.subsets(list(found.term_names_))
        fits = [clone(estimator).set_params(lam=0, terms=t).fit(crash) for t in subsets]
        assert_allclose(found.bic_, min(fit.bic_ for fit in fits), rtol=1e-10)


def test_lam_max_allows_for_unpenalized_terms_on_the_constraint(sp500):
    penalty = LASSO(weights=[0.0, 1.0, 1.0])
    estimator = PenalizedARCHRegressor(3, penalty=penalty, max_persistence=0.2)
    lam_max = PenalizedARCHCV(estimator, lams=3).fit(sp500).lam_max_
    above, below = (
        clone(estimator).set_params(lam=lam_max * step).fit(sp500)
        for step in (1.001, 0.999)
    )
    assert_on(above, 0.2)
    assert above.selected_lags_ == [1] != below.selected_lags_
