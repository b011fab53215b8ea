"""The full gradient of two figures, beside one simulation and beside bump-and-resimulate."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import natpar_analytic as npa
from natpar_analytic._analysis.parameters import changed, parameters_of
from validation.benchmarks import region
from validation.benchmarks.agreement import agrees
from validation.benchmarks.results import (
    Result,
    Table,
    at_least,
    digits,
    duration,
    errors,
    small,
    within,
)
from validation.benchmarks.timing import best_times
from validation.reference.records import Block
from validation.simulator import Floats, mirror

SEASONS, REPEATS, BUMP = 1_000_000, 10, 0.01
_BLOCK = 20_000

FIGURES: dict[str, Callable[[npa.Contract], Any]] = {
    "AAL": lambda contract: contract.indemnity.mean(),
    "200-year shortfall": lambda contract: contract.shortfall.return_level(200),
}
QUESTIONS = [("indemnity", "mean", None), ("shortfall", "return_level", 200)]
COMPARED = ["hazard.loc", "exposure.cv", "design.trigger"]
DESIGNS: list[Block] = [
    {"kind": "Continuous", "trigger": 0.6, "scale": 136.4},
    {"kind": "Binary", "trigger": 0.7, "scale": 34.4},
]

# A central difference of 30-digit figures at this step is good to about 1e-12.
_STEP = 2.0**-24


def contract_of(design: Block) -> npa.Contract:
    """R1 with the design, built anew so that nothing is cached."""
    kind = getattr(npa, design["kind"])
    return npa.Contract(region.risk(), kind(design["trigger"], design["scale"]))


def gradient(design: Block) -> pd.DataFrame:
    """Both figures by every parameter."""
    return npa.sensitivities(contract_of(design), FIGURES)


def simulate(contract: npa.Contract, seed: int = 0) -> Floats:
    """Both figures from one run."""
    seasons, rank = mirror(contract).draw(np.random.default_rng(seed), SEASONS), SEASONS // 200
    return np.array([seasons.indemnity.mean(), np.partition(seasons.basis, -rank)[-rank]])


def lean(design: Block, rng: np.random.Generator, count: int) -> Floats:
    """The same with R1 written out, in blocks that stay in the cache."""
    total, shortfalls = 0.0, []
    for done in range(0, count, _BLOCK):
        damage, owed = region.seasons(rng.standard_normal((3, min(_BLOCK, count - done))))
        beyond = damage - design["trigger"]
        share = beyond > 0 if design["kind"] == "Binary" else np.maximum(beyond, 0)
        basis = owed - design["scale"] * share
        total += owed.sum()
        shortfalls.append(basis[basis > 0])
    rank = count // 200
    return np.array([total / count, np.partition(np.concatenate(shortfalls), -rank)[-rank]])


def bumped(contract: npa.Contract, name: str, seed: int) -> Floats:
    """A central difference with common random numbers, the best that plain bumping offers."""
    path, value, unit = parameters_of(contract)[name]
    up, down = (changed(contract, {path: value + side * BUMP * unit}) for side in (1, -1))
    return (simulate(up, seed) - simulate(down, seed)) / (2 * BUMP * unit)


def exact(design: Block, name: str) -> Floats:
    """Both figures' derivatives by one parameter, from the mpmath reference."""
    case, (block, key) = region.case(design), name.split(".")
    up, down = (
        region.reference(case | {block: case[block] | {key: case[block][key] + step}})
        for step in (_STEP, -_STEP)
    )
    return np.array([float((up(*asked) - down(*asked)) / (2 * _STEP)) for asked in QUESTIONS])


def largest_error(design: Block) -> float:
    """That of the two derivatives by the hazard's mean."""
    slopes = gradient(design)["derivative"].xs("hazard.loc", level=1)
    return errors(slopes[list(FIGURES)], exact(design, "hazard.loc")).max()


def accuracy(design: Block) -> Iterator[list[str]]:
    """For each derivative: its value, the package's true and reported error, and bumping's."""
    table, contract = gradient(design), contract_of(design)
    for name in COMPARED:
        runs = np.array([bumped(contract, name, seed) for seed in range(REPEATS)])
        for figure, slope, own in zip(FIGURES, exact(design, name), runs.T, strict=True):
            if (figure, name) == ("AAL", "design.trigger"):
                continue  # zero by every method
            found, reported = table[["derivative", "error"]].T[figure, name]
            scatter = np.sqrt(np.mean(errors(own, slope) ** 2))
            misses = abs(found / slope - 1), abs(reported / slope), scatter
            yield [design["kind"], figure, f"`{name}`", f"{slope:.6g}", *map(small, misses)]


def run() -> Iterator[Result]:
    """The times, and the gradient's largest error against mpmath."""
    timings = []
    for design in DESIGNS:
        methods: dict[str, Callable[[], object]] = {
            "gradient": partial(gradient, design),
            "simulation": partial(simulate, contract_of(design)),
            "tuned": partial(lean, design, np.random.default_rng(0), SEASONS),
        }
        ours, plain, tuned = best_times(methods).values()
        rivals = [duration(plain), digits(plain / ours), duration(tuned), digits(tuned / ours)]
        timings.append([design["kind"], str(len(gradient(design))), duration(ours), *rivals])
        name = f"R1's full gradient, {design['kind']}"
        yield at_least(f"{name}: speed over the tuned simulation", tuned / ours, 3)
        yield within(f"{name}: relative error by the hazard's mean", largest_error(design), 1e-7)
        found = [figure(contract_of(design)) for figure in FIGURES.values()]
        yield agrees(f"R1's two figures, {design['kind']}", found, partial(lean, design))
    rivals = ["One simulation", "Speed", "One tuned simulation", "Speed"]
    yield Table(["Design", "Derivatives", "natpar_analytic", *rivals], timings)


def details() -> Iterator[Result]:
    """Each method's relative error."""
    yield Table(
        ["Design", "Figure", "Parameter", "Derivative", "Error", "Reported", "Error of bumping"],
        [row for design in DESIGNS for row in accuracy(design)],
    )
