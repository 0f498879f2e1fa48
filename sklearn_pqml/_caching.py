"""Values that are computed once."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, Generic, ParamSpec, TypeVar

T = TypeVar("T")
P = ParamSpec("P")
_SCALARS = frozenset([type(None), bool, int, float, str])


class cached(Generic[T]):
    """functools.cached_property without its lock.

    Before Python 3.12 all instances share that lock, so threads would take turns.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            raise AttributeError(self.compute.__name__)
        value = vars(instance)[self.compute.__name__] = self.compute(instance)
        return value


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """Keeps recent results, for calls whose arguments are scalars or empty tuples.

    Other arguments can change, or be equal and yet differ, as (1,) and (True,) do.
    """
    with_memory: Callable[..., T] = lru_cache(maxsize=32, typed=True)(function)

    @wraps(function)
    def call(*args: P.args, **options: P.kwargs) -> T:
        for value in (*args, *options.values()):
            if type(value) not in _SCALARS and not (type(value) is tuple and not value):
                return function(*args, **options)
        return with_memory(*args, **options)

    return call
