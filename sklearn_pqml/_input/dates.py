"""Any kind of time index, as microseconds since 1970."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from numbers import Real
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from .._typing import Ints
from .date_text import looks_like_date, parse_dates

Instants = NDArray[np.int64]
# The columns that a fit took for values, which settles what a few rows cannot.
Known = tuple[str, ...] | None

# The kinds of dates, as messages name them. Two kinds cannot be compared.
PLAIN = "dates without a time zone"
ZONED = "dates with a time zone"
PERIODS = "periods"

DAY = 86_400_000_000
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)


class Dates(NamedTuple):
    """The date of each row, in the caller's order."""

    times: Instants  # UTC, if there is a time zone
    kind: str = PLAIN
    # Messages show local time. A zone's name spares converting every row to it.
    zone: str | None = None
    local_times: Instants | None = None  # if there are only UTC offsets
    unit: str | None = None  # pandas' resolution, or its frequency of periods
    name: str | None = None  # of the index or the column

    def moment(self, row: int) -> datetime:
        """The date of a row, with its zone if it has one."""
        time = _EPOCH + int(self.times[row]) * _MICROSECOND
        if self.kind != ZONED:
            return time
        zone: tzinfo = timezone.utc
        if self.zone is not None:
            zone = ZoneInfo(self.zone)
        elif self.local_times is not None:
            zone = timezone(int(self.local_times[row] - self.times[row]) * _MICROSECOND)
        return time.replace(tzinfo=timezone.utc).astimezone(zone)

    def clock_times(self) -> Instants:
        """The local time of each row; slow for a named zone."""
        if self.zone is None:
            return self.times if self.local_times is None else self.local_times
        return _clock_times([self.moment(row) for row in range(len(self.times))])

    def describe(self, row: int) -> str:
        time = int(self.take(np.array([row])).clock_times()[0])
        unit = "D" if time % DAY == 0 else "s" if time % 1_000_000 == 0 else "us"
        return str(np.datetime64(time, "us").astype(f"M8[{unit}]")).replace("T", " ")

    def take(self, rows: slice | Ints) -> "Dates":
        local_times = None if self.local_times is None else self.local_times[rows]
        return self._replace(times=self.times[rows], local_times=local_times)


def is_from(library: str, data: object, *classes: str) -> bool:
    """Like isinstance, for a library that need not be installed or imported."""
    module = sys.modules.get(library)
    return module is not None and any(
        isinstance(data, getattr(module, name)) for name in classes
    )


def read_dates(labels: Any, name: str) -> Dates | None:
    """Read a pandas index, or a data frame's column; None unless it is dates."""
    if is_from("polars", labels, "Series"):
        return _from_polars(labels, name)
    if is_from("pyarrow", labels, "Array", "ChunkedArray"):
        return _from_arrow(labels, name)
    dtype = labels.dtype
    if dtype.kind == "M":
        return _from_pandas(labels, name)
    if is_from("pandas", dtype, "PeriodDtype"):
        starts = labels.array.to_timestamp().to_numpy()
        times = _from_datetime64(starts, name).times
        return Dates(times, PERIODS, unit=labels.array.freqstr)
    if is_from("pandas", labels, "MultiIndex"):
        levels = map(labels.get_level_values, range(labels.nlevels))
        return next(filter(None, (read_dates(each, name) for each in levels)), None)
    if dtype.kind in "OU":
        return _from_objects(labels.tolist(), name)
    return None


def read_index(index: Any, name: str) -> Dates | None:
    """Read a pandas index, in which a label such as 20200420 is a date too."""
    if index.dtype.kind not in "iuf":
        return read_dates(index, name)
    return (
        None if is_from("pandas", index, "RangeIndex") else _from_numbers(index, name)
    )


def read_column(column: Any, label: str, name: str, known: Known) -> Dates | None:
    """Read a data frame's column, in which 20200420 is a date or perhaps a volume."""
    if is_from("polars", column, "Series"):
        is_number = column.dtype.is_numeric()
    elif is_from("pyarrow", column, "Array", "ChunkedArray"):
        is_number = str(column.type).startswith(("int", "uint", "float", "double"))
    else:
        is_number = column.dtype.kind in "iuf"
    if not is_number:
        return read_dates(column, name)
    if known is not None:
        return None if label in known else _from_numbers(column, name)
    if (dates := _from_numbers(column, name)) is None:
        return None
    # About one volume in 27 of that size is a valid date; five in a row are not.
    is_named = re.search("(?<![a-z])date", label.lower())
    return dates if is_named or len(np.unique(dates.times)) >= 5 else None


def time_order(dates: Dates, name: str) -> Ints | None:
    """The positions that put the rows oldest first; None if they already are."""
    times = dates.times
    if (times[1:] > times[:-1]).all():
        return None
    order = np.argsort(times, kind="stable")
    repeats = np.flatnonzero(np.diff(times[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ValueError(
            f"Repeated dates in {name}: rows {first} and {second} are both dated "
            f"{dates.describe(first)}. Keep one row per date (times are compared to "
            "the microsecond), and pass one series at a time."
        )
    return order


def _from_numbers(labels: Any, name: str) -> Dates | None:
    def is_day(value: Any) -> bool:
        is_number = isinstance(value, Real)
        return is_number and 1800_01_01 <= value <= 2200_01_01 and value % 1 == 0

    days = np.asarray(labels)
    if not len(days) or not all(map(is_day, days)):
        return None
    try:
        return _from_datetimes(parse_dates([str(int(day)) for day in days], name), name)
    except ValueError:
        return None


def _from_pandas(labels: Any, name: str) -> Dates:
    if isinstance(labels.dtype, np.dtype):
        return _from_datetime64(labels.values, name)
    index = sys.modules["pandas"].DatetimeIndex(labels)
    if index.tz is None:
        return _from_datetime64(index.values, name)
    dates = _from_datetime64(index.tz_convert(None).values, name)
    # zoneinfo calls the name a key and pytz a zone; dateutil shows only its file.
    zone = getattr(index.tz, "key", None) or getattr(index.tz, "zone", None)
    zone = zone or repr(index.tz).rstrip("')").partition("zoneinfo/")[2]
    return _in_zone(dates, zone, lambda: index.tz_localize(None).values)


def _from_polars(column: Any, name: str) -> Dates | None:
    if is_from("polars", column.dtype, "String", "Categorical", "Enum", "Object"):
        return _from_objects(column.to_list(), name)
    if not is_from("polars", column.dtype, "Date", "Datetime"):
        return None
    dates = _from_datetime64(column.to_numpy(), name)
    if (zone := getattr(column.dtype, "time_zone", None)) is None:
        return dates
    return _in_zone(dates, zone, lambda: column.dt.replace_time_zone(None).to_numpy())


def _from_arrow(column: Any, name: str) -> Dates | None:
    if not str(column.type).startswith(("timestamp", "date")):
        return _from_objects(column.to_pylist(), name)
    dates = _from_datetime64(np.asarray(column), name)
    if (zone := getattr(column.type, "tz", None)) is None:
        return dates
    return _in_zone(dates, zone, lambda: _clock_times(column.to_pylist()))


def _in_zone(utc: Dates, zone: str, clock: Callable[[], np.ndarray]) -> Dates:
    """Keep the zone's name, or the local times if Python knows no such zone."""
    if zone:
        with suppress(ZoneInfoNotFoundError, ValueError):
            return utc._replace(kind=ZONED, zone=ZoneInfo(zone).key)
    return utc._replace(kind=ZONED, local_times=clock().astype("M8[us]").view(np.int64))


def _from_objects(labels: list[Any], name: str) -> Dates | None:
    # Headers and footers may surround the dates, so look in several places.
    probes = labels[:: max(1, len(labels) // 8)] + labels[-1:]
    if not any(isinstance(each, date) or looks_like_date(each) for each in probes):
        return None
    for row, label in enumerate(labels):
        if not isinstance(label, (str, date)) or label != label or label == "":
            raise _missing_date(row, name)
    if not all(isinstance(label, date) for label in labels):
        labels = parse_dates([str(label) for label in labels], name)
    return _from_datetimes(labels, name)


def _from_datetimes(labels: Sequence[date], name: str) -> Dates:
    moments = [
        each if isinstance(each, datetime) else datetime(*each.timetuple()[:3])
        for each in labels
    ]
    local_times = _clock_times(moments)
    offsets = [each.utcoffset() for each in moments]
    shifts = [offset // _MICROSECOND for offset in offsets if offset is not None]
    if not shifts:
        return Dates(local_times)
    if len(shifts) < len(offsets):
        raise ValueError(
            f"Some dates of {name} have a time zone, but that of row "
            f"{offsets.index(None)} has none. Give one to all of them or to none."
        )
    times = local_times - np.array(shifts, dtype=np.int64)
    return Dates(times, ZONED, None, local_times)


def _clock_times(moments: Sequence[datetime]) -> Instants:
    clock = [(each.replace(tzinfo=None) - _EPOCH) // _MICROSECOND for each in moments]
    return np.array(clock, dtype=np.int64)


def _from_datetime64(values: NDArray[np.datetime64], name: str) -> Dates:
    ticks = values.view(np.int64)
    if ticks.size and ticks.min() == -(2**63):  # NaT
        raise _missing_date(int(ticks.argmin()), name)
    # Integer arithmetic is several times quicker than a cast between units.
    unit = np.datetime_data(values.dtype)[0]
    if unit == "ns":
        return Dates(ticks // 1000, unit=unit)
    factor = {"us": 1, "ms": 1000, "s": 1_000_000, "D": DAY}[unit]
    return Dates(ticks * factor, unit=unit)


def _missing_date(row: int, name: str) -> ValueError:
    return ValueError(f"Row {row} of {name} has no date. Drop that row, or date it.")
