"""Every kind of time index puts the rows in the same order."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from sklearn_pqml._input import caller_index, read_block, read_training

pytestmark = pytest.mark.filterwarnings("error")

# They span a year's end and a change of the clocks.
DAYS = pd.to_datetime(["2019-12-31", "2020-01-02", "2020-02-01", "2020-04-20"])
NEW_YORK = DAYS.tz_localize("America/New_York")
Y = np.array([1.0, -2.0, 3.0, -4.0])
SHUFFLE = [2, 0, 3, 1]
FORMATS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%d.%m.%Y", "%b %d, %Y"]
FORMATS += ["%d-%b-%Y", " %d %B %Y ", "%Y-%m-%dT%H:%M:%S.%f", "%m/%d/%Y %I:%M %p"]


def read(X, y=None):
    return read_training(X, y, role="auto", owner="Model")


def check_order(sample, zoned):
    assert_array_equal(sample.y, Y)
    assert_array_equal(sample.to_caller(sample.y, np.nan), Y[SHUFFLE])
    assert_array_equal(sample.from_caller(Y[SHUFFLE], "weights"), Y)
    assert_array_equal(sample.times, (NEW_YORK if zoned else DAYS).as_unit("us").asi8)
    assert sample.describe_row(3) == "2020-04-20"


@pytest.mark.parametrize(
    "index",
    [
        *(DAYS.as_unit(unit) for unit in ("s", "ms", "us", "ns")),
        *(DAYS.strftime(pattern) for pattern in FORMATS),
        DAYS.to_period("D"),
        pd.Index(DAYS.date),
        pd.Index(DAYS, dtype=object),
        pd.CategoricalIndex(DAYS),
        DAYS.strftime("%Y%m%d").astype(int),
        pd.MultiIndex.from_arrays([["SPY"] * 4, DAYS]),
    ],
)
def test_pandas_index(index):
    check_order(read(pd.Series(Y, index).iloc[SHUFFLE]), zoned=False)


@pytest.mark.parametrize(
    "index",
    [
        NEW_YORK,
        NEW_YORK.astype(str),
        pd.Index([pd.Timestamp(str(day)) for day in NEW_YORK], dtype=object),
    ],
)
def test_time_zones_and_mixed_offsets(index):
    check_order(read(pd.Series(Y, index).iloc[SHUFFLE]), zoned=True)


@pytest.mark.parametrize("dates", [DAYS, DAYS.date, DAYS.astype(str), NEW_YORK])
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_date_column(frame, dates):
    when = [dates[t] for t in SHUFFLE]
    zoned = dates is NEW_YORK
    if frame is pl.DataFrame and zoned:
        when = pl.Series(DAYS[SHUFFLE].to_numpy()).dt.replace_time_zone(str(dates.tz))
    check_order(read(frame({"when": when, "r": Y[SHUFFLE]})), zoned)
    X, y = frame({"when": when, "v": Y[SHUFFLE] ** 2}), Y[SHUFFLE]
    sample = read(X, y)
    check_order(sample, zoned)
    assert (sample.names, sample.n_features) == (("v",), 1)
    assert_array_equal(sample.X[:, 0], Y**2)
    assert_array_equal(np.argsort(caller_index(X, y)), sample.rows)


@pytest.mark.parametrize(
    ("labels", "last"),
    [
        (["2020-10", "2020-9"], "2020-10-01"),
        (["Jan 2020", "Dec 2019"], "2020-01-01"),
        (["2020Q2", "2019Q4"], "2020-04-01"),
        (["2020-01-01 1:00 PM", "2020-01-01 12:30 PM"], "2020-01-01 13:00:00"),
        (["2020-11-01 01:10-05:00", "2020-11-01 01:50-04:00"], "2020-11-01 01:10:00"),
        (["2500-01-01T00:00:00.5", "1500-01-01"], "2500-01-01 00:00:00.500000"),
    ],
)
def test_other_frequencies_as_text(labels, last):
    sample = read(pd.Series([1, 2], labels))
    assert (sample.y.tolist(), sample.describe_row(1)) == ([2, 1], last)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2020", "01/03/2020"], "ambiguous: '01/02/2020' could be day-first"),
        (["13/01/2020", "01/14/2020"], "'01/14/2020' in row 1 .* not written like"),
        (["2020-02-28", "2020-02-30"], "'2020-02-30' in row 1 of X does not exist"),
        (["12/31/19", "01/02/20"], "Cannot read '12/31/19'.*format="),
        (["3 mars 2020", "2 avril 2020"], "Cannot read '3 mars 2020'.*format="),
        (["Ticker", "2020-01-02"], "Cannot read 'Ticker'.*header"),
        (["2020-01-02;12", "2020-01-03;12"], "separator"),
        (["2020-01-02", "2020-01-03 00:00Z"], "that of row 0 has none"),
        (["2020-01-02", None], "Row 1 of X has no date"),
        (pd.to_datetime(["2020-01-02", None]), "Row 1 of X has no date"),
        (DAYS[[3, 3]], "rows 0 and 1 are both dated 2020-04-20"),
    ],
)
def test_dates_that_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        read(pd.Series([1, 2], labels))


@pytest.mark.parametrize("labels", [list("dcba"), [3, 2, 1, 0], [20200199, 1, 2, 3]])
def test_other_labels_leave_the_order_alone(labels):
    sample = read(pd.Series(Y, labels))
    assert sample.times is None and sample.rows is None


def test_two_sets_of_dates():
    frame = pd.DataFrame({"day": DAYS, "r": Y})
    assert_array_equal(read(frame.set_index("day", drop=False)).y, Y)
    with pytest.raises(ValueError, match="in column 'day' and in column 'paid'"):
        read(frame.assign(paid=DAYS))
    with pytest.raises(ValueError, match="in column 'day' and in the index"):
        read(frame.set_index(DAYS[::-1]))


@pytest.mark.parametrize("other", [NEW_YORK, DAYS.to_period("M")])
def test_kinds_of_dates_do_not_mix(other):
    with pytest.raises(ValueError, match="cannot be matched"):
        read(pd.DataFrame(Y**2, other), pd.Series(Y, DAYS))
    with pytest.raises(ValueError, match="cannot be matched"):
        read_block(pd.Series(Y, other), None, read(pd.Series(Y, DAYS)), owner="Model")


def test_caller_index():
    series = pd.Series(Y, DAYS[::-1])
    assert caller_index(np.ones((4, 1)), series) is series.index
    assert caller_index(Y, None) is None
    frame = pl.DataFrame({"day": list(DAYS.date), "r": Y})
    assert_array_equal(caller_index(frame, None), DAYS.to_numpy())


def test_a_fixed_offset_is_described_in_local_time():
    index = pd.to_datetime(["2020-04-20 00:00+09:00", "2020-04-17 00:00+09:00"])
    assert read(pd.Series([1, 2], index)).describe_row(1) == "2020-04-20"
