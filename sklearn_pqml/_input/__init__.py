"""A caller's data to ordered, checked float64 arrays, and back.

This layer knows nothing of the model, and never imports pandas or polars.
"""

from ._checks import check_variation
from ._covariates import unusable_covariates, warn_of_look_ahead
from ._history import History, append, join_history
from ._prices import log_returns
from ._read import (
    caller_index,
    date_order,
    read_block,
    read_future,
    read_returns,
    read_training,
)
from ._sample import Block, Sample
from ._table import widened

__all__ = [
    "Block",
    "History",
    "Sample",
    "append",
    "caller_index",
    "check_variation",
    "date_order",
    "join_history",
    "log_returns",
    "read_block",
    "read_future",
    "read_returns",
    "read_training",
    "unusable_covariates",
    "warn_of_look_ahead",
    "widened",
]
