"""The picture of a verification."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from natpar_analytic._analysis.verification.subjects import label

_EXACT, _BAND, _SIMULATED, _OUTSIDE = "#222222", "#d5dde5", "#0072b2", "#d55e00"

# A ratio beyond this is drawn as this.
_HIGHEST_RATIO = 3.0

_Draw = Callable[[Axes], None]


def rows(curves: pd.DataFrame) -> Iterator[tuple[str, _Draw, _Draw | None]]:
    """Each amount's title, what draws its curves, and what draws their ratio.

    The last is None if the years are too few to show a ratio.
    """
    for (view, amount), curve in curves.groupby(["view", "amount"], sort=False):
        possible = curve[curve["expected"] > 0]
        ratio = partial(_ratios, curve=possible) if _telling(possible).any() else None
        yield label(str(view), str(amount)).capitalize(), partial(_curves, curve=curve), ratio


def draw(curves: pd.DataFrame) -> Figure:
    """A row for each amount: its curves, and the ratio of the simulated one to the exact."""
    plots = list(rows(curves))
    figure = Figure(figsize=(9, 0.5 + 2.5 * len(plots)), layout="constrained")
    grid = figure.subplots(len(plots), 2, squeeze=False)
    for (title, absolute, relative), (left, right) in zip(plots, grid, strict=True):
        left.set_title(title, loc="left")
        absolute(left)
        (relative or Axes.set_axis_off)(right)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _curves(ax: Axes, curve: pd.DataFrame) -> None:
    level, expected, observed, lower, upper = _columns(curve)
    outside = (observed < lower) | (observed > upper)
    ax.fill_between(level, lower, upper, color=_BAND, step="post", label="Band if correct")
    ax.plot(level, expected, color=_EXACT, linewidth=1, label="Exact")
    ax.plot(level, observed, color=_SIMULATED, linestyle="--", label="Simulated")
    ax.plot(level[outside], observed[outside], "x", color=_OUTSIDE, label="Outside the band")
    ax.set(xlabel="Amount", ylabel="Chance of exceeding")
    if len(drawn := np.append(expected[expected > 0], observed[observed > 0])):
        ax.set(yscale="log", ylim=(drawn.min() / 3, min(3 * drawn.max(), 1.2)))


def _ratios(ax: Axes, curve: pd.DataFrame) -> None:
    level, expected, observed, lower, upper = _columns(curve)
    outside = (observed < lower) | (observed > upper)
    shown = level <= level[_telling(curve)].max()
    ratio = np.minimum(observed / expected, _HIGHEST_RATIO)
    low, high = (np.minimum(edge / expected, _HIGHEST_RATIO)[shown] for edge in (lower, upper))
    ax.fill_between(level[shown], low, high, color=_BAND, step="post")
    ax.axhline(1, color=_EXACT, linewidth=1)
    ax.plot(level[shown], ratio[shown], color=_SIMULATED, linestyle="--")
    ax.plot(level[outside], ratio[outside], "x", color=_OUTSIDE)
    ax.set(xlabel="Amount", ylabel="Simulated / exact")


def _telling(curve: pd.DataFrame) -> np.ndarray:
    """Where the years are enough for the band to be narrower than the plot, or it is left."""
    _, expected, observed, lower, upper = _columns(curve)
    return (upper <= _HIGHEST_RATIO * expected) | (observed < lower) | (observed > upper)


def _columns(curve: pd.DataFrame) -> np.ndarray:
    return curve[["level", "expected", "observed", "lower", "upper"]].to_numpy().T
