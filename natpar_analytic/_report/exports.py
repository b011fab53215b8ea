"""The report as files and as JSON."""

from natpar_analytic._io.ord.layout import ord_files
from natpar_analytic._io.output import to_csv
from natpar_analytic._report.fitted.exports import fit_files, fit_records
from natpar_analytic._report.fitted.section import fit_notes
from natpar_analytic._report.parts.verdict import verdict
from natpar_analytic._run.results import Note, ResultRow, Results, Subject
from natpar_analytic._run.stamp import stamped_json
from natpar_analytic._run.wording import explanations


def as_files(results: Results) -> dict[str, str]:
    """The name and the text of each file that `--out` writes."""
    from natpar_analytic._report.page import page  # Matplotlib takes a while to load

    files = {
        "figures.csv": to_csv(ResultRow._fields, results.figures),
        "curves.csv": to_csv(ResultRow._fields, results.curves),
        "report.html": page(results),
    }
    if results.summaries:
        files |= ord_files("ord", dict(enumerate(results.summaries, 1)))
    return files | fit_files(results.fitted)


def as_json(results: Results) -> str:
    """The figures, the sentences about them, and the inputs that they came from."""
    owners = dict.fromkeys((row.scope, row.design) for row in results.figures)
    subjects = [Subject(results, scope, design) for scope, design in owners]
    judged = [] if results.pricing_only else [each for each in subjects if each.design]
    verdicts = [Note(each.scope, each.design, verdict(each)) for each in judged]
    notes = [Note(each.scope, each.design, why) for each in subjects for why in explanations(each)]
    notes += [note for note in results.remarks if note not in results.warnings]
    notes += fit_notes(results)
    return stamped_json(
        {
            "inputs": results.inputs,
            "warnings": [note._asdict() for note in results.warnings],
            "verdicts": [note._asdict() for note in verdicts],
            "notes": [note._asdict() for note in notes],
            "figures": [row._asdict() for row in results.figures],
            **fit_records(results.fitted),
        }
    )
