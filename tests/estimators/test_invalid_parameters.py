"""Constructors only store; `fit` names the parameter that is wrong."""

import tracemalloc

import numpy as np
import pytest
from sklearn.linear_model import Lasso

from sklearn_pqml import MCP, SCAD, PenalizedARCHCV, PenalizedARCHXRegressor

OF_ESTIMATORS = {
    "lags": [-1, 2.5, True, "3", [0], [1, 1], [-2], [1.5], [[1, 2]], np.array(2.5)],
    "windows": [5, [0], [3, 3], "5", [2.5]],
    "leverage": ["yes", None],
    "garch_lags": [-1, 0.5, [0], None],
    "x_lags": [-1, [], [-1], [0, 0], None],
    "penalty": ["ridge", None, SCAD, 1.0],
    "lam": [-0.1, np.nan, np.inf, "auto", [0.1], True],
    "post_estimate": ["no"],
    "terms": ["lag_1", ["lag_99"], [1], ["omega"], 3],
    "fit_mean": ["no"],
    "standardize": [None],
    "presample": ["zero", None],
    "hold_back": [-1, 2, 7.5, 1199, 10**12],
    "tol": [0, -1.0, np.nan, "small"],
    "max_iter": [0, 1.5, None],
    "warm_start": ["yes"],
}
OF_SEARCHES = {
    "estimator": [Lasso(), "arch", PenalizedARCHXRegressor],
    "criterion": ["mse", None, 2],
    "search": ["random", None],
    "post_estimate": ["no"],
    "lams": [0, 1, 0.1, [], [-1.0], [np.nan], [np.inf], [[0.1]], "many", None],
    "max_fits": [0, 2.5, None],
    "n_jobs": [0, 1.5, "all"],
    "verbose": [-1, "loud"],
}


def cases(table):
    return [(name, value) for name, values in table.items() for value in values]


@pytest.mark.parametrize(("name", "value"), cases(OF_ESTIMATORS), ids=str)
def test_invalid_parameters_of_an_estimator(name, value, archx_data):
    estimator = PenalizedARCHXRegressor(**{"lags": 3, name: value})
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        estimator.fit(*archx_data)


@pytest.mark.parametrize(("name", "value"), cases(OF_SEARCHES), ids=str)
def test_invalid_parameters_of_a_search(name, value, archx_data):
    search = PenalizedARCHCV(**{name: value})
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        search.fit(*archx_data)


@pytest.mark.parametrize(
    ("penalty", "name"),
    [(SCAD(a=2), "a of SCAD"), (SCAD(a="x"), "a of SCAD"), (MCP(gamma=1), "gamma")],
)
def test_invalid_parameters_of_a_penalty(penalty, name, archx_data):
    with pytest.raises(ValueError, match=name):
        PenalizedARCHXRegressor(penalty=penalty).fit(*archx_data)


@pytest.mark.parametrize("search", ["gss", "stepwise", "exact"])
def test_only_the_grid_scores_penalized_fits_or_folds(search, arch_returns):
    with pytest.raises(ValueError, match="needs post_estimate=True"):
        PenalizedARCHCV(search=search, post_estimate=False).fit(arch_returns)
    with pytest.raises(ValueError, match="needs search='grid'"):
        PenalizedARCHCV(search=search, criterion="cv").fit(arch_returns)


@pytest.mark.parametrize(
    "model",
    [
        PenalizedARCHXRegressor(10**12),
        PenalizedARCHXRegressor(range(1, 10**12)),
        PenalizedARCHXRegressor(9998),
        PenalizedARCHXRegressor(5001, leverage=True),
        PenalizedARCHXRegressor(windows=range(1, 10**12)),
        PenalizedARCHXRegressor(garch_lags=10**12),
        PenalizedARCHXRegressor(x_lags=4000),
        PenalizedARCHCV(lams=10_001),
        PenalizedARCHCV(lams=10**12),
        PenalizedARCHCV(lams=range(10**12)),
    ],
    ids=repr,
)
def test_size_limits_apply_before_any_allocation(model, archx_data):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="10,000"):
            model.fit(*archx_data)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["lags", "windows", "garch_lags", "x_lags"])
@pytest.mark.parametrize("reach", [1200, 10**12, 10**30])
def test_a_term_that_reaches_past_the_sample(name, reach, archx_data):
    with pytest.raises(ValueError, match=f"Too few rows: {name}"):
        PenalizedARCHXRegressor(presample="mean", **{name: [reach]}).fit(*archx_data)


def test_no_matrix_of_rows_by_lags_is_built():
    y = np.random.default_rng(0).standard_normal(50_000)
    tracemalloc.start()
    try:
        PenalizedARCHXRegressor(250, lam=0.1).fit(np.abs(y[::-1, None]), y)
        assert tracemalloc.get_traced_memory()[1] < 30 * y.nbytes
    finally:
        tracemalloc.stop()


def test_a_fit_inherits_nothing_from_an_earlier_one_like_it(archx_data):
    X, y = archx_data
    PenalizedARCHXRegressor(1).fit(X, y)
    with pytest.raises(ValueError, match="lags must be"):
        PenalizedARCHXRegressor(True).fit(X, y)
    fewer = PenalizedARCHXRegressor(1).fit(X[:600, :2], y[:600])
    assert fewer.term_names_.tolist() == ["lag_1", "x0", "x1"] and fewer.n_obs_ == 599
    model = PenalizedARCHXRegressor(lags := [1], terms=(terms := ["x0"]), lam=0)
    assert model.fit(X, y).selected_terms_ == ["x0"]
    lags.append(2), terms.append("lag_2")
    assert model.fit(X, y).selected_terms_ == ["lag_2", "x0"]
