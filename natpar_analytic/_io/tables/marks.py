"""Subclasses of `str`, for the cells of which a workbook or a frame tells more than their text."""

import re
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Self

ERROR_VALUE = re.compile(r"#(N/A|DIV/0!|NAME\?|(NULL|NUM|REF|VALUE|SPILL|CALC)!)|Err:\d{3}")


class Exact(str):
    """A cell that was stored as a number, so that its decimal point is certain."""

    __slots__ = ()


class Shared(str):
    """A number in a merged cell. It labels each of its rows, but is the amount of none."""

    __slots__ = ()
    problem = (
        "is merged over several cells, so it could be the value of each or of all together; "
        "unmerge it, and give each cell its own value"
    )


class SharedExact(Shared, Exact):
    """A merged cell that was stored as a number."""

    __slots__ = ()


class Unreadable(str):
    """A cell of a workbook that has no value to give. To read it is to meet its `problem`."""

    problem: str

    def __new__(cls, text: str, problem: str = "") -> Self:
        cell = super().__new__(cls, text)
        cell.problem = problem
        return cell


def spell(value: object) -> str:
    """A cell of a workbook or a frame as text."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return Exact(value)
    return "" if value is None else str(value).strip()
