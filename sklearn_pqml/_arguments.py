"""Checks of hyperparameters and arguments, with messages that say what is allowed."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

MAX_COUNT = 10_000  # of terms, and of grid points


def is_integer(value: Any) -> bool:
    return isinstance(value, (int, Integral)) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    """Whether it holds several items, as text and 0-d arrays do not."""
    is_single = isinstance(value, (str, bytes)) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Collection) and not is_single


def check_integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    if not is_integer(value) or value < low or (high is not None and value > high):
        rule = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise ValueError(f"{name} must be an integer {rule}, got {value!r}.")
    return int(value)


def check_real(
    name: str, value: Any, low: float, high: float = math.inf, *, closed: bool = False
) -> float:
    """A finite number in (low, high), or in [low, high) if `closed`."""
    is_real = isinstance(value, (float, Real)) and not isinstance(value, bool)
    if not (is_real and (low < value or (closed and low == value)) and value < high):
        rule = f"of at least {low:g}" if closed else f"above {low:g}"
        rule += f" and below {high:g}" if high < math.inf else ""
        raise ValueError(f"{name} must be a finite number {rule}, got {value!r}.")
    return float(value)


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise ValueError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def check_choice(
    name: str, value: Any, choices: Collection[str], also: str = ""
) -> str:
    if not isinstance(value, str) or value not in choices:
        allowed = ", ".join(map(repr, choices)) + (f" or {also}" if also else "")
        raise ValueError(f"{name} must be one of {allowed}, got {value!r}.")
    return value


def check_n_jobs(value: Any) -> None:
    if value is not None and (not is_integer(value) or value == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer, got {value!r}.")


def check_verbose(value: Any) -> bool:
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    return check_integer("verbose", value, 0) > 0


def listed(names: Collection[Any], most: int = 8) -> str:
    """A few names, for a message."""
    shown = ", ".join(
        repr(str(name)) for name, _ in zip(names, range(most), strict=False)
    )
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def term_positions(name: str, wanted: Any, offered: tuple[str, ...]) -> list[int]:
    """Where each of the `wanted` term names stands among those `offered`."""
    if not is_list(wanted):
        raise ValueError(
            f"{name} must be a list of term names, such as ['lag_1'], got {wanted!r}."
        )
    position = {term: j for j, term in enumerate(offered)}
    unknown = [t for t in wanted if not isinstance(t, str) or t not in position]
    if unknown:
        raise ValueError(
            f"{name} names {listed(unknown)}, which the model does not offer. Its "
            f"terms are: {listed(offered) or 'none'}."
        )
    return [position[term] for term in wanted]
