"""Repeat the paper's procedure, ask the library the same questions, and write both out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from validation.paper.case import measure
from validation.paper.compare import Comparison, follow_up
from validation.paper.curves import Chart, Curve, charts
from validation.paper.drawing import draw
from validation.paper.exact import Exact
from validation.paper.findings import findings, note
from validation.paper.page import page, summary, write_cells
from validation.paper.printed import Cell, cells
from validation.paper.procedure import Repeat
from validation.simulator import Floats

# The range of 199 repeats holds a further one with chance 99%, and that of 19 with 90%.
REPEATS, QUICK_REPEATS = 199, 19
# So many further repeats as far out as a printed cell fix its rarity to about a third.
_ENOUGH = 10
# Finer than a plotted line, and reachable beside the jumps of a binary book.
_PLOT_RTOL = 1e-2
_LAST_SINGLE_TABLE, _LAST_SINGLE_FIGURE = 6, 7


def run(out: Path, quick: bool) -> bool:
    """Write paper.md, paper.csv and the figures into `out`.

    False if a printed cell is outside its spread with no explanation, or a library value is
    outside it. `quick` makes fewer repeats, and leaves out the portfolios.
    """
    if not quick:
        return reproduce(out, cells(), charts(), REPEATS, enough=_ENOUGH, books=True)
    single = [cell for cell in cells() if cell.table <= _LAST_SINGLE_TABLE]
    figures = {n: chart for n, chart in charts().items() if n <= _LAST_SINGLE_FIGURE}
    return reproduce(out, single, figures, QUICK_REPEATS, enough=1, books=False)


def reproduce(
    out: Path,
    printed: Sequence[Cell],
    figures: Mapping[int, Chart],
    repeats: int,
    *,
    enough: int,
    books: bool,
) -> bool:
    out.mkdir(parents=True, exist_ok=True)
    panels = [panel for chart in figures.values() for panel in chart.panels]
    curves: dict[Curve, list[Floats]] = {curve: [] for panel in panels for curve in panel.curves}
    values, notes = [], []
    for repeat in map(Repeat, range(repeats)):
        values.append([measure(repeat, cell) for cell in printed])
        notes.append(note(repeat, books))
        for curve, drawn in curves.items():
            drawn.append(curve.ask(repeat))

    exact = Exact()
    spreads = zip(printed, np.transpose(values), strict=True)
    comparisons = follow_up([Comparison(c, measure(exact, c), v) for c, v in spreads], enough)
    write_cells(comparisons, out / "paper.csv")

    rough, images = Exact(_PLOT_RTOL), {}
    for number, chart in figures.items():
        name = f"figure{number:02}.png"
        draw(number, chart, rough, curves, out / name)
        images[name] = f"Figure {number}. {chart.title}"
    text = page(comparisons, findings(exact, notes, books), images)
    (out / "paper.md").write_text(text, encoding="utf-8")
    print(summary(comparisons))
    return all(each.passed for each in comparisons)
