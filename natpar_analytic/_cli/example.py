"""`natpar example`."""

import tomllib

from natpar_analytic._cli.options import argument
from natpar_analytic._io.examples import example_file, examples
from natpar_analytic._io.text import read_text


def example(name: str | None = argument("The scenario to print.")) -> None:
    """List the bundled scenarios, or print one to save and edit."""
    if name is not None:
        print(read_text(example_file(name)), end="")
        return
    for known, file in examples().items():
        print(f"{known:<10}{tomllib.loads(read_text(file))['title']}")
