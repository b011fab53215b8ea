"""The paper's data figures: the library's curves, over the middle 95% of the repeats."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import natpar_analytic as npa
from validation.paper.case import BUDGET, DFS, MAIN_BETA, TAIL_RHO
from validation.paper.curves import Chart, Curve, Panel
from validation.paper.exact import Exact, risk
from validation.paper.printed import cells
from validation.paper.procedure import Repeat
from validation.paper.samples import Sample
from validation.simulator import Floats

_COLOURS = ("#0072b2", "#d55e00", "#009e73")  # Okabe and Ito's
_LABELS = {
    "sf": ("Amount", "Chance of exceeding it"),
    "return_level": ("Return period, years", "Return level"),
    "rho": ("Correlation ρ", "200-year margin"),
    "df": ("Coefficient of tail dependence", "200-year margin"),
}


def draw(
    number: int, chart: Chart, exact: Exact, repeats: Mapping[Curve, list[Floats]], path: Path
) -> None:
    others = _OTHER_PANELS.get(number, [])
    count = len(chart.panels) + len(others)
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(4.4 * columns, 3.3 * rows + 0.3), layout="constrained")
    figure.suptitle(f"Figure {number}. {chart.title}")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax, panel in zip(axes, chart.panels, strict=False):
        _panel(ax, panel, exact, repeats)
        if ax is axes[0] or count <= columns:
            ax.legend(fontsize=8)
    for ax, other in zip(axes[len(chart.panels) :], others, strict=True):
        other(ax)
    figure.savefig(path, dpi=90)


def _panel(ax: Axes, panel: Panel, exact: Exact, repeats: Mapping[Curve, list[Floats]]) -> None:
    groups = list(dict.fromkeys(curve.group for curve in panel.curves if curve.group))
    for curve in panel.curves:
        colour = _COLOURS[groups.index(curve.group)] if curve.group else "black"
        x = curve.x
        if panel.axes == "df":
            x = np.array([exact.tied("binary", TAIL_RHO, df).tail_dependence() for df in DFS])
        style = "--" if curve.amount == "overpayment" else "-"
        label = f"{curve.group} {curve.amount}".strip()
        ax.plot(x, curve.ask(exact), style, color=colour, label=label, linewidth=1.3)
        low, high = np.quantile(repeats[curve], [0.025, 0.975], axis=0)
        ax.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
        if curve.amount == "margin":
            printed = _printed_margins(11 if panel.axes == "df" else 10, curve.group)
            ax.plot(x, printed, "o", color=colour, label=f"{curve.group}, printed")
    ax.set(title=panel.title, xlabel=_LABELS[panel.axes][0], ylabel=_LABELS[panel.axes][1])
    if panel.axes == "sf":
        ax.set(yscale="log", ylim=(1e-4, 0.5))
    elif panel.axes == "return_level":
        ax.set(xscale="log")
    else:
        ax.axhline(0, color="grey", linewidth=0.8)


def _printed(table: int, row: str, column: str) -> list[float]:
    return [c.value for c in cells() if (c.table, c.column) == (table, column) and row in c.row]


def _printed_margins(table: int, design: str) -> Floats:
    shortfall = _printed(table, design, "shortfall 200")
    return np.subtract(shortfall, _printed(table, design, "overpayment 200"))


def _damage(ax: Axes) -> None:
    temperature = np.linspace(17, 30, 261)
    ax.plot(temperature, npa.PowerDamage(28, 20, 1.5)(temperature), color="black", label="curve")
    seasons = Repeat(0, 400).seasons()["R1"]
    ax.plot(seasons.index, seasons.damage, ".", color=_COLOURS[1], label="400 seasons, gated")
    ax.set(xlabel="Night minimum, °F", ylabel="Damage ratio", xlim=(17, 30))
    ax.legend(fontsize=8)


def _trade_off(ax: Axes) -> None:
    objective = npa.Objective(weight=0.8, budget=BUDGET)
    exponents = [1, 1.5, 2, 2.5, 3]
    table = npa.trade_off(risk("R1", MAIN_BETA), npa.Continuous(), objective, exponent=exponents)
    x, y = table["overpayment"].to_numpy(), table["shortfall"].to_numpy()
    ax.plot(x, y, ".-", color="black", label="exponents 1, 1.5, 2, 2.5 and 3")
    printed = [
        [
            _printed(6, f"R1 {penalty}", f"mean {side}")
            for penalty in ("tilted", "quadratic", "cubic")
        ]
        for side in ("overpayment", "shortfall")
    ]
    ax.plot(*printed, "o", color=_COLOURS[1], label="printed, for 1, 2 and 3")
    ax.set(title="The trade-off", xlabel="Mean overpayment", ylabel="Mean shortfall")
    ax.legend(fontsize=8)


def _scatter(df: float) -> Callable[[Axes], None]:
    def panel(ax: Axes) -> None:
        regions = Repeat(0, 4000).seasons((TAIL_RHO, df))
        x, y = (1 - Sample(regions[r].index).sf(regions[r].index) for r in ("R1", "R2"))
        ax.scatter(x, y, s=2, c=np.where(np.maximum(x, y) <= 0.05, _COLOURS[1], "#999999"))
        name = "Gaussian" if math.isinf(df) else f"Student, {df:g} df"
        ax.set(title=f"{name}: 4,000 seasons", xlabel="R1's quantile", ylabel="R2's quantile")

    return panel


_OTHER_PANELS: dict[int, list[Callable[[Axes], None]]] = {
    2: [_damage],
    7: [_trade_off],
    14: [_scatter(math.inf), _scatter(2)],
}
