"""A loss table's columns, wherever they are held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from natpar_analytic._errors import InputError
from natpar_analytic._io.table import read_table


@dataclass(frozen=True)
class Table:
    source: str
    names: list[str]
    data: Any
    notes: tuple[str, ...] = ()

    def arrays(self, columns: Mapping[str, str], *, decimal: Any) -> dict[str, Any]:
        if not isinstance(self.data, pd.DataFrame):
            return {r: np.array(self.data._parsed(c, decimal)) for r, c in columns.items()}
        arrays = {r: pd.to_numeric(self.data[c], "coerce").to_numpy() for r, c in columns.items()}
        for role, values in arrays.items():
            if not (good := np.isfinite(values)).all():
                raise self.refuse(columns[role], int(good.argmin()), "is not a number")
        return arrays

    def refuse(self, column: str, index: int, problem: str) -> InputError:
        if not isinstance(self.data, pd.DataFrame):
            return self.data._refuse(column, index, problem)
        cell = self.data[column].iloc[index]
        return InputError(f'{self.source}, row {index}, column "{column}": "{cell}" {problem}')


def open_table(table: Any, names: Sequence[str], **options: str | None) -> Table:
    if not isinstance(table, str | PathLike):
        frame = pd.DataFrame(table)
        return Table("table", list(frame.columns), frame)
    errors = []
    for name in names:
        try:
            found = read_table(Path(table), name)
            return Table(str(table), found.header.cells, found)
        except InputError as error:
            errors.append(error)
    raise errors[0]
