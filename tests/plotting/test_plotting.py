"""The plots show the model's numbers, and keep the user's text as text."""

import io
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.stattools import acf

from sklearn_pqml import (
    MCP,
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
    backtest,
    plotting,
)
from sklearn_pqml.datasets import make_arch_x

matplotlib.use("agg")
pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    # matplotlib 3.7 calls pyparsing by names that it has since deprecated.
    "ignore:.* deprecated.* use '",
)
OF_A_FIT = sorted(set(plotting.__all__) - {"plot_backtest"})


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def returns():
    y = make_arch_x(1497, 3, 0, random_state=0)[1]
    return pd.Series(y, pd.bdate_range("2015-01-01", periods=len(y)))


@pytest.fixture(scope="module")
def search(returns):
    return PenalizedARCHCV(PenalizedARCHRegressor(8), lams=20).fit(returns[::-1])


def line(ax, label):
    (found,) = (each for each in ax.lines if each.get_label().startswith(label))
    return found.get_data()


@pytest.mark.parametrize("name", OF_A_FIT)
def test_plots_render_a_pipeline_and_an_empty_model(name, returns, ax):
    plot = getattr(plotting, name)
    made = plot(make_pipeline(PenalizedARCHCV(lams=5)).fit(returns))
    assert pyplot.get_fignums() == [made.figure.number]
    pyplot.close(made.figure)
    empty = PenalizedARCHCV(PenalizedARCHRegressor(0)).fit(returns.to_numpy())
    assert plot(empty, ax=ax) is ax
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("name", sorted(set(OF_A_FIT) - {"plot_penalties"}))
def test_a_bad_model_opens_no_figure(name):
    with pytest.raises(NotFittedError):
        getattr(plotting, name)(PenalizedARCHCV())
    with pytest.raises(ValueError, match="got 'model'"):
        getattr(plotting, name)("model")
    assert not pyplot.get_fignums()


def test_penalties(ax, search):
    plotting.plot_penalties(["lasso", MCP(2.0)], lam=2, ax=ax)
    beta, values = line(ax, "LASSO")
    assert_allclose(values, 2 * beta)
    assert line(ax, "MCP(gamma=2.0)")[1][-1] == 4
    plotting.plot_penalties(search, ax=ax)
    assert line(ax, "SCAD")[1][-1] == pytest.approx(4.7 / 2 * search.lam_**2)


def test_paths(ax, search):
    plotting.plot_coef_path(search, ax=ax)
    assert_array_equal(
        line(ax, "lag_2"), [search.results_["lam"], search.coef_path_[:, 1]]
    )
    ax = plotting.plot_criterion_path(search, ax=Figure().subplots())
    bic = search.results_["bic"]
    assert_allclose(ax.lines[0].get_ydata(), bic - bic.min())
    assert line(ax, "chosen")[0][0] == search.lam_


def test_lags_spread_windows_and_stack_the_rest(ax, returns):
    model = PenalizedARCHRegressor([2], windows=[4], leverage=True).fit(returns)
    model.coef_ = np.array([0.1, 0.2, 0.3, 0.0])
    plotting.plot_lags(model, ax=ax)
    bars = [(*bar.get_center(), bar.get_height()) for bar in ax.patches]
    own = [(k, h / 2, h) for k, h in enumerate([0.05, 0.15, 0.05, 0.05], 1)]
    assert_allclose(bars, [*own, (2, 0.3, 0.3)])


def test_volatility_runs_forward_and_shares_the_returns(ax, search, returns):
    plotting.plot_volatility(search, ax=ax)
    plotting.plot_volatility(search, label="again", ax=ax)
    dates, volatility = line(ax, "conditional")
    assert_array_equal(dates, returns.index[8:].to_numpy())
    assert_allclose(volatility**2, search.conditional_variance_[::-1][8:])
    assert_array_equal(line(ax, "absolute")[1], returns.abs()[8:])


def test_zoned_times_are_shown_in_their_zone(ax, returns):
    index = pd.date_range("2024-03-01 09:00", periods=301, freq="min", tz="Asia/Tokyo")
    model = PenalizedARCHRegressor(0).fit(returns[:301].set_axis(index))
    plotting.plot_volatility(model, ax=ax).figure.draw_without_rendering()
    assert "14:00" in [label.get_text() for label in ax.get_xticklabels()]


def test_acf(ax, search, returns):
    plotting.plot_acf(search, 12, ax=ax)
    plotting.plot_acf(search, 12, label="again", ax=ax)
    expected = acf((returns - search.mu_) ** 2, nlags=12)[1:]
    assert_allclose([bar.get_height() for bar in ax.patches], expected)
    assert_array_equal(line(ax, "implied")[1], search.implied_acf(12)[1:])


def test_forecast(ax, search, returns):
    plotting.plot_forecast(search, 5, history=3, ax=ax)
    assert_allclose(line(ax, "forecast"), [np.r_[1:6], np.sqrt(search.forecast(5))])
    assert_allclose(line(ax, "cond")[1] ** 2, search.conditional_variance_[2::-1])
    assert_allclose(line(ax, "long-run")[1][0] ** 2, search.forecast(1000)[-1])
    assert str(returns.index[-1].date()) in ax.get_xlabel()


def test_backtest_marks_the_breaches(ax, returns):
    model = PenalizedARCHRegressor(3, lam=0)
    result = backtest(model, returns[::-1], window=1000, refit_every=250)
    plotting.plot_backtest(result, 0.05, ax=ax)
    breached = returns[result.index[result.breaches[:, 1]]].sort_index()
    assert_array_equal(line(ax, "breach")[0], breached.index.to_numpy())
    assert_array_equal(line(ax, "5% value")[1], -result.value_at_risk[::-1, 1])
    assert f"Breaches: {len(breached)}, expected 25.0" in ax.get_title()
    with pytest.raises(ValueError, match=r"one of the backtest's, \(0.01, 0.05\)"):
        plotting.plot_backtest(result, 0.1)
    with pytest.raises(ValueError, match="backtest returns"):
        plotting.plot_backtest(model)


def test_names_stay_text(ax):
    X, y, _ = make_arch_x(3000, 0, 3, random_state=0)
    names = ["<b>$x$", "_hidden", r"$\nonsense{$"]
    search = PenalizedARCHCV(PenalizedARCHXRegressor(0), lams=10)
    plotting.plot_coef_path(search.fit(pd.DataFrame(X, columns=names), y), ax=ax)
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    for shown in ("&lt;b&gt;$x$", *names[1:]):
        assert f"{shown}</text>" in file.getvalue()


def test_only_drawing_needs_matplotlib():
    code = (
        "import sys; sys.modules.update(matplotlib=None, pandas=None)\n"
        "import sklearn_pqml as s\n"
        "y = s.datasets.make_arch_x(random_state=0)[1]\n"
        "s.plotting.plot_backtest(s.backtest(s.PenalizedARCHCV(), y, window=1005))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "ImportError: sklearn_pqml.plotting needs matplotlib" in run.stderr
