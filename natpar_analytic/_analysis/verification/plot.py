"""The picture of a verification."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from natpar_analytic._analysis.verification.findings import label

_EXACT, _BAND, _SIMULATED, _OUTSIDE = "#222222", "#d5dde5", "#0072b2", "#d55e00"

# Ratios are shown from zero to this. A point beyond is drawn on the edge.
_HIGHEST_RATIO = 2.5


def draw(curves: pd.DataFrame) -> Figure:
    """A row for each amount: its curves, and the ratio of the simulated one to the exact."""
    groups = list(curves.groupby(["view", "amount"], sort=False))
    figure = Figure(figsize=(9, 0.5 + 2.5 * len(groups)), layout="constrained")
    rows = figure.subplots(len(groups), 2, squeeze=False)
    for ((view, amount), curve), (left, right) in zip(groups, rows, strict=True):
        left.set_title(label(str(view), str(amount)).capitalize(), loc="left")
        _curves(left, curve)
        _ratios(right, curve[curve["expected"] > 0])
    figure.legend(*rows[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _curves(ax: Axes, curve: pd.DataFrame) -> None:
    level, expected, observed, lower, upper = _columns(curve)
    outside = (observed < lower) | (observed > upper)
    ax.fill_between(level, lower, upper, color=_BAND, label="Band of a correct simulation")
    ax.plot(level, expected, color=_EXACT, linewidth=1, label="Exact")
    ax.plot(level, observed, color=_SIMULATED, linestyle="--", label="Simulated")
    ax.plot(level[outside], observed[outside], "x", color=_OUTSIDE, label="Outside the band")
    ax.set(xlabel="Amount", ylabel="Chance of exceeding")
    if len(drawn := np.append(expected[expected > 0], observed[observed > 0])):
        ax.set(yscale="log", ylim=(drawn.min() / 3, min(3 * drawn.max(), 1.2)))


def _ratios(ax: Axes, curve: pd.DataFrame) -> None:
    if curve.empty:
        ax.set_axis_off()
        return
    _, expected, observed, lower, upper = _columns(curve)
    outside = (observed < lower) | (observed > upper)
    period, ratio = 1 / expected, np.minimum(observed / expected, _HIGHEST_RATIO)
    ax.fill_between(period, lower / expected, upper / expected, color=_BAND, edgecolor=_BAND)
    ax.axhline(1, color=_EXACT, linewidth=1)
    ax.plot(period, ratio, ".--", color=_SIMULATED, markersize=2)
    ax.plot(period[outside], ratio[outside], "x", color=_OUTSIDE, clip_on=False)
    ax.set(xscale="log", xlim=(period.min() / 2, max(2 * period.max(), 10 * period.min())))
    ax.set(xlabel="Exact return period", ylabel="Simulated / exact", ylim=(0, _HIGHEST_RATIO))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.tick_params(axis="x", which="minor", labelbottom=False)


def _columns(curve: pd.DataFrame) -> np.ndarray:
    return curve[["level", "expected", "observed", "lower", "upper"]].to_numpy().T
