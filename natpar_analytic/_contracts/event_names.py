"""The names of an event loss table's rows, each of which must be one whole event."""

from collections.abc import Iterator, Sequence
from typing import Any

from natpar_analytic._errors import InputError
from natpar_analytic._words import SUMMARY_WORDS

_SUMMARY = {word + mark for word in SUMMARY_WORDS for mark in ("", ".", ":")}


def first_summary(labels: Sequence[Any]) -> int | None:
    """The position of the first label, such as "Total", that marks a summary of other rows."""
    found = list(map(_SUMMARY.__contains__, map(str.lower, map(str, labels))))
    return found.index(True) if any(found) else None


class EventNames:
    """Names of which none repeats, and none is that of a summary row.

    Rows that share an event would count as separate events, which understates the largest loss.
    For a file, `lines` has the number of each row, and `row_name` is how messages spell one.
    """

    def __init__(
        self,
        names: Sequence[Any],
        lines: Sequence[int] | None = None,
        *,
        source: str = "EventTable",
        row_name: str = "row {} (counted from 0)",
    ) -> None:
        self._names = list(map(str.strip, map(str, names)))
        self._lines, self._row_name = lines, row_name
        if len(set(self._names)) < len(self._names):
            seen: dict[str, int] = {}
            for row, name in enumerate(self._names):
                if seen.setdefault(name, row) != row:
                    raise InputError(
                        f'{source}, {self._place(row)}: event "{name}" is also on '
                        f"{self._place(seen[name])}; each event must have one row, with its "
                        "whole loss"
                    )
        if (summary := first_summary(self._names)) is not None:
            raise InputError(
                f"{source}, {self._place(summary)}: this looks like a summary row, because it is "
                f'labelled "{self._names[summary]}"; remove it'
            )

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def label(self, row: int) -> str:
        """How a message names the event in this row."""
        return self._names[row] + (f" ({self._place(row)})" if self._lines is not None else "")

    def _place(self, row: int) -> str:
        return self._row_name.format(row if self._lines is None else self._lines[row])
