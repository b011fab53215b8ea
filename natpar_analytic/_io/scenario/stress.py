"""A scenario's `[stress]` table: named sets of changes, and years with changes per year."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from natpar_analytic._analysis.changes import BROAD, amount
from natpar_analytic._analysis.stress import RETURN_PERIODS, periods
from natpar_analytic._io.scenario.annual import ANNUAL_KEYS
from natpar_analytic._io.scenario.entry import Entry
from natpar_analytic._io.scenario.portfolio import SCOPE
from natpar_analytic._io.text import suggestion
from natpar_analytic._model import checks
from natpar_analytic._model.design import Design

# The key `hold`: keep a design as written, keep it neutral, or price it again.
Recalibration = Literal["design", "neutral", "price"]

SCENARIOS, YEARS = "scenario_stress", "year_stress"
BASE = "Unchanged"

_BLOCKS = (
    "hazard",
    "index",
    "vulnerability",
    "exposure",
    "terms",
    "frequency",
    "events",
    "design",
    "seasons",
    "correlation",
    *ANNUAL_KEYS,
)
_DEPENDENCE = "dependence."


class Point(NamedTuple):
    """One stressed world. `at` is a year, or a named scenario's number, with 0 for no change.

    In a year, `elapsed` counts from the first, and the `changes` are those of each year.
    """

    kind: str
    at: int
    label: str
    changes: Mapping[str, float]
    elapsed: int | None = None

    def on(
        self, risk: str | None, risks: Collection[str], start: Mapping[str, float]
    ) -> dict[str, float]:
        """The changes to a risk, or with None to the portfolio, whose parameters are `start`."""
        owned = [(*_owner(key, risks), value) for key, value in self.changes.items()]
        # A risk's own change takes the place of the same change to all.
        wanted = [_DEPENDENCE] if risk is None else ["", f"{risk}."]
        mine = {key: v for prefix in wanted for owner, key, v in owned if owner == prefix}
        if self.elapsed is None:
            return mine
        return {
            key: v**self.elapsed if BROAD.get(key) else start.get(key, 0.0) + v * self.elapsed
            for key, v in mine.items()
        }


@dataclass(frozen=True)
class Stress:
    """What is held, the return periods to track, and the worlds."""

    holds: Sequence[Recalibration]
    return_periods: Sequence[float]
    points: Sequence[Point]


def read_stress(top: Entry, risks: Collection[str], designs: Collection[Design]) -> Stress:
    """Check a scenario's `[stress]` table, as far as can be done before its risks are built."""
    entry, portfolio = top.child("stress"), "portfolio" in top.values
    entry.allow(["hold", "return_periods", "scenarios", "years", "per_year"])
    hold = entry.get("hold", Recalibration | list[Recalibration], "design")
    holds = entry.resolved["hold"] = list(dict.fromkeys([hold] if isinstance(hold, str) else hold))
    given = entry.get("return_periods", Sequence[float], list(RETURN_PERIODS))
    with entry.blamed():
        checks.entries("hold", holds)
        years = periods("return_periods", given)
    points = [
        Point(SCENARIOS, number, name, _changes(each, risks, portfolio))
        for number, (name, each) in enumerate(entry.children("scenarios").items(), 1)
    ]
    points = [Point(SCENARIOS, 0, BASE, {})] * bool(points) + points
    if "years" in entry.values or "per_year" in entry.values:
        points += _years(entry, risks, portfolio)
    if not points:
        raise entry.error("give scenarios, or years and per_year")
    if "neutral" in holds and not designs:
        raise entry.error("there is no design to make neutral", "hold")
    if "price" in holds and not any(design.open for design in designs):
        raise entry.error("no design has a parameter left out, so none can be priced", "hold")
    return Stress(holds, years, points)


def _years(entry: Entry, risks: Collection[str], portfolio: bool) -> list[Point]:
    """A world for each of the `years`, with the changes `per_year` compounded from the first."""
    years = entry.get("years", Sequence[int])
    if len(years) < 2 or years != sorted(set(years)):
        raise entry.error("must be two or more, in rising order, as in [2025, 2050]", "years")
    changes = _changes(entry.child("per_year"), risks, portfolio)
    points = [Point(YEARS, year, str(year), changes, year - years[0]) for year in years]
    try:
        for risk in risks:
            points[-1].on(risk, risks, {})
    except OverflowError:
        problem = f"a factor compounds beyond any number by {years[-1]}"
        raise entry.error(problem, "per_year") from None
    return points


def _changes(entry: Entry, risks: Collection[str], portfolio: bool) -> dict[str, float]:
    """The changes in a table by their dotted names, each checked as far as its name tells."""
    changes = {}
    for name, value in _flattened(entry.values, ""):
        owner, key = _owner(name, risks)
        if owner == _DEPENDENCE and not portfolio:
            lacking = "dependence" if key.startswith(_DEPENDENCE) else "terms on its year"
            raise entry.error(f"there is no [portfolio], and so no {lacking}", name)
        block, dot, _ = key.partition(".")
        if owner != _DEPENDENCE and key not in BROAD and not (dot and block in _BLOCKS):
            raise entry.error(
                f"unknown change.{suggestion(block, [*BROAD, *_BLOCKS, *risks])} The changes are "
                f"{', '.join(BROAD)} and parameters such as exposure.cv, each of which may follow "
                "a risk's name and a dot.",
                name,
            )
        with entry.blamed():
            changes[name] = entry.resolved[name] = amount(name, value)
    return changes


def _flattened(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key as tables within tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _owner(name: str, risks: Collection[str]) -> tuple[str, str]:
    """The prefix that says whose change it is, if any, and the change's name for that owner."""
    prefix = max((f"{r}." for r in risks if name.startswith(f"{r}.")), key=len, default="")
    if not prefix and name.startswith(_DEPENDENCE):
        return _DEPENDENCE, name
    if not prefix and name.startswith(tuple(f"{SCOPE}.{key}." for key in ANNUAL_KEYS)):
        return _DEPENDENCE, name.removeprefix(f"{SCOPE}.")  # the portfolio's, as the dependence is
    return prefix, name.removeprefix(prefix)
