"""`natpar report`."""

from natpar_analytic._cli.run import Example, File, Json, Out, run, scenario_file


def report(file: File = None, example: Example = None, out: Out = None, json: Json = False) -> None:
    """Compare each payout design with the indemnity cover of each risk."""
    run(scenario_file(file, example), out, json=json)
