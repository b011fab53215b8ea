"""One entry in the registry makes a measure known to constraints, the report and `--figure`."""

import pytest

from natpar_analytic._contracts.measures import MEASURES, Measure
from natpar_analytic._engine.law import Law
from tests.cli.scenarios import BINARY, UNIFORM


def test_a_new_measure_needs_one_entry(run, monkeypatch):
    def survival(law, x, *, error=False):
        return law.sf(x, error=error)

    monkeypatch.setattr(Law, "survival", survival, raising=False)
    entry = Measure("amount", "survival", "{words} of the {amount} at {at}", {"at_least": 0})
    monkeypatch.setitem(MEASURES, "survival", entry)
    scenario = UNIFORM + BINARY + "trigger = 0.75\nscale = 32\n"
    limit = '[[constraints]]\namount = "payout"\nmeasure = "survival"\nat = 5\nat_most = 0.5\n'

    # The design pays 32 in a quarter of the years.
    figures = run("price", scenario + limit, "--json").json["figures"]
    assert [row["value"] for row in figures if row["measure"] == "figure"] == [pytest.approx(0.25)]
    assert "Survival of the payout" in " ".join(run("price", scenario + limit).out.split())
    asked = "--figure", "payout.survival:5", "--parameter", "design.trigger", "--json"
    (row,) = run("sensitivities", scenario, *asked).json["sensitivities"]
    assert row["derivative"] == pytest.approx(-1)
    assert "at least 0" in run("sensitivities", scenario, "--figure", "payout.survival:-1").err
