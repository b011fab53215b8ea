"""The picture of a verification: its points, which the page also draws, and a Matplotlib figure."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from natpar_analytic._analysis.verification.subjects import label
from natpar_analytic._numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEGEND = ("Band if correct", "Exact", "Simulated", "Outside the band")
_EXACT, _BAND, _SIMULATED, _OUTSIDE = "#222222", "#d5dde5", "#0072b2", "#d55e00"

# A ratio beyond this is drawn as this.
_HIGHEST_RATIO = 3.0


class Panel(NamedTuple):
    """One plot against the amount. Each array has an entry for each `level` of the amount.

    The band runs from `lower` to `upper`, and keeps each value up to the next level. `outside` is
    where the simulation leaves it. A panel with `log_limits` has a log axis between them.
    """

    label: str
    level: Floats
    exact: Floats
    simulated: Floats
    lower: Floats
    upper: Floats
    outside: np.ndarray
    log_limits: tuple[float, float] | None = None


def panels(curves: "pd.DataFrame") -> Iterator[tuple[str, Panel, Panel | None]]:
    """Each amount's title, its curves, and their ratio unless the years are too few to show one."""
    for (view, amount), curve in curves.groupby(["view", "amount"], sort=False):
        columns = curve[["level", "expected", "observed", "lower", "upper"]].to_numpy().T
        level, exact, simulated, lower, upper = columns
        outside = (simulated < lower) | (simulated > upper)
        drawn = np.append(exact[exact > 0], simulated[simulated > 0])
        limits = (drawn.min() / 3, min(3 * drawn.max(), 1.2)) if len(drawn) else None
        chances = Panel(
            "Chance of exceeding", level, exact, simulated, lower, upper, outside, limits
        )
        yield label(str(view), str(amount)).capitalize(), chances, _ratios(chances)


def _ratios(chances: Panel) -> Panel | None:
    """The curves over the exact one, as far as the band is narrower than the plot, or is left."""
    possible = chances.exact > 0
    telling = possible & ((chances.upper <= _HIGHEST_RATIO * chances.exact) | chances.outside)
    if not telling.any():
        return None
    shown = possible & (chances.level <= chances.level[telling].max())
    curves = np.array([chances.exact, chances.simulated, chances.lower, chances.upper])[:, shown]
    exact, simulated, lower, upper = np.minimum(curves / curves[0], _HIGHEST_RATIO)
    level, outside = chances.level[shown], chances.outside[shown]
    return Panel("Simulated / exact", level, exact, simulated, lower, upper, outside)


def draw(curves: "pd.DataFrame") -> "Figure":
    """A row for each amount: its curves, and the ratio of the simulated one to the exact."""
    from matplotlib.figure import Figure

    rows = list(panels(curves))
    figure = Figure(figsize=(9, 0.5 + 2.5 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 2, squeeze=False)
    for (title, chances, ratios), (left, right) in zip(rows, grid, strict=True):
        left.set_title(title, loc="left")
        _draw_panel(left, chances)
        if ratios:
            _draw_panel(right, ratios)
        else:
            right.set_axis_off()
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _draw_panel(ax: "Axes", panel: Panel) -> None:
    level, outside, (band, exact, simulated, beyond) = panel.level, panel.outside, LEGEND
    ax.fill_between(level, panel.lower, panel.upper, color=_BAND, step="post", label=band)
    ax.plot(level, panel.exact, color=_EXACT, linewidth=1, label=exact)
    ax.plot(level, panel.simulated, color=_SIMULATED, linestyle="--", label=simulated)
    ax.plot(level[outside], panel.simulated[outside], "x", color=_OUTSIDE, label=beyond)
    ax.set(xlabel="Amount", ylabel=panel.label)
    if panel.log_limits:
        ax.set(yscale="log", ylim=panel.log_limits)
