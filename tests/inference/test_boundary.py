import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import binom
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from threadpoolctl import threadpool_limits

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml._inference import boundary
from sklearn_pqml.datasets import make_arch_x

X, Y, _ = make_arch_x(1000, random_state=0)


@pytest.fixture(scope="module")
def qmle():
    return PenalizedARCHXRegressor(6, lam=0).fit(X, Y)


@pytest.fixture
def bootstraps(monkeypatch):
    """The arguments of each chunk of draws, with its statistics."""
    calls, draw = [], boundary.draw

    def spy(*task):
        calls.append((*task, draw(*task)))
        return calls[-1][-1]

    monkeypatch.setattr(boundary, "draw", spy)
    return calls


def maximum(design, shocks):
    """The highest L of shocks with variance design @ beta, by SciPy."""

    def loss(beta):
        h = design @ beta
        ratio = shocks**2 / h
        return np.sum(np.log(h) + ratio) / 2, design.T @ ((1 - ratio) / h) / 2

    count = design.shape[1]
    bounds = [(1e-8, None)] + [(0, None)] * (count - 1)
    options = {"ftol": 1e-15, "gtol": 1e-8}
    start = np.full(count, 0.1)
    return -minimize(loss, start, jac=True, bounds=bounds, options=options).fun


def test_the_whole_bootstrap_against_scipy(qmle, bootstraps):
    result = qmle.boundary_test(["lag_4", "x3"], n_boot=20, random_state=0)

    e = Y - qmle.mu_
    lags = [e[6 - i : -i] ** 2 for i in range(1, 7)]
    design = np.column_stack([np.ones(1000), *lags, X[6:]])
    z = e[6:] / np.sqrt(design @ qmle.params_[1:])
    z = (z - z.mean()) / z.std()
    units = np.r_[np.ones(6), X.mean(axis=0) / Y.var()]
    null = ~np.isin(qmle.param_names_[1:], ["lag_4", "x3"])
    kept = null & np.r_[True, qmle.coef_ * units >= 1.6 * 1000**-0.45]
    assert (null & ~kept & (qmle.params_[1:] > 0)).any()
    # A true term is just under the threshold here, so the second bootstrap runs too.
    others = list(qmle.param_names_[1:][null][1:])
    restricted = PenalizedARCHXRegressor(6, lam=0, terms=others).fit(X, Y).params_[1:]
    floor = (restricted[1:] * units)[null[1:]].mean() / units
    raised = np.maximum(restricted, np.r_[0, floor] * null)
    counts = []
    for truth, call in zip((qmle.params_[1:] * kept, raised), bootstraps, strict=True):
        *_, seed, found = call
        rng = np.random.default_rng(seed)
        draws = [np.sqrt(design @ truth) * rng.choice(z, 1000) for _ in range(20)]
        with threadpool_limits(1):
            expected = [
                2 * (maximum(design, s) - maximum(design[:, null], s)) for s in draws
            ]
        assert_allclose(found, expected, atol=1e-6)
        counts.append(np.sum(np.array(expected) >= result.statistic))
    assert 0 < max(counts) < 20
    assert result.pvalue == (1 + max(counts)) / 21


def test_one_bootstrap_serves_where_small_terms_are_noise(bootstraps):
    X, y, _ = make_arch_x(8000, random_state=0)
    model = PenalizedARCHXRegressor(6, lam=0).fit(X, y)
    model.boundary_test(["lag_4", "lag_5", "lag_6", "x3"], 19, 0)
    assert len(bootstraps) == 1


@pytest.mark.parametrize("options", [{}, {"garch_lags": 1}, {"fit_mean": False}])
def test_statistic_is_the_ratio_of_two_qmles_whatever_the_penalty(options):
    full = PenalizedARCHXRegressor(6, lam=0, **options).fit(X, Y)
    others = [name for name in full.term_names_ if name not in ("lag_1", "x1")]
    restricted = PenalizedARCHXRegressor(6, lam=0, terms=others, **options).fit(X, Y)
    model = PenalizedARCHXRegressor(6, lam=50.0, **options).fit(X, Y)
    result = model.boundary_test(["x1", "lag_1", "x1"], 19, 0)
    assert result.statistic == pytest.approx(2 * (full.loglik_ - restricted.loglik_))
    assert (result.terms, result.pvalue) == (("lag_1", "x1"), 0.05)


def test_a_term_estimated_at_zero_has_pvalue_one(qmle):
    result = qmle.boundary_test(qmle.term_names_[qmle.coef_ == 0])
    assert (result.statistic, result.pvalue) == (0.0, 1.0)


def test_one_term_has_the_known_limit(bootstraps):
    # Alone on the boundary, with Gaussian shocks, LR is half 0 and half chi2(1).
    _, y, _ = make_arch_x(4000, n_lags=3, n_covariates=0, random_state=0)
    PenalizedARCHRegressor(3, lam=0).fit(y).boundary_test("lag_3", 1500, 0)
    draws = np.concatenate([call[-1] for call in bootstraps])
    assert len(np.unique(draws[draws > 0])) == np.sum(draws > 0)
    for limit, share in ((0.0, 0.5), (2.7055, 0.05)):
        error = np.sqrt(share * (1 - share) / 1500)
        assert np.mean(draws > limit) == pytest.approx(share, abs=4 * error)


def test_size_beside_many_small_lags():
    # The shrinkage alone sets most of these lags to zero, and rejects one time in six.
    lags, count, rejected = dict.fromkeys(range(1, 23), 0.85 / 22), 150, 0
    rng = np.random.default_rng(0)
    for _ in range(count):
        y = reference.simulate(1000, rng, lags=lags, omega=0.15, mu=0.0)
        model = PenalizedARCHRegressor(22, windows=[30], lam=0).fit(y)
        rejected += model.boundary_test("window_30", 19, rng).pvalue <= 0.05
    assert rejected <= binom.ppf(0.99, count, 0.05)


def test_workers_do_not_change_the_result(qmle, bootstraps):
    expected = qmle.boundary_test("lag_4", 130, 7)
    assert qmle.boundary_test("lag_4", 130, 7, n_jobs=2) == expected
    assert 0.05 < expected.pvalue < 0.95
    # A chunk that travels to another process gives the same draws there.
    *task, draws = pickle.loads(pickle.dumps(bootstraps[-1]))
    assert boundary.draw(*task).tolist() == draws.tolist()


def test_seeds(qmle, bootstraps):
    legacy = map(np.random.RandomState, (1, 1))
    draws = []
    for seed in (1, np.random.default_rng(1), 2**40, *legacy):
        qmle.boundary_test("lag_4", 10, seed)
        draws.append(bootstraps[-1][-1].tolist())
    assert draws[0] == draws[1] != draws[2] != draws[3] == draws[4]


def test_units_and_updates_do_not_matter(qmle):
    model = PenalizedARCHXRegressor(6, lam=0).fit(X * 1e4, Y / 100 + 1e-4)
    model.update(X[:50] * 1e4, Y[50:100] / 100).set_params(lags=1, max_iter=1)
    found, expected = (m.boundary_test("x3", 99, 0) for m in (model, qmle))
    assert found.statistic == pytest.approx(expected.statistic, abs=1e-6)
    assert found.pvalue == expected.pvalue


def test_leverage_is_tested_against_an_identified_garch(sp500, bootstraps):
    model = PenalizedARCHRegressor(1, garch_lags=1, leverage=True, lam=0).fit(sp500)
    assert model.coef_[0] < 1.6 * model.n_obs_**-0.45
    assert model.boundary_test("neg_lag_1", 19, 0).pvalue == 0.05
    garch = PenalizedARCHRegressor(1, garch_lags=1, lam=0).fit(sp500)
    lag, leverage, memory = bootstraps[0][0].theta[1:]
    assert_allclose([lag, leverage, memory], np.insert(garch.coef_, 1, 0), rtol=0.1)


def test_undriven_garch_is_refused(dem_gbp):
    model = PenalizedARCHRegressor(1, garch_lags=1, lam=0).fit(dem_gbp)
    with pytest.raises(ValueError, match="not identified"):
        model.boundary_test("lag_1")
    assert model.boundary_test("garch_1", 19, 0).pvalue == 0.05
    with pytest.raises(ValueError, match="not identified"):
        model.set_params(terms=["garch_1"]).fit(dem_gbp).boundary_test("garch_1")


def test_unconverged_draws_warn_and_count_against_rejection():
    with pytest.warns(ConvergenceWarning):
        model = PenalizedARCHXRegressor(6, lam=0, max_iter=1).fit(X, Y)
    with pytest.warns(ConvergenceWarning) as caught:
        result = model.boundary_test("x0", 19, 0)
    assert "statistic did not converge" in str(caught[0].message)
    assert "19 of 19 bootstrap draws" in str(caught[1].message)
    assert (result.n_unconverged, result.pvalue) == (19, 1.0)


def test_a_search_warns_or_refuses():
    search = PenalizedARCHCV(PenalizedARCHXRegressor(6)).fit(X, Y)
    best = search.best_estimator_
    for model in (search, best, pickle.loads(pickle.dumps(best))):
        with pytest.warns(UserWarning, match="picked its terms on these") as caught:
            model.boundary_test(search.selected_terms_[0], 9, 0)
        assert [each.filename for each in caught] == [__file__]
    with pytest.raises(ValueError, match="'lag_6' cannot be tested"):
        search.boundary_test([search.selected_terms_[0], "lag_6"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": []}, "terms is empty"),
        ({"terms": ["omega"]}, "'omega', which the model does not offer"),
        ({"terms": 1}, "list of term names"),
        ({"n_boot": 0}, "n_boot must be an integer"),
        ({"n_boot": 99.0}, "n_boot must be an integer"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"random_state": "seed"}, "random_state must be"),
    ],
)
def test_bad_arguments_leave_the_generator_alone(qmle, arguments, message):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=message):
        qmle.boundary_test(**{"terms": ["x0"], "random_state": rng, **arguments})
    assert rng.random() == np.random.default_rng(0).random()


def test_unfitted():
    with pytest.raises(NotFittedError):
        PenalizedARCHRegressor().boundary_test(["lag_1"])
