"""A caller's data to ordered, checked float64 arrays, and back.

This layer knows nothing of the model, and never imports pandas or polars.
"""

from .checks import check_variation
from .covariates import unusable_covariates, warn_of_look_ahead
from .history import History, append, join_history
from .prices import log_returns
from .read import (
    caller_index,
    date_order,
    read_block,
    read_future,
    read_returns,
    read_training,
)
from .sample import Block, Sample
from .table import widened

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
