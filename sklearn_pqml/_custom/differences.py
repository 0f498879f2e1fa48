"""Finite differences that stay inside the parameter space."""

from collections.abc import Callable

import numpy as np

from .._typing import Floats, Ints

# Returns -inf outside the parameter space.
Function = Callable[[Floats], Floats]


def slopes(
    function: Function, theta: Floats, index: Ints, step: Floats, lower: Floats
) -> Floats:
    """Derivatives of second-order accuracy, a column per parameter in `index`."""

    def moved(j: int, distance: float) -> Floats | None:
        point = theta.copy()
        point[j] += distance
        if point[j] < lower[j]:
            return None
        values = function(point)
        return values if np.isfinite(values).all() else None

    def slope(j: int) -> Floats:
        for size in step[j] * 0.125 ** np.arange(8):
            up, down = moved(j, size), moved(j, -size)
            if up is not None and down is not None:
                return (up - down) / (2 * size)
            near, h = (up, size) if down is None else (down, -size)
            if near is not None and (far := moved(j, 2 * h)) is not None:
                return (4 * (near - here) - (far - here)) / (2 * h)
        raise ValueError(
            f"The log-likelihood is -inf on both sides of parameter {j}, so it has no "
            "derivative there. It must be finite in a neighbourhood of the estimate."
        )

    here = function(theta)
    if not np.isfinite(here).all():
        raise ValueError(
            "The log-likelihood is -inf where its derivative is needed. It must be "
            "finite with any of the non-negative parameters at zero: list one that "
            "must stay positive, such as a variance, among the free ones."
        )
    return np.column_stack([slope(j) for j in index])


def settled(estimate: Callable[[float], Floats]) -> Floats | None:
    """A symmetric matrix at a step at which it does not depend on the step, if any.

    Rounding spoils short steps, truncation long ones, and a kink all of them.
    """
    found: dict[int, Floats] = {}

    def change(power: int) -> float:
        for each in {power, power + 1} - found.keys():
            found[each] = estimate(2.5e-4 * 4.0**each)
        least = np.abs(np.linalg.eigvalsh(found[power])).min()
        size = np.linalg.norm(found[power + 1] - found[power], 2)
        return float(size / least) if least > 0 else np.inf

    best = 0 if change(0) < 1e-3 else min(range(-2, 3), key=change)
    return found[best] if change(best) < 0.05 else None


def _natural_unit(rows: Floats) -> float:
    """A power of two near the size of the rows, less any large constant."""
    size = max(float(np.std(rows)), min(_spread(rows), 1.0)) or 1.0
    return float(np.exp2(np.round(np.log2(size))))


def calibrate(
    rows: Function, params: Floats, lower: Floats
) -> tuple[float, Floats, Floats]:
    """A unit for the rows, one for each parameter, and steps in those units.

    One unit of a parameter moves a row by about one unit. Units are powers of two, so
    that scaling by them is exact.
    """
    here = rows(params)
    unit = _natural_unit(here)
    size = max(_spread(here), unit)
    # The change in a row that balances rounding against truncation, in that unit.
    change = 2 * (np.finfo(float).eps * size / unit) ** (1 / 3)
    scale = np.where(params == 0, 1.0, np.abs(params))
    for j in range(len(params)):
        guess = scale[j]
        for _ in range(12):
            step = np.full(len(params), change * guess)
            slope = _spread(slopes(rows, params, np.array([j]), step, lower))
            if slope == 0:
                guess *= 1e3
                continue
            # A step can be too long to see the slope, so move by limited factors.
            factor = float(np.clip(unit / (slope * guess), 1e-3, 1e3))
            guess *= factor
            if 0.5 < factor < 2:
                scale[j] = guess
                break
    return unit, np.exp2(np.round(np.log2(scale))), np.full(len(params), change)


def _spread(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
