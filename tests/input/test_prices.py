"""log_returns, on prices as files and data frames hold them."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from sklearn_pqml._input import log_returns, read_training

pytestmark = pytest.mark.filterwarnings("error")

PRICES = [990.5, 1010.25, 1000.0]
RETURNS = 100 * np.log([1010.25 / 990.5, 1000 / 1010.25])
DAYS = pd.date_range("2020-04-17", periods=4, name="day")


@pytest.mark.parametrize(
    ("prices", "kind"),
    [
        (PRICES, np.ndarray),
        ([None, 990.5, np.nan, 1010.25, 1000], np.ndarray),
        (np.float32(PRICES), np.ndarray),
        (pd.Series(PRICES, dtype="Float64"), pd.Series),
        (pl.Series(PRICES), pl.Series),
    ],
)
def test_containers(prices, kind):
    returns = log_returns(prices)
    assert type(returns) is kind
    assert_allclose(np.asarray(returns), RETURNS, rtol=1e-12)


def test_series_keeps_its_index_and_name():
    prices = pd.Series([990.5, 1010.25, np.nan, 1000], DAYS, name="close")[::-1]
    before = prices.copy()
    expected = pd.Series(RETURNS, DAYS[[1, 3]], name="close")
    pd.testing.assert_series_equal(log_returns(prices), expected, check_freq=False)
    pd.testing.assert_series_equal(prices, before)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_each_column_skips_its_own_holidays(frame):
    columns = {"a": [1000.0, None, 1010.25, 990.5], "day": list(DAYS.date[::-1])}
    returns = log_returns(frame({**columns, "b": [*PRICES[::-1], None]}))
    assert type(returns) is frame and list(returns.columns) == ["a", "day", "b"]
    assert list(returns["day"]) == list(DAYS.date[1:])
    assert_allclose(returns["a"].to_numpy(), [RETURNS[0], np.nan, RETURNS[1]])
    assert_allclose(returns["b"].to_numpy(), [np.nan, *RETURNS])


@pytest.mark.parametrize(
    "text",
    [
        ["$990.50", "$1,010.25", "null", "$1000"],
        ["990,5", "1.010,25", ".", "1.000"],
        ["990,50 €", "1\xa0010,25 €", "", "1 000 €"],
        [" 990.5", "1'010.25", "#N/A", "1E3"],
        [990.5, "1010.25", None, 1000],
        ["99,050", "101,025", "-", "100,000"],  # either reading gives these returns
    ],
)
def test_text_whose_meaning_is_certain(text):
    assert_allclose(log_returns(pd.Series(text, DAYS)), RETURNS, rtol=1e-12)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ([18, 19, 20, -36.98], "-36.98 in prices at 2020-04-20"),
        (["$18", "$19", "$20", "-$36.98"], "-36.98 in prices at 2020-04-20"),
        ([18, 0, 20, 21], "found 0 in prices at 2020-04-18"),
        ([18, np.inf, 20, 21], "found inf"),
        ([18, None, None, None], "takes two prices, but found 1"),
        (
            ["998", "999", "1,001", "997"],
            "'1,001' in prices at 2020-04-19 is ambiguous",
        ),
        (["1.5", "1.6", "1,7", "1.8"], "Cannot read '1,7'"),
        (["1.5", "171.55K", "2", "3"], "Cannot read '171.55K'"),
        (["1.5%", "2%", "2%", "3%"], "Cannot read '1.5%'"),
        (["$1", "€2", "$2", "$3"], "several currencies"),
    ],
)
def test_prices_that_are_refused(prices, message):
    with pytest.raises(ValueError, match=message):
        log_returns(pd.Series(prices, DAYS))


@pytest.mark.parametrize(
    "prices",
    [pd.Series(PRICES, name="Close"), pl.Series("Close", PRICES), [*map(str, PRICES)]],
)
def test_a_column_without_its_dates_warns(prices):
    with pytest.warns(UserWarning, match="no dates.*newest first"):
        assert_allclose(np.asarray(log_returns(prices)), RETURNS)


FILES = {
    "dollars, newest first": "Date,Close\r\n04/20/2020,$1000.00\r\n"
    "04/17/2020,$1010.25\r\n04/09/2020,$990.50\r\n",
    "byte-order mark, thousands": '\ufeff"Date","Price"\n"20.04.2020","1,000.0"\n'
    '"17.04.2020","1,010.25"\n"09.04.2020","990.5"\n',
    "dots for holidays": "DATE,RATE\n2020-04-09,990.5\n2020-04-10,.\n"
    "2020-04-17,1010.25\n2020-04-20,1000\n",
    "mixed offsets": "Date,Close\n2020-03-06 00:00:00-05:00,990.5\n"
    "2020-03-09 00:00:00-04:00,1010.25\n2020-04-20 00:00:00-04:00,1000\n",
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
@pytest.mark.parametrize(
    "load", [pd.read_csv, lambda file: pd.read_csv(file, index_col=0), pl.read_csv]
)
def test_files_loaded_in_a_hurry(load, text):
    returns = log_returns(load(io.BytesIO(text.encode())))
    sample = read_training(returns, None, role="series", owner="Model")
    assert_allclose(sample.y, RETURNS, rtol=1e-12)
    assert sample.describe_row(1) == "2020-04-20"


def test_dates_in_digits_are_read_as_text_as_they_are_as_numbers():
    months, prices = ["202403", "202402", "202401", "202312"], [104.0, 103, 101, 100]
    expected = 100 * np.diff(np.log(prices[::-1]))
    series = pd.Series(prices, pd.Index(months, name="Date"))
    np.testing.assert_allclose(log_returns(series), expected)
    frame = series.rename("Close").reset_index()
    np.testing.assert_allclose(log_returns(frame)["Close"], expected)
    with pytest.raises(ValueError, match="seem to stand for dates"):
        log_returns(frame.assign(Date=["45371", "45370", "45369", "45366"]))
