"""Fits with the t density, power 1, averages, split leverage and an ar mean."""

import warnings

import numpy as np
import pytest
import reference
from arch.data import vix
from arch.univariate import ARX, GARCH, Normal, StudentsT, ZeroMean
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from posing import pose, problem_of
from sklearn.exceptions import ConvergenceWarning

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml._arch.design import Design
from sklearn_pqml._arch.posed import PosedARCH
from sklearn_pqml._arch.terms import Filter, Series, Term, Terms

GJR = {"lags": 1, "garch_lags": 1, "leverage": True}
GJR_T = {**GJR, "distribution": "t"}
AVERAGES = {"halflives": [1, 5, 22, 66], "leverage": "split"}
ABSOLUTE_T = {"power": 1, "distribution": "t"}
SPECS = {
    "gjr-t": GJR_T,
    "tarch": {**GJR, "power": 1},
    "averages": AVERAGES,
    "averages-t": {**AVERAGES, **ABSOLUTE_T},
    "ar": {**GJR_T, "ar_lags": [1, 5], "leverage": "split"},
    "held ar": {"lags": 2, "windows": [10], "ar_lags": 2, **ABSOLUTE_T},
}


def qmle(y, **spec):
    return PenalizedARCHRegressor(lam=0, **spec).fit(y)


@pytest.fixture(scope="module")
def stock(stocks):
    return stocks["JPM"].to_numpy()[-1500:]


@pytest.mark.parametrize("spec", SPECS)
def test_the_optimum_is_scipys(spec, stock):
    fit, model = qmle(stock, **SPECS[spec]), reference.Model(stock, **SPECS[spec])
    assert fit.converged_ and model.violation(fit.params_) < 2e-8
    assert_allclose(fit.loglik_, model.loglik(fit.params_), rtol=1e-12)
    assert_allclose(
        fit.bic_,
        reference.criterion(
            "bic", fit.loglik_, model.n_free + fit.support_.sum(), model.n_obs
        ),
    )
    start = model.null()
    start[model.n_mean] /= 5
    start[model.n_free :] = np.where(model.is_garch, 0.7, 0.05)
    assert -1e-7 < fit.loglik_ - model.loglik(model.maximize(start)) < 1e-3


def test_unscored_rows_do_not_count_even_in_a_held_mean(stock):
    y, spec = stock.copy(), {**SPECS["averages-t"], "unscored": np.arange(400, 700)}
    y[400:700] = 0.0
    posed, model = pose(y, **spec)
    fit = problem_of(posed).qmle
    params = posed.to_params(fit.theta)
    assert_allclose(params[0], np.delete(y, spec["unscored"]).mean(), rtol=1e-12)
    assert posed.n_obs == 1200 and model.violation(params) < 2e-8
    assert_allclose(posed.total_loglik(fit), model.loglik(params), rtol=1e-12)


@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_tarch_matches_arch(distribution, stock):
    ours = qmle(stock, **GJR, power=1, distribution=distribution, presample="mean")
    e, density = stock - stock.mean(), StudentsT() if distribution == "t" else Normal()
    theirs = ZeroMean(e, volatility=GARCH(1, 1, 1, 1.0), distribution=density).fit(
        disp="off", backcast=np.abs(e).mean() ** 2, tol=1e-12
    )
    assert_allclose(ours.mu_, stock.mean(), rtol=1e-12)
    assert_allclose([ours.omega_, *ours.coef_], theirs.params[:4], rtol=1e-4)
    assert_allclose(ours.loglik_, theirs.loglikelihood, rtol=0, atol=1e-6)


def balanced(y):
    """Before the sample `arch` gives a neg term half the mean of y**2, and so do we."""
    return (
        np.where(y < 0, np.sqrt(np.sum(y[y > 0] ** 2) / np.sum(y[y < 0] ** 2)), 1) * y
    )


def test_gjr_t_matches_arch(stock):
    y = balanced(stock)
    ours = qmle(y, **GJR_T, fit_mean=False, presample="mean")
    theirs = ZeroMean(y, volatility=GARCH(1, 1, 1), distribution=StudentsT()).fit(
        disp="off", backcast=np.mean(y**2), tol=1e-12
    )
    order = [0, 2, 3, 4, 1]
    assert_allclose(ours.params_[order], theirs.params, rtol=1e-4)
    assert_allclose(ours.loglik_, theirs.loglikelihood, rtol=0, atol=1e-6)
    assert_allclose(ours.std_errors()[order], theirs.std_err, rtol=2e-3)


def test_split_leverage_reaches_the_negative_asymmetry_of_the_vix():
    y = balanced(100 * np.diff(np.log(vix.load()["vix"].dropna().to_numpy())))
    spec = {**GJR, "fit_mean": False, "presample": "mean"}
    ours = qmle(y, **spec | {"leverage": "split"})
    theirs = ZeroMean(y, volatility=GARCH(1, 1, 1), rescale=False).fit(
        disp="off", backcast=np.mean(y**2), tol=1e-12
    )
    assert theirs.params["gamma[1]"] < 0
    assert_allclose(ours.loglik_, theirs.loglikelihood, rtol=0, atol=1e-4)
    assert ours.loglik_ > qmle(y, **spec).loglik_ + 10


@pytest.mark.parametrize(
    ("spec", "asymmetry", "density", "order"),
    [
        ({"lags": 1, "garch_lags": 1}, 0, Normal(), [0, 1, 2, 3, 4, 5]),
        (GJR_T, 1, StudentsT(), [0, 1, 2, 3, 5, 6, 7, 4]),
    ],
    ids=["GARCH", "GJR-t"],
)
def test_an_ar_mean_matches_arch(spec, asymmetry, density, order, stocks):
    y = stocks["JPM"].to_numpy().copy()
    for t in range(2, len(y)):
        y[t] += 0.2 + 0.5 * y[t - 1] - 0.2 * y[t - 2]
    # `arch` starts its recursion as if the last shock held back were of mean size.
    y[2] = 0.2 + 0.5 * y[1] - 0.2 * y[0] + stocks["JPM"].std()
    ours = qmle(y, **spec, ar_lags=2, hold_back=3)
    model = reference.model_of(ours, y)
    omega, first = ours.omega_, model.variance(ours.params_)[0]
    theirs = ARX(
        y, lags=2, hold_back=3, volatility=GARCH(1, asymmetry, 1), distribution=density
    ).fit(disp="off", backcast=(first - omega) / ours.persistence_, tol=1e-12)
    errors = ours.std_errors()[order]
    assert np.abs((ours.params_[order] - theirs.params) / errors).max() < 0.02
    assert_allclose(errors, theirs.std_err, rtol=0.01)
    assert_allclose(ours.loglik_, theirs.loglikelihood, rtol=0, atol=1e-3)


def test_an_exact_autoregression_is_refused():
    with pytest.raises(ValueError, match="predict y exactly"):
        qmle(np.tile([1.0, -2.0], 50), lags=1, ar_lags=1)


@pytest.mark.parametrize("n_rows", [250, 1500])
@pytest.mark.parametrize("spec", ["averages", "averages-t", "ar"])
def test_split_leverage_mirrors(spec, n_rows, stock):
    y = stock[-n_rows:]
    one, other = (qmle(sign * y, **SPECS[spec]) for sign in (1, -1))
    assert_allclose(one.conditional_variance_, other.conditional_variance_, rtol=1e-5)
    assert_allclose(one.loglik_, other.loglik_, rtol=1e-11)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("scale", [1e-7, 1e5])
def test_units_do_not_matter(power, scale, archx_data):
    X, y = archx_data
    spec = {"halflives": [2, 9], "x_halflives": [4], "ar_lags": 1, "distribution": "t"}
    one, other = (
        PenalizedARCHXRegressor(power=power, lam=0.02, **spec).fit(*data)
        for data in [(X, y), (X * 300, (y + 2) * scale)]
    )
    assert one.selected_terms_ == other.selected_terms_ != []
    expected = one.conditional_variance_ * scale**2
    assert_allclose(other.conditional_variance_, expected, rtol=1e-6)
    assert_allclose(other.df_, one.df_, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("df", [2.05, 500.0])
def test_df_on_a_bound(df, power):
    rng = np.random.default_rng(0)
    y = rng.uniform(-1, 1, 1000) if df > 3 else rng.standard_cauchy(1000)
    fit = qmle(y, lags=1, distribution="t", power=power)
    assert fit.converged_ and fit.df_ == df
    assert reference.violation_of(fit, y) < 2e-8
    assert np.isnan(fit.std_errors()[2]) and np.isfinite(fit.std_errors()[:2]).all()


def test_a_warm_start_does_not_move_a_held_mean(stock):
    fit = PenalizedARCHRegressor(3, power=1, lam=0, warm_start=True).fit(stock[:700])
    assert_allclose(fit.fit(stock).mu_, stock[3:].mean(), rtol=1e-12)


@pytest.mark.parametrize(("sign", "idle"), [(1, "neg_lag_1"), (-1, "pos_lag_1")])
def test_a_sign_that_never_occurs(sign, idle, stock):
    with pytest.warns(UserWarning, match=f"stay at zero: '{idle}'"):
        fit = qmle(sign * np.abs(stock), lags=1, leverage="split", fit_mean=False)
    whole = qmle(stock, lags=1, fit_mean=False)
    assert_allclose(fit.loglik_, whole.loglik_, rtol=1e-11)


def test_an_unknown_kind_of_term_raises(stock):
    with pytest.raises(ValueError, match="unknown kind"):
        Terms.of([Term("h", Series.LEVEL, Filter.WINDOW, 0, 2)])
    terms = Terms.of([Term("lag_1", Series.SIZE, Filter.LAG, 0, 1)])
    posed = PosedARCH(stock, np.empty((len(stock), 0)), Design(terms, 1, len(stock)))
    terms.table[0, 1] = len(Filter)
    with pytest.raises(ValueError, match="no term of series 0 through filter 3"):
        posed.objective()


def check(model, X, y):
    """A fit has the likelihood that it claims, and is a maximum or says otherwise."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        model.fit(X, y)
    fit = getattr(model, "best_estimator_", model)
    exact = reference.model_of(fit, y, X)
    assert_allclose(fit.loglik_, exact.loglik(fit.params_), rtol=1e-8, atol=1e-7)
    variance = fit.conditional_variance_[exact.scored]
    assert_allclose(variance, exact.variance(fit.params_), rtol=1e-7)
    assert fit.persistence_ <= (fit.max_persistence or np.inf)
    if fit.converged_:
        assert reference.violation_of(fit, y, X) < 1e-6
    else:
        assert any(w.category is ConvergenceWarning for w in caught)
    return fit.converged_


def spoil(y, flaw, rng):
    y, n = y.copy(), len(y)
    if flaw == "run of zeros":
        y[n // 2 : n // 2 + n // 6] = 0.0
    elif flaw == "half zeros":
        y *= rng.random(n) < 0.5
    elif flaw == "peg":
        y[: n // 2] *= 1e-3
    elif flaw == "wild tick":
        y[n // 3], y[n // 3 + 1] = 300.0, -300.0
    return y


FLAWS = ["run of zeros", "half zeros", "peg", "wild tick"]


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("spec", ["gjr-t", "tarch", "averages-t"])
def test_troublesome_returns_converge(spec, flaw, stock):
    y = spoil(stock, flaw, np.random.default_rng(0))
    assert check(PenalizedARCHRegressor(lam=0, **SPECS[spec]), None, y)


estimators = st.builds(
    PenalizedARCHXRegressor,
    lags=st.integers(0, 3),
    windows=st.sampled_from([None, [2, 6]]),
    halflives=st.sampled_from([None, [3], [0.5, 40]]),
    leverage=st.sampled_from([False, True, "split"]),
    garch_lags=st.sampled_from([0, 1, 2]),
    x_halflives=st.sampled_from([None, [2]]),
    ar_lags=st.sampled_from([0, 1, [2, 5]]),
    distribution=st.sampled_from(["t", "normal"]),
    power=st.sampled_from([1, 2]),
    max_persistence=st.sampled_from([None, 0.4, 0.95, 1.0]),
    penalty=st.sampled_from(list(reference.PENALTIES)),
    lam=st.sampled_from([0.0, None, 0.01]),
    fit_mean=st.booleans(),
    presample=st.sampled_from(["condition", "mean"]),
)
searches = st.sampled_from([None, None, None, "grid", "gss", "stepwise", "exact"])


@settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(estimators, searches, st.sampled_from([None, None, *FLAWS]), st.integers(0, 999))
def test_any_mix_of_options(estimator, search, flaw, seed):
    rng = np.random.default_rng(seed)
    X = rng.chisquare(1, (rng.choice([60, 200, 530]), 1))
    y = reference.simulate(len(X), rng, lags={1: 0.3}, garch={1: 0.6}, drive=X[:, 0])
    if search:
        estimator = PenalizedARCHCV(estimator, lams=6, search=search, max_fits=20)
    check(estimator, X, spoil(y, flaw, rng))
