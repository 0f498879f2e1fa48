"""What the plots share. matplotlib is imported only when something is drawn."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:
    Axes = Any

DATA = "0.75"  # the grey of observations behind a model's curve
GUIDE: dict[str, Any] = {"color": "0.25", "linestyle": "--", "linewidth": 1}


def get_axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "sklearn_pqml.plotting needs matplotlib. Install it with: "
            "pip install matplotlib"
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def plain(text: Any) -> str:
    """The user's text, safe from mathtext and from legends, which hide `_names`."""
    text = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def has_drawn(ax: Axes, gid: str) -> bool:
    """Whether an earlier call drew the data that several models may share."""
    return any(artist.get_gid() == gid for artist in ax.get_children())


def label_time(ax: Axes, times: np.ndarray, zone: str | None) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    ax.margins(x=0.01)
    if times.dtype.kind != "M":
        ax.set_xlabel("Row")
        return
    locator = AutoDateLocator(zone, minticks=3, maxticks=9)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone))


def whole_ticks(ax: Axes) -> None:
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
