"""The cells of the paper's eleven tables, numbered in the order in which it prints them."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

TITLES = {
    1: "Optimal triggers against triggers pinned at a quantile",
    2: "Calibration and dependence",
    3: "Chance and size of a mismatch",
    4: "Capital at 99.5%",
    5: "Prices under each penalty",
    6: "The basis under each penalty",
    7: "Portfolio: level and dependence",
    8: "Portfolio: chance and size of a mismatch",
    9: "Portfolio: capital at 99.5%",
    10: "The aggregate basis against correlation",
    11: "The aggregate basis against tail dependence",
}
_LABELS = ("region", "view", "beta", "design", "penalty", "rho", "df")


@dataclass(frozen=True)
class Cell:
    """One printed number, with the labels of its row."""

    table: int
    labels: tuple[tuple[str, str], ...]
    column: str
    text: str

    @property
    def row(self) -> str:
        return " ".join(value for _, value in self.labels)

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def decimals(self) -> int:
        return len(self.text.partition(".")[2])

    @property
    def rounding(self) -> float:
        """How far from the printed number the paper's own result can have been."""
        return 0.5 * 10.0**-self.decimals


@cache
def cells() -> tuple[Cell, ...]:
    found = []
    for table in TITLES:
        path = Path(__file__).parent / "tables" / f"table{table:02}.csv"
        for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            labels = tuple((name, text) for name, text in row.items() if name in _LABELS)
            found += [Cell(table, labels, *item) for item in row.items() if item[0] not in _LABELS]
    return tuple(found)
