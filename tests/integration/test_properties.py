"""Whatever the shapes, scales and options: a clear error, or a sound fit."""

import warnings

import numpy as np
import reference
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHXRegressor

quick = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
CLEAR_ERRORS = ("Too few rows", "constant", "hold_back must be at least")


def orders(low, high):
    return st.lists(st.integers(low, high), min_size=1, max_size=3, unique=True)


@st.composite
def samples(draw):
    n = draw(st.sampled_from([200, 60, 530, 25, 8]))
    n_columns = draw(st.integers(1, 3))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    X = rng.chisquare(1, (n, n_columns))
    y = reference.simulate(n, rng, lags={1: 0.3}, garch={1: 0.4}, drive=0.3 * X[:, 0])
    flaw = draw(st.sampled_from(["none", "fat", "zeros", "outlier", "ticks", "dummy"]))
    if flaw == "fat":
        y *= np.abs(rng.standard_t(2, n))
    elif flaw == "zeros":
        y *= rng.random(n) < 0.6
    elif flaw == "outlier":
        y[rng.integers(n)] = 300
    elif flaw == "ticks":
        y = y.round()
    elif flaw == "dummy":
        X[:, -1] = X[:, -1] > 3
    scales = 10.0 ** draw(st.sampled_from([0, -6, 6])), 10.0 ** draw(st.integers(-6, 6))
    return X * scales[1], y * scales[0]


estimators = st.builds(
    PenalizedARCHXRegressor,
    lags=st.none() | st.integers(0, 6) | orders(1, 12),
    windows=st.none() | orders(1, 12),
    leverage=st.booleans(),
    garch_lags=st.sampled_from([0, 0, 1, 2]),
    x_lags=st.integers(0, 2) | orders(0, 4),
    penalty=st.sampled_from(list(reference.PENALTIES)),
    lam=st.sampled_from([0.0, None, 0.01, 0.3]),
    post_estimate=st.booleans(),
    fit_mean=st.booleans(),
    presample=st.sampled_from(["condition", "mean"]),
    hold_back=st.sampled_from([None, None, 12]),
)
searches = st.sampled_from(
    [
        {"post_estimate": False},
        {"criterion": "aic"},
        {"criterion": "cv", "cv": 2},
        {"search": "gss"},
        {"search": "stepwise"},
        {"search": "exact", "max_fits": 30},
    ]
)


def check(model, X, y):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            model.fit(X, y)
        except ValueError as error:
            assert any(words in str(error) for words in CLEAR_ERRORS)
            assert not hasattr(model, "coef_")
            return
    fit = getattr(model, "best_estimator_", model)
    for h in fit.conditional_variance_, fit.predict(X[::-1], y[::-1]):
        assert h.shape == y.shape and np.isfinite(h).all() and (h > 0).all()

    exact = reference.model_of(fit, y, X)
    garch = fit.coef_[exact.is_garch]
    assert (fit.coef_ >= 0).all() and garch.sum() < 1
    assert fit.coef_[~exact.is_garch].any() or not garch.any()
    assert_allclose(fit.loglik_, exact.loglik(fit.params_), rtol=1e-9, atol=1e-7)
    if fit.converged_:
        assert reference.violation_of(fit, y, X) < 1e-7
    else:
        assert any(w.category is ConvergenceWarning for w in caught)


@settings(quick, max_examples=200)
@given(estimators, samples())
def test_a_single_fit(estimator, sample):
    check(estimator, *sample)


@settings(quick, max_examples=60)
@given(estimators, searches, samples())
def test_a_search(estimator, options, sample):
    check(PenalizedARCHCV(estimator, lams=8, **options), *sample)
