"""`natpar price`."""

from natpar_analytic._cli.run import Example, File, Json, Out, run, scenario_file


def price(file: File = None, example: Example = None, out: Out = None, json: Json = False) -> None:
    """Choose each design's open parameters, and show only the pricing part of the report."""
    run(scenario_file(file, example), out, json=json, pricing_only=True)
