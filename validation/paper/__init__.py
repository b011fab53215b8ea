"""The paper's tables and figures, beside the library's values and the noise of its sample."""

import csv
from pathlib import Path

from validation.paper.case import measure
from validation.paper.exact import Exact
from validation.paper.printed import cells


def run(out: Path, quick: bool) -> bool:
    """Write each printed cell beside the library's value. `quick` leaves out the portfolios."""
    out.mkdir(parents=True, exist_ok=True)
    exact = Exact()
    rows = [
        (cell.table, cell.row, cell.column, cell.text, measure(exact, cell))
        for cell in cells()
        if not quick or "region" in dict(cell.labels)
    ]
    with (out / "paper.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("table", "row", "column", "printed", "library"), *rows])
    return True
