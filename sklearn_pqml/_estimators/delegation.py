"""How a search offers the attributes and methods of its best estimator."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, ClassVar

from sklearn.base import MetaEstimatorMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._storage import Storable
from .._summary import Summary, summarize
from .arch import PenalizedARCHRegressor, PenalizedARCHXRegressor
from .base import BasePenalized


def _delegated(name: str) -> Any:
    """The method `name` of the best estimator, where that estimator has one."""

    def is_offered(search: "Delegating") -> bool:
        estimator = vars(search).get("best_estimator_", search.estimator)
        return estimator is None or hasattr(estimator, name)

    template: Callable[..., Any] = getattr(PenalizedARCHXRegressor, name)

    @wraps(template)
    def method(search: "Delegating", *args: Any, **kwargs: Any) -> Any:
        check_is_fitted(search)
        result = getattr(search.best_estimator_, name)(*args, **kwargs)
        return search if result is search.best_estimator_ else result

    return available_if(is_offered)(method)


class Delegating(MetaEstimatorMixin, Storable):
    __metadata_request__predict: ClassVar[dict[str, bool]] = {"y": True}

    estimator: BasePenalized | None
    best_estimator_: BasePenalized
    _search_options: dict[str, Any]

    def summary(self, alpha: float = 0.05, kind: str = "sandwich") -> Summary:
        """Return a table of the chosen model, and of how it was chosen.

        Parameters
        ----------
        alpha : float, default=0.05
            The intervals have level ``1 - alpha``.
        kind : {"sandwich", "hessian", "opg"}, default="sandwich"
            As in ``cov_params``.

        Returns
        -------
        Summary
            It prints as text, and shows as HTML in a notebook.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHCV
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> X, returns, _ = make_arch_x(2000, random_state=0)
        >>> search = PenalizedARCHCV().fit(X, returns)
        >>> "lowest BIC on a grid of 100 values" in str(search.summary())
        True
        """
        check_is_fitted(self)
        return summarize(self.best_estimator_, alpha, kind, self)

    def __getattr__(self, name: str) -> Any:
        best = vars(self).get("best_estimator_")
        if best is not None and _is_fitted_attribute(name) and hasattr(best, name):
            return getattr(best, name)
        raise AttributeError(
            f"{type(self).__name__!r} object has no attribute {name!r}"
            + (", as it is not fitted" * (best is None and _is_fitted_attribute(name)))
        )

    def __dir__(self) -> Iterable[str]:
        best = vars(self).get("best_estimator_")
        fitted = filter(_is_fitted_attribute, vars(best) if best is not None else ())
        return sorted({*super().__dir__(), *fitted})

    def __sklearn_tags__(self) -> Tags:
        if isinstance(self.estimator, BasePenalized):
            return get_tags(self.estimator)
        tags = get_tags(PenalizedARCHRegressor())
        tags.input_tags.positive_only = True
        return tags


def _is_fitted_attribute(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


# Every public method of the estimators, but for fit and scikit-learn's own.
for _name in dir(PenalizedARCHXRegressor):
    if not (_name.startswith(("_", "fit", "set_")) or hasattr(Delegating, _name)):
        setattr(Delegating, _name, _delegated(_name))
