"""Warnings that point at the user's own line."""

import sys
import warnings

# scikit-learn and joblib stand between the user and us in pipelines and searches.
_LIBRARIES = ("sklearn_pqml", "sklearn", "joblib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning from the nearest frame outside this package."""
    frame, level = sys._getframe(), 1
    while (
        frame.f_back is not None
        and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
