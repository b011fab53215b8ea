"""A year of a wind catalogue, beside a million simulated years; and how it scales.

There are two events a year, all equally likely. The figures are the aggregate shortfall and
overpayment at 10, 50 and 200 years, under a neutral ramp on the wind.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import special, stats

import natpar_analytic as npa
from validation.benchmarks.contest import OURS, growth, unwarned, warnings_of
from validation.benchmarks.results import Result, Table, at_least, digits, duration, errors, small
from validation.benchmarks.timing import best_times
from validation.simulator import Floats

EVENTS, RATE = 10_000, 2
ATTACHMENT, STRIKE, EXIT = 2e6, 38, 70
SD, EXPOSURE = 0.6, 10  # as multiples of each event's mean loss
YEARS = np.array([10.0, 50, 200])
SIMULATION = "NumPy Monte Carlo, 1e6 years"

# Whether the losses have an `sd`, and the least speed over the simulation.
KINDS = {"Catalogue": (False, 2.0), "Catalogue with sd": (True, 0.5)}


def columns(events: int) -> tuple[Floats, Floats]:
    """Each event's wind and mean loss. The golden ratio scatters the losses with no seed."""
    i = np.arange(events)
    wind = stats.genpareto.ppf((i + 0.5) / events, -0.1, 25, 8)
    scatter = np.exp(special.ndtri((0.6180339887498949 * i + 0.5) % 1) / 2)
    return wind, 1000 * (wind - 24) ** 3 * scatter


def library(uncertain: bool, events: int) -> Floats:
    """The levels by natpar_analytic, from building the table and calibrating the ramp."""
    wind, loss = columns(events)
    table = npa.EventTable(
        np.full(events, RATE / events),
        loss,
        sd=SD * loss if uncertain else None,
        exposure=EXPOSURE * loss if uncertain else None,
        index=wind,
        terms=npa.Layer(ATTACHMENT),
    )
    total = npa.Compound(npa.calibrate(table, npa.Ramp(STRIKE, EXIT, on="index"))).aggregate
    return np.ravel([side.return_level(YEARS) for side in (total.shortfall, total.overpayment)])


def monte_carlo(uncertain: bool, events: int, seed: int = 0, count: int = 1_000_000) -> Floats:
    """The same from simulated years. With `sd`, the ramp is neutral on the sample."""
    rng, (wind, loss) = np.random.default_rng(seed), columns(events)
    ramp = np.clip((wind - STRIKE) / (EXIT - STRIKE), 0, 1)
    year = np.repeat(np.arange(count), rng.poisson(RATE, count))
    event = rng.integers(events, size=len(year))
    if uncertain:
        size = (EXPOSURE - 1) / SD**2 - 1
        share = rng.beta(size / EXPOSURE, size - size / EXPOSURE, len(year))
        owed, paid = np.maximum((EXPOSURE * loss)[event] * share - ATTACHMENT, 0), ramp[event]
        basis = owed - owed.mean() / paid.mean() * paid
    else:
        owed = np.maximum(loss - ATTACHMENT, 0)
        basis = (owed - owed.mean() / ramp.mean() * ramp)[event]
    levels = np.quantile(np.bincount(year, basis, count), [1 - 1 / YEARS, 1 / YEARS])
    return np.ravel(np.maximum(levels * [[1], [-1]], 0))


def run(events: int = EVENTS) -> Iterator[Result]:
    """The speed against simulation, with and without `sd`."""
    rows = []
    for name, (uncertain, least) in KINDS.items():
        ours, theirs = (partial(method, uncertain, events) for method in (library, monte_carlo))
        levels, warned = warnings_of(ours)
        times = best_times({OURS: partial(warnings_of, ours), SIMULATION: theirs})
        speed, gap = times[SIMULATION] / times[OURS], errors(theirs(), levels).max()
        rows.append([name, *map(duration, times.values()), digits(speed), small(gap)])
        yield at_least(f"{name}: speed over 1e6 years", speed, least)
        yield from unwarned(name, warned)
    yield Table([f"{events:,} events", OURS, SIMULATION, "Speed", "Largest difference"], rows)


def run_large(events: int = EVENTS) -> Iterator[Result]:
    """The time and memory of ten times as many events."""
    for name, (uncertain, _) in KINDS.items():
        yield from growth(name, partial(library, uncertain), events, "events")
