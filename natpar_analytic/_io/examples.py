"""The scenario files that ship with the package."""

from pathlib import Path

from natpar_analytic._errors import InputError
from natpar_analytic._io.text import suggestion

_FOLDER = Path(__file__).parent.parent / "examples"


def examples() -> dict[str, Path]:
    """Each bundled scenario by name."""
    return {file.stem: file for file in sorted(_FOLDER.glob("*.toml"))}


def example_file(name: str) -> Path:
    """The file of one bundled scenario."""
    files = examples()
    if name not in files:
        known = f"The examples are: {', '.join(files)}."
        raise InputError(f'there is no example "{name}".{suggestion(name, files)} {known}')
    return files[name]
