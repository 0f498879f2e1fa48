"""The stored form of a model: a pickle of plain values, under a format version."""

from dataclasses import fields
from typing import Any, ClassVar

from sklearn.base import BaseEstimator

# Raise this whenever the pickled attributes change, and add a step to `_migrate` and
# a set of files to tests/stored.
FORMAT_VERSION = 1
_KEY = "_format_version"


class Storable(BaseEstimator):
    """Pickles without naming a private class, so that private code is free to move."""

    # Attributes that hold a dataclass, which is stored as a dict of its fields.
    _records: ClassVar[dict[str, type]] = {}

    def __getstate__(self) -> dict[str, Any]:
        state = {**super().__getstate__(), _KEY: FORMAT_VERSION}
        for name in self._records.keys() & state.keys():
            record = state[name]
            state[name] = {f.name: getattr(record, f.name) for f in fields(record)}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _migrate(dict(state), type(self).__name__)
        for name in self._records.keys() & state.keys():
            state[name] = self._records[name](**state[name])
        super().__setstate__(state)


def _migrate(state: dict[str, Any], owner: str) -> dict[str, Any]:
    version = state.pop(_KEY, FORMAT_VERSION)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This {owner} was stored in format version {version}, but this release of "
            f"sklearn_pqml reads versions up to {FORMAT_VERSION}. Upgrade sklearn_pqml "
            "to load it."
        )
    return state
