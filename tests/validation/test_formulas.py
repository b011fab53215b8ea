import inspect
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import natpar_analytic as npa
from natpar_analytic import Estimate
from natpar_analytic._contracts.views import Aggregate, Occurrence
from tests.cases import digits
from validation import __main__ as command
from validation import formulas, simulator
from validation.formulas import (
    convergence,
    measures,
    paper,
    pricing,
    quantiles,
    rows,
    samples,
    table,
)

# Public names that give no figure of their own. Anything else must have a row.
NO_FIGURE = {
    *("AccuracyWarning", "DataWarning", "DivergenceError", "InfeasibleError", "InputError"),
    *("Estimate", "Law", "Law.plot"),
    *("ord_tables", "verify"),  # one lays out figures of laws; the other has a study of its own
    *("fit_hazard", "read_weather", "seasonal_index"),  # these describe data, and not a model
    "cross_validate",  # repeats `price` on parts of a table, and its tests do that by hand
    "batch",  # repeats, for each site, figures that have rows
}


@pytest.fixture(scope="module")
def cases():
    return table.cases(quick=True)


def test_every_row_passes_and_only_the_misprints_fail(cases, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "cases", lambda quick: cases)
    assert command.main(["--only", "formulas", "--quick", "--out", str(tmp_path)]) == 0
    lines = pd.read_csv(tmp_path / "formulas" / "formulas.csv")
    failed = lines[lines["verdict"] == "fail"].set_index("figure")["quadrature"]
    assert failed.to_dict() == {
        "section 6.4.1: Cov(Y, Pᶜ), as printed": digits("6.717"),
        "section 6.4.1: Cov(Y, Pᵇ), as printed": digits("60.762"),
        "section 6.3.2: EPᵇ(q), as printed": digits("0.0544"),
    }
    assert (tmp_path / "formulas" / "convergence.png").read_bytes().startswith(b"\x89PNG")


def test_every_public_figure_and_block_has_a_row(cases):
    wanted = set(npa.__all__)
    owners = (npa.Law, npa.Risk, npa.EventTable, npa.SeasonTable, npa.Contract)
    owners += (npa.Portfolio, npa.Compound)
    paths = {row.name.partition("(")[0] for case in cases for row in case.rows}
    for owner in (*owners, Aggregate, Occurrence):
        for name, member in inspect.getmembers(owner):
            if name.startswith("_"):
                continue
            if inspect.isfunction(member):
                wanted.add(member.__qualname__)
            elif inspect.isdatadescriptor(member) or inspect.ismethoddescriptor(member):
                view = f"{owner.__name__.lower()}." if owner in (Aggregate, Occurrence) else ""
                assert any(path.startswith(f"{view}{name}.") for path in paths), (owner, name)
    assert wanted - set().union(*(case.covered() for case in cases)) == NO_FIGURE


def test_every_numbered_equation_has_a_row(cases):
    covered = set().union(*(case.covered() for case in cases))
    assert {f"equation {number}" for number in range(3, 17)} <= covered
    assert any("equations 1 and 2" in row.name for case in cases for row in case.rows)


@pytest.mark.parametrize("fault", ["model", "misprint that passes", "slope"])
def test_a_wrong_verdict_fails_the_command(fault, tmp_path, monkeypatch):
    case = paper.cases()[0]
    if fault == "model":
        risk = replace(case.twin.risk, exposure=simulator.Lognormal(100, 0.72))
        case = replace(case, twin=replace(case.twin, risk=risk))
    if fault == "misprint that passes":
        case = replace(case, rows=[replace(case.rows[0], misprint=True)])
    monkeypatch.setattr(table, "cases", lambda quick: [case])
    errors = pd.DataFrame({"AAL": [1, 0.5 if fault == "slope" else 0.1]}, index=[10, 1000])
    monkeypatch.setattr(convergence, "errors", lambda **_: errors)
    monkeypatch.setattr(convergence, "plot", lambda *_: None)
    assert not formulas.run(tmp_path, quick=True)
    assert command.main(["--only", "formulas", "--quick", "--out", str(tmp_path)]) == 1


def test_a_wrong_quantile_fails_its_row(monkeypatch):
    def verdicts():
        return set(table.measure(quantiles.cases(), table.QUICK_DRAWS)["verdict"])

    assert verdicts() == {"pass"}
    right = npa.Quantile
    monkeypatch.setattr(npa, "Quantile", lambda p: right(p - 0.05))
    assert verdicts() == {"fail"}


@pytest.mark.parametrize("error", [np.inf, np.nan, 1e6])
@pytest.mark.parametrize("figure", ["mean", "sf", "ppf"])
def test_a_large_reported_error_excuses_no_gap(figure, error):
    risk = npa.Risk(stats.uniform(), npa.PowerDamage(0, 1, 1), npa.Fixed(1))
    value, measure = {
        "mean": (0.5, rows.estimate(samples.mean, "loss")),
        "sf": (0.3, rows.exceeds("loss", 0.7)),
        "ppf": (0.9, rows.level("loss", 0.9)),
    }[figure]
    both = [rows.Row("", "", Estimate(v, error), measure) for v in (value, 1.05 * value)]
    case = rows.Case("uniform", simulator.mirror(risk), both, [risk])
    assert table.measure([case], table.QUICK_DRAWS)["verdict"].tolist() == ["pass", "fail"]


def test_a_design_off_the_optimum_has_a_slope():
    seasons = simulator.REGIONS["R1"].draw(np.random.default_rng(1), table.QUICK_DRAWS)
    row = pricing.slope_row(npa.Objective(), simulator.Continuous(0.5, 1), "trigger")
    assert row.measure(row.exact, seasons).z < -table.critical_z(3000)


def test_a_quantile_at_a_point_mass_is_told_from_its_neighbours():
    sample = np.random.default_rng(1).choice([0.0, 5, 9], 10_000, p=[0.9, 0.08, 0.02])
    assert measures.level(Estimate(5, 0), sample, 0.95) == (5, 0, 0)
    assert measures.level(Estimate(4.999, 0), sample, 0.95).z > 10
    assert measures.level(Estimate(5.001, 0), sample, 0.95).z < -10


@pytest.mark.parametrize(
    "measure",
    [
        lambda x: measures.chance(Estimate(np.exp(-2), 0), x[0] > 2),
        lambda x: measures.level(Estimate(np.log(10), 0), x[0], 0.9),
        lambda x: measures.estimate(Estimate(1, 0), samples.ratio, *x),
        lambda x: measures.estimate(
            Estimate(1 + np.log(5), 0), lambda s: samples.tvar(s, 0.8), x[0]
        ),
    ],
    ids=["chance", "level", "ratio", "tail mean"],
)
def test_scores_of_true_values_are_standard_normal(measure):
    rng = np.random.default_rng(3)
    scores = [measure(rng.exponential(size=(2, 5000))).z for _ in range(150)]
    assert stats.kstest(scores, "norm").pvalue > 0.001
    assert np.std(scores) == pytest.approx(1, abs=0.2)


def test_the_simulated_frost_does_damage_at_exactly_the_total_temperature():
    frost, nights = simulator.FrostDamage(below_total="none"), np.full(1000, 20.0)
    assert frost.draw(np.random.default_rng(0), nights).tolist() == [1] * len(nights)
