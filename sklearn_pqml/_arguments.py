"""Checks of hyperparameters and arguments, with messages that say what is allowed."""

import math
from collections.abc import Callable, Collection, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

MAX_COUNT = 10_000  # of terms, and of grid points
MAX_VALUES = 10**9  # that are simulated


def is_integer(value: Any) -> bool:
    return isinstance(value, (int, Integral)) and not isinstance(value, bool)


def is_list(value: Any) -> bool:
    """Whether it holds several items, as text and 0-d arrays do not."""
    is_single = isinstance(value, (str, bytes)) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Collection) and not is_single


def size_of(items: Collection[Any]) -> int:
    """`len`, which itself overflows on a range such as range(10**30)."""
    if isinstance(items, range):
        return max(0, -((items.start - items.stop) // items.step))
    return len(items)


def check_size(name: str, value: Any, high: int = MAX_COUNT) -> None:
    """Refuse a collection that is too long, before anything runs through it."""
    if is_list(value) and size_of(value) > high:
        raise ValueError(
            f"{name} may hold at most {high:,} values, got {size_of(value):,}."
        )


def unmasked(values: Any) -> Any:
    """A masked array as a plain one with NaN where it is masked; all else as it is.

    NumPy's own conversions drop the mask, and so use the values that it hides.
    """
    if not isinstance(values, np.ma.MaskedArray):
        return values
    if values.dtype.names or not np.ma.is_masked(values):
        return values.data
    dtype = np.float64 if values.dtype.kind in "fiub" else object
    return np.where(values.mask, np.nan, values.data.astype(dtype))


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


def make_generator(random_state: Any) -> np.random.Generator:
    """A Generator, which draws faster than the RandomState that may seed it."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    if is_integer(random_state) and random_state >= 0:
        return np.random.default_rng(random_state)
    if random_state is None or isinstance(random_state, np.random.RandomState):
        seed = check_random_state(random_state).randint(2**32, size=4, dtype=np.uint32)
        return np.random.default_rng(seed)
    raise ValueError(
        "random_state must be None, an integer of at least 0, a RandomState or a "
        f"Generator, got {random_state!r}."
    )


def listed(items: Sequence[Any], show: Callable[[Any], str] = repr) -> str:
    """The first few items, for a message."""
    shown = ", ".join(show(item) for item in items[:8])
    return shown + (f" and {len(items) - 8} more" if len(items) > 8 else "")


def term_positions(name: str, wanted: Any, offered: tuple[str, ...]) -> list[int]:
    """Where each of the `wanted` term names stands among those `offered`."""
    if not is_list(wanted):
        raise ValueError(
            f"{name} must be a list of term names, such as ['lag_1'], got {wanted!r}."
        )
    check_size(name, wanted)
    position = {term: j for j, term in enumerate(offered)}
    unknown = [t for t in wanted if not isinstance(t, str) or t not in position]
    if unknown:
        raise ValueError(
            f"{name} names {listed(unknown)}, which the model does not offer. Its "
            f"terms are: {listed(offered) or 'none'}."
        )
    return [position[term] for term in wanted]
