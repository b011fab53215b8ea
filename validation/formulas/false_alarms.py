"""How often the quick table fails by chance, over fresh seeds.

Run with ``python -m validation.formulas.false_alarms [TABLES]``; the default is 100.
"""

import sys

import pandas as pd
from scipy import special

from validation.formulas import table


def main() -> None:
    """Print the tables with a wrong verdict, and the share of z-scores beyond each bound."""
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    cases = table.cases(quick=True)
    tables = [table.measure(cases, table.QUICK_DRAWS, seed) for seed in range(count)]
    print(f"{sum(not t['as_expected'].all() for t in tables)} of {count} have a wrong verdict")
    rows = pd.concat(tables).query("not misprint and standard_error > 0")
    for bound in (2, 3, 4):
        share = (rows["z"].abs() > bound).mean()
        print(f"|z| > {bound}: {share:.1e} of rows, against {2 * special.ndtr(-bound):.1e}")
    print(rows.sort_values("z", key=abs)[["case", "figure", "z"]].tail(10).to_string(index=False))


if __name__ == "__main__":
    main()
