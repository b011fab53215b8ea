"""The rows of a loss table that count, and the period and sample to which each belongs."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from natpar_analytic import _words
from natpar_analytic._errors import InputError, Option
from natpar_analytic._io.losses.columns import Labels, held_labels, labels
from natpar_analytic._io.losses.oasis import SPLT, OasisTable
from natpar_analytic._io.tables import Table
from natpar_analytic._io.tables.table import NEGATIVE

_LARGEST_LABEL = 2**53  # beyond this, doubles cannot tell whole numbers apart
_FIRST_CALENDAR_YEAR = 1000  # numbering that starts below this should start at 0 or 1


@dataclass
class LossRows:
    """A table's columns by role. Each is let go once it is used, since they may be long.

    `notes` say how the table was read, and `warnings` what may make its figures wrong. `held`
    has the columns of text as the user gave them, if the table is in memory. `amounts` has the
    losses, indemnities and payouts once they are checked.
    """

    table: Table
    roles: dict[str, str]
    values: dict[str, NDArray[Any]]
    oasis: OasisTable | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    kept: NDArray[np.bool_] | None = None
    held: dict[str, Any] = field(default_factory=dict)
    amounts: dict[str, NDArray[Any]] = field(default_factory=dict)
    _labels: dict[str, Labels] = field(default_factory=dict)

    @property
    def splt(self) -> bool:
        """Whether this is an Oasis sample period loss table."""
        return self.oasis == SPLT

    @property
    def unused(self) -> list[str]:
        """The columns that have no role."""
        return [name for name in self.table.names if name and name not in self.roles.values()]

    def column(self, name: str) -> Labels:
        """Any column as labels, in the rows that are kept."""
        if name not in self._labels:
            if name in self.held:
                with suppress(TypeError):  # cells such as lists cannot be hashed
                    self._labels[name] = held_labels(self.held[name])
            self._labels[name] = self._labels.get(name) or labels(self.table, name)
        return self._labels[name] if self.kept is None else self._labels[name].among(self.kept)

    def refuse(self, name: str, index: int, problem: str) -> InputError:
        """The error for a cell. `index` counts the rows that are kept."""
        index = index if self.kept is None else int(np.flatnonzero(self.kept)[index])
        return self.table.refuse(name, index, problem)

    def require(self, role: str, good: NDArray[np.bool_], problem: str) -> None:
        """Refuse the first row that is not good."""
        if not good.all():
            raise self.refuse(self.roles[role], int(good.argmin()), problem)

    def nonnegative(self, role: str) -> NDArray[Any]:
        """A column in which nothing is negative."""
        values = self.values.pop(role)
        self.require(role, values >= 0, NEGATIVE)
        return values if values.dtype.kind == "f" else values.astype(float)

    def labels(self, role: str) -> NDArray[np.int64]:
        """A column of whole numbers."""
        values = self.values.pop(role)
        if values.dtype.kind == "f":
            self.require(role, values == np.rint(values), "is not a whole number")
        if max(float(values.max(initial=0)), -float(values.min(initial=0))) >= _LARGEST_LABEL:
            small = np.abs(values.astype(float)) < _LARGEST_LABEL
            self.require(role, small, f"is too large for the number of a {role}")
        return values.astype(np.int64, copy=False)

    def keep(self, wanted: NDArray[np.bool_]) -> None:
        """Leave out the other rows."""
        if wanted.all():
            return
        for role in self.values:
            self.values[role] = self.values[role][wanted]
        if self.kept is None:
            self.kept = wanted
        else:
            self.kept[self.kept.copy()] = wanted

    def choose_summary(self, summary: int | None) -> None:
        """Keep the rows of one Oasis summary: each is a different part of the portfolio."""
        ids = self.labels("summary")
        known = np.unique(ids).tolist()
        if summary not in known and (summary is not None or len(known) > 1):
            missing = "" if summary is None else f", and not {summary}"
            raise InputError(
                f"{self.table.source}: {self.roles['summary']} is {_words.listed(known)}{missing}; "
                "choose one, as in " + Option("summary", known[0])
            )
        if len(known) > 1:
            self.notes.append(f"Only summary {summary} is used, of the table's {len(known):,}.")
            self.keep(ids == summary)

    def drop_statistics(self) -> None:
        """Leave out the rows in which Oasis gives a mean or another statistic as a sample."""
        sampled = self.values["sample"] > 0
        if not sampled.any():
            raise InputError(
                f"{self.table.source}: no row has a SampleId above 0, so the table holds only "
                "statistics; run the model with at least one sample"
            )
        if count := int((~sampled).sum()):
            self.notes.append(
                f"Rows with a SampleId below 1 are statistics, not samples: {count:,} are left out."
            )
        self.keep(sampled)

    def samples(self, count: int | None) -> tuple[NDArray[np.int64], int]:
        """Each row's sample, counted from 0, and the number of samples."""
        ids = self.labels("sample")
        self.require("sample", ids >= 0, "is negative; samples are numbered from 0 or 1")
        ids = ids - min(int(ids.min()), 1)
        if count is None:
            count = int(ids.max()) + 1
            # If some samples left no row, the last ones may have left none either.
            gaps = count > len(ids) or not np.bincount(ids).all()
            (self.warnings if gaps else self.notes).append(
                f"The number of samples is taken as {count:,}, from the largest "
                f"{self.roles['sample']}. If there were more, give " + Option("samples") + "."
            )
        self.require("sample", ids < count, "is beyond " + count_option("samples", count))
        return ids, count

    def periods(self, count: int | None) -> tuple[NDArray[np.int64], int, int]:
        """Each row's rank among the listed periods, how many are listed, and how many there are."""
        years = self.labels("year")
        if self.splt and count:
            self.require("year", (years >= 1) & (years <= count), f"is not from 1 to {count:,}")
        first, last = int(years.min()), int(years.max())
        ranks, listed = _ranks(years, first, last)
        found = (
            f'{self.table.source}: column "{self.roles["year"]}" has {listed:,} different years, '
            f"numbered from {first} to {last}"
        )
        if count is None:
            if last - first >= listed or 1 < first < _FIRST_CALENDAR_YEAR:
                raise InputError(
                    f"{found}, so years without loss seem to be left out; "
                    "give the number of simulated years as " + Option("periods")
                )
            self.notes.append(
                f"The number of years is taken as {listed:,}. If years without loss were left "
                "out at either end, give " + Option("periods") + "."
            )
        elif listed != count and last - first >= count:
            raise InputError(
                f"{found}, which is more than " + count_option("periods", count) + " allows"
            )
        return ranks, listed, count or listed


def count_option(name: str, count: int) -> Option:
    """The number of periods or of samples that the user gave, as a message quotes it."""
    return Option(name, count, said=f"{name} = {count:,}")


def _ranks(years: NDArray[np.int64], first: int, last: int) -> tuple[NDArray[np.int64], int]:
    """Each year's rank among the different years, and their number."""
    if last - first > 2 * len(years):
        distinct = np.sort(years)  # np.unique hashes, which is far slower on this many
        distinct = distinct[np.r_[True, distinct[1:] != distinct[:-1]]]
        return np.searchsorted(distinct, years), len(distinct)
    # Marking the years that occur needs no sort, and a fraction of its memory.
    offsets, seen = years - first, np.zeros(last - first + 1, dtype=bool)
    seen[offsets] = True
    return offsets if seen.all() else (np.cumsum(seen) - 1)[offsets], int(seen.sum())
