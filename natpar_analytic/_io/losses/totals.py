"""The rows of a loss table, summed by year."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from natpar_analytic._numerics.arrays import Floats

_CHUNK = 1 << 20  # rows whose differences are held at once


def by_year(
    amounts: dict[str, NDArray[Any]],
    cells: NDArray[np.int64],
    shape: tuple[int, int],
    most_rows: int,
    *,
    events: bool,
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The total and the largest row of each year. This empties `amounts`, to free its memory."""
    totals, largest, size = {}, {}, shape[0] * shape[1]
    events = events or most_rows > 1
    if events and amounts.keys() >= {"indemnity", "payout"}:
        short, over = np.zeros(size), np.zeros(size)
        for start in range(0, len(cells), _CHUNK):
            part = slice(start, start + _CHUNK)
            basis = np.subtract(amounts["indemnity"][part], amounts["payout"][part], dtype=float)
            np.maximum.at(short, cells[part], basis)
            np.maximum.at(over, cells[part], 0 - basis)
        largest = {"shortfall": short.reshape(shape), "worst_overpayment": over.reshape(shape)}
    for name in list(amounts):
        values = np.asarray(amounts.pop(name), float)
        totals[name] = np.bincount(cells, values, size).astype(float, copy=False).reshape(shape)
        if most_rows > 1:
            largest[name] = np.zeros(shape)
            np.maximum.at(largest[name].ravel(), cells, values)
        elif events:
            largest[name] = totals[name]
    return totals, largest
