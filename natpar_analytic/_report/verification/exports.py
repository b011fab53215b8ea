"""A verification as files and as JSON."""

from typing import TYPE_CHECKING

from natpar_analytic._io.ord.layout import by_amount, ord_files
from natpar_analytic._io.output import to_csv
from natpar_analytic._report.verification import words
from natpar_analytic._run.audit import Audit
from natpar_analytic._run.stamp import stamped_json

if TYPE_CHECKING:
    import pandas as pd

PAGE = "verify.html"


def as_files(audit: Audit) -> dict[str, str]:
    """What `--out` writes. No name is one of the report's, so that they can share a folder."""
    return {
        PAGE: _page(audit),
        "verify_checks.csv": _csv(audit.result.checks),
        "verify_curves.csv": _csv(audit.result.curves),
        **ord_files("exact", by_amount(audit.exact)),
        **ord_files("simulated", by_amount(audit.simulated)),
    }


def as_json(audit: Audit) -> str:
    """The verdict, the checks, and the inputs that they came from."""
    result = audit.result
    return stamped_json(
        {
            "passed": result.passed,
            "alpha": result.alpha,
            "verdict": audit.verdict,
            "findings": result.findings,
            "notes": result.notes,
            "warnings": [note._asdict() for note in audit.warnings],
            "inputs": audit.inputs,
            "checks": result.checks.to_dict("records"),
        }
    )


def _csv(table: "pd.DataFrame") -> str:
    return to_csv(list(table.columns), table.itertuples(index=False))


def _page(audit: Audit) -> str:
    from markupsafe import Markup

    from natpar_analytic._analysis.verification.plot import rows  # Matplotlib takes a while to load
    from natpar_analytic._report.page import render
    from natpar_analytic._report.svg import inline

    return render(
        "verification/page.html",
        audit.title,
        audit.inputs,
        audit=audit,
        plots=rows(audit.result.curves),
        svg=lambda draw, key: Markup(inline(draw, key)),
        words=words,
    )
