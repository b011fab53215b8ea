"""Warnings that point at the user's own line, and are given only for the user's own models."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType

from natpar_analytic._errors import DataWarning

_CONSTRUCTORS = ("__init__", "__post_init__")


def _is_ours(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return module == "dataclasses" or module.startswith("natpar_analytic.")


def warn_user(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the first caller outside the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and _is_ours(frame):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warn_of_data(messages: Iterable[str]) -> None:
    """Issue each as a `DataWarning`."""
    for message in messages:
        warn_user(message, DataWarning)


def called_by_user() -> bool:
    """Whether the function or constructor that asks this was called from outside the package.

    The package builds thousands of trial models, for prices, derivatives and intervals. They may
    be as odd as they like, since no one meant them.
    """
    frame = sys._getframe(2)
    while frame.f_back and _is_ours(frame):
        if (
            frame.f_code.co_name not in _CONSTRUCTORS
            and frame.f_globals["__name__"] != "dataclasses"
        ):
            return False
        frame = frame.f_back
    return True
