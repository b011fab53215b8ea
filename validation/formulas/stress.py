"""Rows for a stressed contract, against a changed world that is written out by hand."""

from dataclasses import replace

import natpar_analytic as npa
from validation import simulator
from validation.formulas.rows import Case, Row, estimate, level
from validation.formulas.samples import mean
from validation.portfolio import contracts


def cases() -> list[Case]:
    """R1's contract as written, under all four changes at once."""
    contract = contracts()[0]
    changes = {"shift": -0.5, "widen": 1.25, "grow": 1.5, "fatten": 0.5}
    world = replace(
        simulator.REGIONS["R1"],
        hazard=simulator.Normal(25, 3.25),
        exposure=simulator.Lognormal(150, 0.3),
    )
    figures = {
        "aal": (lambda c: c.indemnity.mean(), estimate(mean, "indemnity")),
        "payout": (lambda c: c.payout.mean(), estimate(mean, "payout")),
        "shortfall_50": (lambda c: c.shortfall.return_level(50), level("shortfall", 0.98)),
    }
    wanted = {name: figure for name, (figure, _) in figures.items()}
    (line,) = npa.stress(contract, {"changed": changes}, figures=wanted).to_dict("records")
    rows = [
        Row(name, "stress", npa.Estimate(line[name], line[f"{name}_error"]), measure)
        for name, (_, measure) in figures.items()
    ]
    return [
        Case("R1, stressed", simulator.Contract(world, simulator.mirror(contract.design)), rows)
    ]
