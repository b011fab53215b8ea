import csv
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from validation.paper import compare
from validation.paper.case import BUDGET, PENALTIES, measure
from validation.paper.compare import Comparison, follow_up, outside_by_chance
from validation.paper.curves import charts
from validation.paper.exact import Exact
from validation.paper.printed import cells
from validation.paper.procedure import Repeat
from validation.paper.reproduce import reproduce
from validation.paper.samples import Sample, SampleCover

CELLS = {(cell.table, cell.row, cell.column): cell for cell in cells()}
ATTACHMENT = CELLS[2, "R1 0.95 continuous", "attachment"]  # printed as 82.60


def test_the_printed_tables_agree_with_each_other():
    assert len(CELLS) == len(cells()) == 732
    for (table, row, column), cell in CELLS.items():
        if table == 1 and column in ("trigger", "basis variance"):
            assert cell.value == pytest.approx(CELLS[2, row, column].value, abs=1.1 * cell.rounding)
        if table == 7 and row.startswith("aggregate") and column == "mean indemnity":
            _, design, beta = row.split()
            parts = [CELLS[2, f"{r} {beta} {design}", column].value for r in ("R1", "R2", "R3")]
            assert cell.value == pytest.approx(sum(parts), abs=0.02)
        if column == "margin":
            up, down = (CELLS[11, row, f"{s} 200"].value for s in ("shortfall", "overpayment"))
            assert cell.value == pytest.approx(up - down, abs=0.015)


def test_sample_statistics():
    values = np.random.default_rng(0).normal(size=101)
    p = [0, 0.123, 0.995, 1]
    assert Sample(values).ppf(p) == pytest.approx(np.quantile(values, p))
    tied = Sample(np.array([0.0] * 6 + [10] * 3 + [30]))
    assert tied.sf([0, 10, 30]) == pytest.approx([0.4, 0.1, 0])
    assert tied.tvar(0.8) == 15


def test_the_two_crossover_rules_differ_when_the_curves_cross_twice():
    # Shortfalls of 1 from 10.5 years, overpayments of 5 from 20.5, shortfalls of 9 from 50.5.
    basis = np.repeat([9.0, 1, -5, 0], [198, 754, 488, 8560])
    cover = SampleCover(SimpleNamespace(indemnity=basis, payout=0 * basis, basis=basis))
    assert (cover.crossover(), cover.last_crossover()) == (11, 51)


@pytest.mark.parametrize("name", ["linear", "quadratic", "both quadratic", "cubic"])
def test_the_search_finds_the_least_of_the_objective_as_printed(name):
    contract = Repeat(1, 4000).contract("R1", 0.95, "continuous", name)
    owed, damage = contract.seasons.indemnity, contract.seasons.damage
    weight, short, over = PENALTIES[name]

    def objective(trigger, scale):
        basis = owed - scale * np.maximum(damage - trigger, 0)
        sides = weight * basis.clip(0) ** short + (1 - weight) * (-basis).clip(0) ** over
        return sides.mean() + BUDGET * abs(basis.mean())

    trigger, scale = contract.design.trigger, contract.design.scale
    rivals = [(trigger + a, scale * b) for a in (-0.05, 0, 0.05) for b in (0.8, 1, 1.25)]
    assert min(rivals, key=lambda rival: objective(*rival)) == (trigger, scale)


def test_a_repeat_does_not_depend_on_the_order_of_the_questions():
    other = Repeat(3, 2000)
    measure(other, CELLS[11, "4 binary", "joint extremes"])
    assert measure(other, ATTACHMENT) == measure(Repeat(3, 2000), ATTACHMENT)
    assert measure(other, ATTACHMENT) != measure(Repeat(4, 2000), ATTACHMENT)


def test_the_library_and_the_repeats_match_a_row_of_every_table():
    rows = ["R1 0.95 binary", "R1 0.95", "R1 quadratic", "occurrence continuous 0.95"]
    rows += ["aggregate 0.95", "0.3 continuous", "4 continuous"]
    chosen = [cell for cell in cells() if cell.row in rows]
    assert {cell.table for cell in chosen} == set(range(1, 12))
    exact = Exact(1e-3)
    values = np.array([[measure(r, cell) for cell in chosen] for r in map(Repeat, range(10))])
    for cell, middle, sd in zip(chosen, values.mean(0), values.std(0, ddof=1), strict=True):
        # Wide, since ten repeats give only a rough sd.
        assert abs(cell.value - middle) <= 5 * sd + cell.rounding, cell
        assert abs(measure(exact, cell) - middle) <= 2 * sd + cell.rounding, cell


@pytest.mark.parametrize(
    ("repeats", "library", "verdict"),
    [
        ([81, 82.596], 82, "inside"),
        ([81, 82.594], 82, "unexplained"),
        ([82.606, 84], 83, "unexplained"),
        ([82.2, 83], 82, "library outside"),
    ],
)
def test_verdicts_allow_for_the_printed_rounding(repeats, library, verdict):
    comparison = Comparison(ATTACHMENT, library, np.array(repeats))
    assert (comparison.verdict, comparison.passed) == (verdict, verdict == "inside")


@pytest.mark.parametrize("spread", [[81.0, 82.0], [83.0, 84.0]])
def test_a_cell_that_further_repeats_reach_is_put_down_to_chance(spread):
    (followed,) = follow_up([Comparison(ATTACHMENT, spread[0], np.array(spread))], enough=3)
    assert (followed.verdict, followed.reached) == ("chance", 3)


def test_each_repeat_is_held_against_the_others():
    spreads = [[1.0, 2, 3, 4], [5.0, 5, 9, 6]]
    comparisons = [Comparison(ATTACHMENT, 0, np.array(each)) for each in spreads]
    assert outside_by_chance(comparisons).tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(("text", "verdict"), [("82.00", "inside"), ("95.00", "unexplained")])
def test_a_misprinted_cell_fails_the_run(tmp_path, monkeypatch, text, verdict):
    monkeypatch.setattr(compare, "FURTHER", 10)
    printed, figures = [replace(ATTACHMENT, text=text)], {2: charts()[2]}
    passed = reproduce(tmp_path, printed, figures, 5, enough=1, books=False)
    (row,) = csv.DictReader((tmp_path / "paper.csv").read_text(encoding="utf-8").splitlines())
    assert (passed, row["verdict"]) == (verdict == "inside", verdict)
    page = (tmp_path / "paper.md").read_text(encoding="utf-8")
    assert ("No cause found" in page) != passed
    assert "(figure02.png)" in page
    assert (tmp_path / "figure02.png").read_bytes().startswith(b"\x89PNG")
