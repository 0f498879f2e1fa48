"""Penalty functions p(beta; lam) of a non-negative coefficient."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import check_choice, check_real, check_size, term_positions, unmasked
from ._storage import Storable
from ._typing import Floats

Weights = ArrayLike | Mapping[str, float] | str | None
Shape = tuple[float, float, float]
_METHODS = ("value", "derivative", "second_derivative")


class Penalty(Storable, ABC):
    """Base class of penalties: subclass it and write its three methods.

    Each takes an array of coefficients ``beta >= 0`` and a number ``lam``, and
    returns an array like ``beta``. Derivatives are from the right at zero. Exact zeros
    need a derivative at zero that is positive and grows with ``lam``. A term whose
    ``lam`` is zero is never penalized.

    Parameters
    ----------
    weights : array-like, mapping, "adaptive" or None, default=None
        Term ``j`` is penalized by ``p(beta_j; weights[j] * lam)``. An array has one
        weight per term; a mapping is from term names, and the rest get 1;
        ``"adaptive"`` is one over the unit-free QMLE. Weight 0 leaves a term
        unpenalized, and weight ``inf`` keeps it out. The estimator applies the
        weights: the three methods know nothing of them.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_pqml import Penalty
    >>> class Logarithmic(Penalty):
    ...     def value(self, beta, lam):
    ...         return lam * np.log1p(beta)
    ...     def derivative(self, beta, lam):
    ...         return lam / (1 + beta)
    ...     def second_derivative(self, beta, lam):
    ...         return -lam / (1 + beta) ** 2
    >>> Logarithmic().derivative(np.array([0.0, 1.0]), 0.5)
    array([0.5 , 0.25])
    """

    def __init__(self, weights: Weights = None) -> None:
        self.weights = weights

    @abstractmethod
    def value(self, beta: ArrayLike, lam: ArrayLike) -> Floats:
        """Return ``p(beta; lam)``."""

    @abstractmethod
    def derivative(self, beta: ArrayLike, lam: ArrayLike) -> Floats:
        """Return the derivative of ``p`` in ``beta``."""

    @abstractmethod
    def second_derivative(self, beta: ArrayLike, lam: ArrayLike) -> Floats:
        """Return the second derivative of ``p`` in ``beta``."""


class _Piecewise(Penalty):
    """p' is height * lam up to plateau * lam, then falls linearly to 0 at end * lam."""

    @abstractmethod
    def _shape(self) -> Shape:
        """The height, the plateau and the end."""

    def _evaluate(self, beta: ArrayLike, lam: ArrayLike, order: int) -> Floats:
        b, level = np.broadcast_arrays(
            np.asarray(unmasked(beta), float), np.asarray(unmasked(lam), float)
        )
        if not (np.all(b >= 0) and np.all(level >= 0)):
            raise ValueError("A penalty is defined for beta >= 0 and lam >= 0 only.")
        height, plateau, end = self._shape()
        top = height * level
        if plateau == np.inf:
            return (top * b, top, 0 * top)[order]
        rate = height / (end - plateau)
        flat = np.minimum(b, plateau * level)
        falling = np.minimum(b, end * level) - flat
        if order == 0:
            return top * (flat + falling) - rate * falling**2 / 2
        if order == 1:
            return np.where(b < end * level, top - rate * falling, 0.0)[()]
        is_falling = ((b > flat) | (plateau == 0)) & (b < end * level)
        return np.where(is_falling, -rate, 0.0)[()]

    def value(self, beta: ArrayLike, lam: ArrayLike) -> Floats:
        """Return ``p(beta; lam)``."""
        return self._evaluate(beta, lam, 0)

    def derivative(self, beta: ArrayLike, lam: ArrayLike) -> Floats:
        """Return the derivative of ``p`` in ``beta``, from the right at zero."""
        return self._evaluate(beta, lam, 1)

    def second_derivative(self, beta: ArrayLike, lam: ArrayLike) -> Floats:
        """Return the second derivative of ``p`` in ``beta``, from the right at zero."""
        return self._evaluate(beta, lam, 2)


class LASSO(_Piecewise):
    """The penalty ``lam * beta``.

    It shrinks large coefficients too, so its estimates are biased unless the selected
    terms are refitted.

    Parameters
    ----------
    weights : array-like, mapping, "adaptive" or None, default=None
        A factor on ``lam`` for each term; see :class:`Penalty`.

    Examples
    --------
    >>> from sklearn_pqml import LASSO
    >>> LASSO().value([0.0, 0.5, 4.0], lam=1.0)
    array([0. , 0.5, 4. ])
    """

    def _shape(self) -> Shape:
        return 1.0, np.inf, np.inf


class SCAD(_Piecewise):
    """The smoothly clipped absolute deviation penalty of Fan and Li (2001).

    Its derivative is ``lam`` up to ``beta = lam`` and falls linearly to zero at
    ``beta = a * lam``, so large coefficients are not shrunk.

    Parameters
    ----------
    a : float, default=3.7
        Where the penalty levels off, in units of ``lam``. Above 2.
    weights : array-like, mapping, "adaptive" or None, default=None
        A factor on ``lam`` for each term; see :class:`Penalty`.

    Examples
    --------
    >>> from sklearn_pqml import SCAD
    >>> SCAD().value([0.0, 0.5, 4.0], lam=1.0)
    array([0.  , 0.5 , 2.35])
    """

    def __init__(self, a: float = 3.7, weights: Weights = None) -> None:
        self.a = a
        self.weights = weights

    def _shape(self) -> Shape:
        return 1.0, 1.0, check_real("The parameter a of SCAD", self.a, 2)


class HardThreshold(_Piecewise):
    """The penalty ``lam**2 - (lam - beta)**2`` below ``lam``, and ``lam**2`` above.

    In a location model with unit variance, the local maximum next to the QMLE cuts at
    ``lam``, but the global maximum, which the estimators return, cuts at
    ``sqrt(2) * lam``.

    Parameters
    ----------
    weights : array-like, mapping, "adaptive" or None, default=None
        A factor on ``lam`` for each term; see :class:`Penalty`.

    Examples
    --------
    >>> from sklearn_pqml import HardThreshold
    >>> HardThreshold().value([0.0, 0.5, 4.0], lam=1.0)
    array([0.  , 0.75, 1.  ])
    """

    def _shape(self) -> Shape:
        return 2.0, 0.0, 1.0


class MCP(_Piecewise):
    """The minimax concave penalty.

    Its derivative falls linearly from ``lam`` at zero to zero at ``gamma * lam``.

    Parameters
    ----------
    gamma : float, default=3.0
        Where the penalty levels off, in units of ``lam``. Above 1.
    weights : array-like, mapping, "adaptive" or None, default=None
        A factor on ``lam`` for each term; see :class:`Penalty`.

    Examples
    --------
    >>> from sklearn_pqml import MCP
    >>> MCP().value([0.0, 1.5, 4.0], lam=1.0)
    array([0.   , 1.125, 1.5  ])
    """

    def __init__(self, gamma: float = 3.0, weights: Weights = None) -> None:
        self.gamma = gamma
        self.weights = weights

    def _shape(self) -> Shape:
        return 1.0, 0.0, check_real("The parameter gamma of MCP", self.gamma, 1)


_BY_NAME: dict[str, Callable[[], Penalty]] = {
    "lasso": LASSO,
    "scad": SCAD,
    "hard": HardThreshold,
    "mcp": MCP,
}


def as_penalty(penalty: Any) -> Penalty:
    if isinstance(penalty, Penalty):
        return penalty
    return _BY_NAME[check_choice("penalty", penalty, _BY_NAME, "a Penalty instance")]()


def solver_form(penalty: Penalty) -> Shape | Callable[[Floats, float, int], Floats]:
    """The shape that compiled code evaluates, or else a call to the user's methods."""
    if isinstance(penalty, _Piecewise) and all(
        getattr(type(penalty), name) is getattr(_Piecewise, name) for name in _METHODS
    ):
        return penalty._shape()
    return partial(_call_checked, penalty)


def _call_checked(penalty: Penalty, beta: Floats, lam: float, order: int) -> Floats:
    result = np.asarray(getattr(penalty, _METHODS[order])(beta, lam), dtype=float)
    if result.shape not in ((), beta.shape):
        fault = f"shape {result.shape} for coefficients of shape {beta.shape}"
    elif not np.isfinite(result).all():
        fault = f"NaN or infinity at lam={lam:g}"
    else:
        return result
    raise ValueError(
        f"{type(penalty).__name__}.{_METHODS[order]} returned {fault}. It must return "
        "one finite number per coefficient, at zero too."
    )


def term_weights(penalty: Penalty, names: tuple[str, ...]) -> Floats | None:
    """A weight per term, or None if they are adaptive and so need the data."""
    given = getattr(penalty, "weights", None)
    weights = np.ones(len(names))
    if given is None:
        return weights
    if isinstance(given, str):
        check_choice("weights", given, ["adaptive"], "an array or a mapping")
        return None
    places: Any = slice(None)
    # A pandas Series labelled by term names is a mapping too.
    if isinstance(given, Mapping) or (
        hasattr(given, "keys") and any(isinstance(key, str) for key in dict(given))
    ):
        places = term_positions("weights", list(dict(given)), names)
        given = list(dict(given).values())
    check_size("weights", given)
    try:
        values = np.asarray(unmasked(given), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"weights must be numbers, got {given!r}.") from error
    if values.shape != weights[places].shape:
        raise ValueError(
            f"weights has shape {values.shape}, but the model has {len(names)} terms. "
            "Give one weight per term, or a mapping from term names."
        )
    weights[places] = values
    if not np.all(weights >= 0):
        j = int(np.argmin(weights >= 0))
        raise ValueError(
            f"weights must not be negative or NaN, got {weights[j]} for {names[j]!r}."
        )
    return weights
