"""Fitted estimators of format version 1, in the form of version 2."""

import numpy as np

from .._arch.terms import Filter, Series
from .._storage import State

# The filter of each kind of term in version 1, and its series unless the source says.
_KINDS = {
    0: (Filter.LAG, None),
    1: (Filter.WINDOW, None),
    2: (Filter.LAG, Series.LEVEL),
    3: (Filter.LAG, Series.COVARIATE),
}


def design_from_v1(state: State) -> State:
    """A term was a kind, a source and a lag."""
    design, rows = dict(state["_design"]), []
    for kind, source, span in design.pop("table").tolist():
        each, series = _KINDS[kind]
        rows.append(
            (source, each, 0, span) if series is None else (series, each, source, span)
        )
    return design | {
        "terms": {
            "names": tuple(state["term_names_"]),
            "table": np.array(rows, dtype=np.intp).reshape(-1, 4),
            "halflives": np.zeros(len(rows)),
        }
    }
