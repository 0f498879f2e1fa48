"""A user's own likelihood, and calls of it that check what comes back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from .._arguments import MAX_COUNT
from .._typing import Floats


class Likelihood(ABC):
    """Base class of a model for :class:`PenalizedQMLE`.

    Write ``parameters``, ``start`` and ``loglik``. In all methods ``theta`` holds the
    free parameters and then the non-negative ones, and ``X`` and ``y`` are what was
    passed to the estimator. A subclass may also define:

    ``scores(theta, X, y)``
        The derivatives of ``loglik``: a row per value, a column per parameter.
    ``hessian(theta, X, y)``
        The matrix of second derivatives of the *sum* of ``loglik``.
    ``predict(theta, X, y)``
        What the estimator's ``predict`` returns; ``y`` may be None.

    Missing derivatives are finite differences, one-sided at the boundary. Given ones
    are compared with finite differences at the start, to catch gross errors.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_pqml import Likelihood, PenalizedQMLE
    >>> class Location(Likelihood):
    ...     def parameters(self, X, y):
    ...         return [], ["beta"]
    ...     def start(self, X, y):
    ...         return [max(y.mean(), 0.0)]
    ...     def loglik(self, theta, X, y):
    ...         return -0.5 * (y - theta[0]) ** 2
    >>> model = PenalizedQMLE(Location(), penalty="lasso", lam=0.5)
    >>> model.fit(None, np.array([1.0, 2.0, 3.0])).coef_.round(6)
    array([1.5])
    """

    @abstractmethod
    def parameters(self, X: Any, y: Any) -> tuple[Sequence[str], Sequence[str]]:
        """Return the names of the free parameters, and of the non-negative ones."""

    @abstractmethod
    def start(self, X: Any, y: Any) -> ArrayLike:
        """Return parameters at which ``loglik`` is finite."""

    @abstractmethod
    def loglik(self, theta: Floats, X: Any, y: Any) -> ArrayLike:
        """Return one value per scored row; ``-inf`` outside the parameter space."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


def call_checked(
    likelihood: Likelihood,
    method: str,
    params: Floats,
    X: Any,
    y: Any,
    shape: tuple[int, ...] | None,
) -> Floats:
    """Call `loglik`, `scores` or `hessian`; `shape` None stands for any row count."""
    where = f"{type(likelihood).__name__}.{method}"
    try:
        with np.errstate(all="ignore"):
            result = getattr(likelihood, method)(params.copy(), X, y)
    except Exception as error:
        raise ValueError(
            f"{where} raised {type(error).__name__}: {error} (at theta = {params}). "
            f"Outside the parameter space, loglik should return -inf.{_sparse_hint(X)}"
        ) from error
    values = np.asarray(result)
    if values.dtype.kind not in "fiu":
        raise ValueError(f"{where} must return real numbers, got {result!r:.60}.")
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:
        raise ValueError(
            f"{where} returned {values.dtype}, which has too few digits for "
            "derivatives. Compute in float64."
        )
    values = values.astype(float, copy=False)
    is_loglik = method == "loglik"
    if is_loglik and values.size == 1 and values.item() == -np.inf:
        return np.full(shape or 1, -np.inf)
    if values.shape != shape and (shape or values.ndim != 1 or not values.size):
        raise ValueError(
            f"{where} returned shape {values.shape}, but must return "
            + (f"shape {shape}." if shape else "one value per row, not their sum.")
        )
    if not np.all(values < np.inf if is_loglik else np.isfinite(values)):
        raise ValueError(
            f"{where} returned NaN or infinity at theta = {params}. Check the data "
            "for NaN. Outside the parameter space, loglik should return -inf."
        )
    return values


def call_on_data(likelihood: Likelihood, method: str, X: Any, y: Any) -> Any:
    try:
        return getattr(likelihood, method)(X, y)
    except Exception as error:
        hint = _sparse_hint(X)
        if y is None:
            hint += " y is None: to pass one series as y, call fit(None, y)."
        raise ValueError(
            f"{type(likelihood).__name__}.{method} raised {type(error).__name__}: "
            f"{error}.{hint}"
        ) from error


def _sparse_hint(X: Any) -> str:
    hint = " X is sparse: if the likelihood needs dense data, pass X.toarray()."
    return hint if issparse(X) else ""


def parameter_names(
    likelihood: Likelihood, X: Any, y: Any
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    groups = call_on_data(likelihood, "parameters", X, y)
    if (
        isinstance(groups, (tuple, list))
        and len(groups) == 2
        and all(np.ndim(group) == 1 for group in groups)
    ):
        names = [*groups[0], *groups[1]]
        is_text = all(isinstance(name, str) for name in names)
        if is_text and 0 < len(set(names)) == len(names) <= MAX_COUNT:
            return tuple(map(str, groups[0])), tuple(map(str, groups[1]))
    raise ValueError(
        f"{type(likelihood).__name__}.parameters must return two lists of distinct "
        f"names, the free and the non-negative ones, 1 to {MAX_COUNT:,} in all; got "
        f"{groups!r:.200}."
    )
