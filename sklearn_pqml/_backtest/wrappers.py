"""The ARCH model inside pipelines and searches."""

from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._estimators.arch import PenalizedARCHRegressor, PenalizedARCHXRegressor
from .._estimators.search import PenalizedARCHCV

ARCH = PenalizedARCHRegressor | PenalizedARCHXRegressor


def last_step(estimator: Any) -> Any:
    while isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return estimator


def fitted_arch(estimator: Any, X: Any = None) -> tuple[ARCH, Any]:
    """The fitted model at the end of any wrappers, and X as it reaches that model."""
    while not isinstance(estimator, ARCH):
        if isinstance(estimator, Pipeline):
            # A slice of the pipeline would call a stateless last step unfitted.
            for _, step in estimator.steps[:-1]:
                if X is not None and step not in (None, "passthrough"):
                    X = step.transform(X)
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            if isinstance(estimator, PenalizedARCHCV):
                check_is_fitted(estimator)
            raise not_arch(estimator)
    estimator._check_fitted()
    return estimator, X


def not_arch(estimator: Any) -> ValueError:
    return ValueError(
        "Expected a model of the variance: a PenalizedARCHRegressor, a "
        "PenalizedARCHXRegressor, a PenalizedARCHCV of either, or a Pipeline that ends "
        f"in one of these; got {estimator!r:.80}."
    )
