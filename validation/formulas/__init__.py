"""Each of the paper's formulas and each of the package's figures, against the simulator."""

from pathlib import Path

from validation.formulas import convergence, table

_SHOWN = ["case", "figure", "quadrature", "simulated", "standard_error", "z", "verdict"]


def run(out: Path, quick: bool) -> bool:
    """Write the table and the plot into ``out``, print a summary, and say whether all is well."""
    out.mkdir(parents=True, exist_ok=True)
    draws = table.QUICK_DRAWS if quick else table.DRAWS
    rows = table.measure(table.cases(quick=quick), draws)
    rows.to_csv(out / "formulas.csv", index=False)
    correct, wrong = rows[~rows["misprint"]], rows[~rows["as_expected"]]
    print(
        f"Formulas: {len(rows):,} rows on {draws:,} draws each. A row fails beyond "
        f"|z| = {table.critical_z(len(rows)):.2f}.\n"
        f"{(correct['verdict'] == 'pass').sum():,} of {len(correct):,} pass, and the largest |z| "
        f"is {correct['z'].abs().max():.2f}.\nThe paper's misprints, which must fail:\n"
        f"{rows[rows['misprint']][_SHOWN].to_string(index=False)}"
    )
    if len(wrong):
        print(f"Wrong verdicts:\n{wrong[_SHOWN].to_string(index=False)}")

    errors = convergence.errors(quick=quick, seed=table.SEED)
    convergence.plot(errors, out / "convergence.png")
    slopes = convergence.slopes(errors).values()
    closes_in = all(abs(slope + 0.5) <= convergence.SLOPE_TOLERANCE for slope in slopes)
    print(
        f"The error falls with slopes from {min(slopes):.3f} to {max(slopes):.3f}"
        + ("." if closes_in else ", which is too far from -0.5.")
    )
    return wrong.empty and closes_in
