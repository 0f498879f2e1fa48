"""Losses, scorers and tests for forecasts of variance and of risk.

``predict`` returns variances, so scikit-learn's regression metrics, which compare it
with ``y``, mean nothing here. The scorers below are callables of ``(estimator, X, y)``:
pass them as ``scoring``.
"""

from ._comparison import compare, diebold_mariano
from ._risk import coverage_test, shortfall_test, traffic_light
from ._scores import _neg_quantile_loss, make_var_scorer, neg_qlike_scorer, qlike

__all__ = [
    "compare",
    "coverage_test",
    "diebold_mariano",
    "make_var_scorer",
    "neg_qlike_scorer",
    "qlike",
    "shortfall_test",
    "traffic_light",
]

# Stored scorers name this module.
for _name in (*__all__, _neg_quantile_loss.__name__):
    globals()[_name].__module__ = __name__
