"""Which training rows come before a block."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sklearn_pqml._input import extend, join_history, read_block, read_training

pytestmark = pytest.mark.filterwarnings("error")

Y = np.random.RandomState(0).randn(100)
X = np.random.RandomState(1).rand(100, 2)
DAYS = pd.date_range("2020-01-01", periods=100)
FRAME, SERIES = pd.DataFrame(X, DAYS), pd.Series(Y, DAYS)


def fit(X, y=None, role="auto"):
    return read_training(X, y, role=role, owner="Model")


def join(training, X, y=None):
    return join_history(training, read_block(X, y, training, owner="Model"))


@pytest.mark.parametrize(("X_all", "y_all"), [(X, Y), (FRAME, SERIES)])
@pytest.mark.parametrize(
    ("start", "stop"), [(0, 60), (0, 100), (20, 40), (50, 80), (60, 61), (60, 100)]
)
def test_a_block_is_seen_as_if_the_series_were_not_cut(X_all, y_all, start, stop):
    training = fit(X_all[:60], y_all[:60])
    with_y = join(training, X_all[start:stop], y_all[start:stop])
    without_y = join(training, X_all[start:stop])
    alone = join(fit(y_all[:60]), y_all[start:stop])
    assert with_y.start == without_y.start == alone.start == start
    assert_array_equal(with_y.y, Y[:stop])
    assert_array_equal(alone.y, Y[:stop])
    assert_array_equal(without_y.y, np.where(np.arange(stop) < 60, Y[:stop], np.nan))
    assert_array_equal(with_y.X, X[:stop])
    assert with_y.X.flags.f_contiguous


def test_dated_rows_never_see_later_training_rows():
    training = fit(pd.concat([SERIES[20:40], SERIES[60:]]))
    assert_array_equal(join(training, SERIES[40:60]).y, Y[20:60])
    assert_array_equal(join(training, SERIES[:10]).y, Y[:10])


def test_interleaved_rows_warn():
    with pytest.warns(UserWarning, match="shuffled KFold.*TimeSeriesSplit"):
        assert join(fit(SERIES[::2]), SERIES[5::2]).start == 3


def test_fewer_than_ten_undated_rows_follow_the_sample():
    assert join(fit(Y), Y[20:29]).start == 100
    assert join(fit(Y[:6]), Y[:8]).start == 0


def test_rows_that_repeat_at_several_places_follow_the_sample():
    assert join(fit(np.r_[Y[:50], Y[:50]]), Y[5:30]).start == 100


@pytest.mark.parametrize("zeros", [0, 15])
def test_later_returns_do_not_move_a_block(zeros):
    y = np.r_[np.zeros(zeros), Y]
    training = fit(y)
    for t in range(max(10, zeros + 1), len(y)):
        assert join(training, np.r_[y[:t], y[t:] + 1e-3]).start == 0
    assert join(training, np.r_[np.zeros(zeros), Y[::-1]]).start == len(y)


def test_dummies_must_match_throughout_to_pull_in_returns():
    dummy = np.zeros((100, 1))
    dummy[[30, 33, 50]] = 1
    training = fit(dummy, Y)
    assert_array_equal(join(training, dummy).y, Y)
    with pytest.warns(UserWarning, match="from row 28 on.*may be chance"):
        assert_array_equal(join(training, dummy[28:60]).y, Y[:60])
    by_chance = np.r_[dummy[28:40], np.zeros((20, 1))]
    history = join(training, by_chance)
    assert history.start == 100 and np.isnan(history.y[100:]).all()


def test_a_row_count_is_the_training_sample_only_at_full_length():
    training = fit(np.zeros((60, 1)), Y[:60], "series")
    assert_array_equal(join(training, np.zeros((60, 1))).y, Y[:60])
    assert join(training, np.zeros((59, 1))).start == 60
    assert join(training, np.zeros((60, 1)), Y[40:][::-1]).start == 60


@pytest.mark.parametrize("stop", [30, 60, 100])
@pytest.mark.parametrize("shifted", [FRAME.shift(2), FRAME.shift(2).to_numpy(), X])
def test_rows_left_out_by_the_fit_are_left_out_again(shifted, stop):
    training = fit(shifted[:60], np.r_[np.nan, np.nan, Y[2:60]])
    history = join(training, shifted[:stop])
    assert history.start == 0
    expected = np.r_[Y[2], Y[2], Y[2:60], np.full(40, np.nan)][:stop]
    assert_array_equal(history.y[history.places], expected)
    assert join(training, shifted[60:]).start == 58


def test_training_rows_that_lost_their_dates_keep_their_order():
    training = fit(X[::-1], SERIES[::-1])
    history = join(training, X[::-1])
    assert_array_equal(history.X, X)
    assert_array_equal(history.y[history.places], Y[::-1])
    with pytest.warns(UserWarning, match="taken to be oldest first"):
        join(training, X[:5])


def test_one_long_closure_does_not_excuse_missing_weeks():
    days = pd.bdate_range("2001-01-01", "2008-10-31").drop(
        pd.bdate_range("2001-09-11", "2001-09-14")
    )
    returns = pd.Series(np.random.default_rng(0).normal(size=len(days)), days)
    training = read_training(returns[:"2008-10-03"], None, role="series", owner="Test")
    with pytest.warns(UserWarning, match="usual longest step"):
        extend(training, returns["2008-10-16":], None, owner="Test")
