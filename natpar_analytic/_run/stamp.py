"""What every command's results say of their origin."""

from collections.abc import Mapping
from importlib.metadata import version

from natpar_analytic._io.output import to_json

_FORMAT = 1


def release() -> str:
    """The installed version of the package."""
    return version("natpar-analytic")


def stamped_json(keys: Mapping[str, object]) -> str:
    """JSON that opens with its format and the version that wrote it."""
    return to_json({"format": _FORMAT, "version": release(), **keys})
