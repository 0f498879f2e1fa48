"""Penalties by themselves, and their weights and subclasses inside an estimator."""

import numpy as np
import pandas as pd
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from sklearn_pqml import (
    LASSO,
    MCP,
    SCAD,
    HardThreshold,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    Penalty,
)

BUILT_IN = {"lasso": LASSO, "scad": SCAD, "hard": HardThreshold, "mcp": MCP}
FORMULAS = [(BUILT_IN[name](), f) for name, f in reference.PENALTIES.items()] + [
    (SCAD(a=2.5), lambda beta, lam: reference.scad(beta, lam, a=2.5)),
    (MCP(gamma=1.5), lambda beta, lam: reference.mcp(beta, lam, gamma=1.5)),
]
each_formula = pytest.mark.parametrize(
    ("penalty", "formula"), FORMULAS, ids=[repr(p) for p, _ in FORMULAS]
)


def logarithmic(beta, lam):
    return lam * np.log(1 + 5 * beta) / 5


class Logarithmic(Penalty):
    def value(self, beta, lam):
        return logarithmic(beta, lam)

    def derivative(self, beta, lam):
        return lam / (1 + 5 * beta)

    def second_derivative(self, beta, lam):
        return -5 * lam / (1 + 5 * beta) ** 2


class DoubledSCAD(SCAD):
    def value(self, beta, lam):
        return super().value(beta, 2 * lam)

    def derivative(self, beta, lam):
        return super().derivative(beta, 2 * lam)

    def second_derivative(self, beta, lam):
        return super().second_derivative(beta, 2 * lam)


@each_formula
@pytest.mark.parametrize("lam", [0.0, 0.03, 1.0, 40.0])
def test_value_and_derivatives_match_the_closed_form(penalty, formula, lam):
    size = lam or 1.0
    beta = size * np.append(0.0, np.linspace(0.013, 5.013, 51))  # on no knot
    slope = reference.slope(formula, beta, lam)
    step = 1e-6 * size
    curvature = (reference.slope(formula, beta + step, lam) - slope) / step
    assert_allclose(penalty.value(beta, lam), formula(beta, lam), atol=1e-13 * size**2)
    assert_allclose(penalty.derivative(beta, lam), slope, atol=1e-13 * size)
    assert_allclose(penalty.second_derivative(beta, lam), curvature, atol=1e-8)


@each_formula
def test_value_and_derivative_hold_on_the_knots(penalty, formula):
    knots = np.array([1.0, 1.5, 2.5, 3.0, 3.7])
    assert_allclose(penalty.value(knots, 1.0), formula(knots, 1.0))
    slopes = reference.slope(formula, knots, 1.0)
    assert_allclose(penalty.derivative(knots, 1.0), slopes, atol=1e-15)


@pytest.mark.parametrize("kind", BUILT_IN.values())
@pytest.mark.parametrize("method", ["value", "derivative", "second_derivative"])
def test_methods_broadcast(kind, method):
    function = getattr(kind(), method)
    beta, lam = np.array([[0.0], [0.4], [1.3], [9.0]]), np.array([0.5, 1.0, 2.0])
    one_by_one = [[function(b, level) for level in lam] for b in beta[:, 0]]
    assert_array_equal(function(beta, lam), one_by_one)


@pytest.mark.parametrize(("beta", "lam"), [(-0.1, 1.0), (0.1, -1.0), (np.nan, 1.0)])
def test_arguments_outside_the_domain_are_refused(beta, lam):
    with pytest.raises(ValueError, match="beta >= 0 and lam >= 0"):
        SCAD().value(beta, lam)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_name_stands_for_the_default_penalty(name, arch_returns):
    named = PenalizedARCHRegressor(6, penalty=name, lam=0.1).fit(arch_returns)
    built = clone(named).set_params(penalty=BUILT_IN[name]()).fit(arch_returns)
    assert named.support_.any()
    assert_array_equal(named.params_, built.params_)


def test_nested_parameters_reach_the_fit(arch_returns):
    original = PenalizedARCHRegressor(6, penalty=SCAD(), lam=0.1)
    changed = clone(original).set_params(penalty__a=30.0).fit(arch_returns)
    assert original.penalty.a == 3.7
    model = reference.Model(arch_returns, lags=6)

    def wide(beta, lam):
        return reference.scad(beta, lam, a=30.0)

    assert model.violation(changed.params_, wide, 0.1) < 2e-8
    assert model.violation(changed.params_, reference.scad, 0.1) > 1e-3


@pytest.mark.parametrize("name", BUILT_IN)
def test_weights_multiply_lam(name, archx_data):
    X, y = archx_data
    weights = np.array([3.0, 0.5, 0.0, 2.5, 0.1, 1.0])
    fit = PenalizedARCHXRegressor(3, penalty=BUILT_IN[name](weights=weights), lam=0.1)
    fit.fit(X, y)
    model, formula = reference.Model(y, X, lags=3), reference.PENALTIES[name]
    assert fit.support_.any()
    assert model.violation(fit.params_, formula, 0.1 * weights) < 2e-8


@pytest.mark.parametrize("mapping", [dict, pd.Series])
def test_terms_that_a_mapping_leaves_out_get_weight_one(mapping, arch_returns):
    def coef(weights):
        model = PenalizedARCHRegressor(4, penalty=LASSO(weights), lam=0.05)
        return model.fit(arch_returns).coef_

    named = coef(mapping({"lag_3": 0.0, "lag_1": 2.0}))
    assert_array_equal(named, coef([2.0, 1.0, 0.0, 1.0]))
    assert named[0] < coef(None)[0] and named[2] > coef(None)[2]


def test_weight_zero_survives_any_lam(arch_returns):
    fit = PenalizedARCHRegressor(4, penalty=SCAD(weights={"lag_3": 0}), lam=1e6)
    oracle = PenalizedARCHRegressor(4, terms=["lag_3"], lam=0).fit(arch_returns)
    assert fit.fit(arch_returns).selected_terms_ == ["lag_3"]
    assert_allclose(fit.params_, oracle.params_, atol=1e-6)


@pytest.mark.parametrize("lam", [0.0, 0.01])
def test_infinite_weight_keeps_a_term_out(lam, arch_returns):
    fit = PenalizedARCHRegressor(3, penalty=SCAD(weights={"lag_1": np.inf}), lam=lam)
    assert fit.fit(arch_returns).coef_[0] == 0.0 < fit.coef_[2]


def test_adaptive_weights_are_one_over_the_unit_free_qmle(archx_data):
    X, y = archx_data
    model = reference.Model(y, X, lags=8)
    qmle = PenalizedARCHXRegressor(8, lam=0).fit(X, y)
    fit = PenalizedARCHXRegressor(8, penalty=LASSO("adaptive"), lam=0.005).fit(X, y)
    assert 0 < fit.support_.sum() < qmle.support_.sum() < len(qmle.coef_)
    assert not fit.coef_[~qmle.support_].any()
    lams = 0.005 / np.where(qmle.support_, qmle.coef_ / model.units[2:], 1.0)
    terms = qmle.selected_terms_
    assert model.violation(fit.params_, reference.lasso, lams, terms=terms) < 2e-8
    assert fit.penalty.weights == "adaptive"


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1.0, 1.0], "3 terms"),
        ([1.0, -1.0, 1.0], "lag_2"),
        ([1.0, 1.0, np.nan], "lag_3"),
        ({"lag_9": 1.0}, "lag_9"),
        ({"omega": 1.0}, "omega"),
        (["a", "b", "c"], "numbers"),
        ("adaptiv", "adaptive"),
    ],
)
def test_invalid_weights(weights, message, arch_returns):
    with pytest.raises(ValueError, match=message):
        PenalizedARCHRegressor(3, penalty=LASSO(weights)).fit(arch_returns)


@pytest.mark.parametrize("weights", [None, [2.0, 0.5, 0.0, 1.0, 1.0, 3.0]])
@pytest.mark.parametrize("standardize", [True, False])
def test_a_users_penalty_is_maximized(weights, standardize, archx_data):
    X, y = archx_data
    fit = PenalizedARCHXRegressor(
        3, penalty=Logarithmic(weights), lam=0.08, standardize=standardize
    ).fit(X, y)
    lams = 0.08 * np.array(weights or 1.0)
    model = reference.Model(y, X, lags=3)
    assert 0 < fit.support_.sum() < 6
    assert model.violation(fit.params_, logarithmic, lams, standardize) < 2e-8


@pytest.mark.parametrize("search", ["grid", "gss", "stepwise", "exact"])
def test_a_users_penalty_works_in_every_search(search, arch_returns):
    estimator = PenalizedARCHRegressor(5, penalty=Logarithmic())
    found = PenalizedARCHCV(estimator, search=search, lams=20).fit(arch_returns)
    assert found.selected_lags_ == [1, 3]
    assert not found.coef_path_[0].any()


def test_a_subclass_of_scad_is_not_mistaken_for_scad(arch_returns):
    def params(penalty, lam):
        model = PenalizedARCHRegressor(6, penalty=penalty, lam=lam)
        return model.fit(arch_returns).params_

    doubled = params(DoubledSCAD(), 0.06)
    assert doubled[2:].any()
    assert_allclose(doubled, params(SCAD(), 0.12), atol=1e-6)
    assert np.abs(doubled - params(SCAD(), 0.06)).max() > 1e-3


def test_a_subclass_must_write_all_three_methods():
    class Incomplete(Penalty):
        def value(self, beta, lam):
            return lam * beta

    with pytest.raises(TypeError, match="second_derivative"):
        Incomplete()


@pytest.mark.parametrize(
    ("result", "message"), [(np.nan, "NaN"), (np.ones((2, 2)), "shape")]
)
def test_a_faulty_penalty_is_named(result, message, arch_returns):
    class Faulty(Logarithmic):
        def derivative(self, beta, lam):
            return result

    with pytest.raises(ValueError, match=rf"Faulty\.derivative returned {message}"):
        PenalizedARCHRegressor(3, penalty=Faulty(), lam=0.1).fit(arch_returns)
