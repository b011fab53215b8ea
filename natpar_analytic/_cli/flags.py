"""The library's messages name its arguments. On the command line they must name the flags."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path


def _flag(name: str, value: str) -> str:
    # A bare decimal mark would be lost among the sentence's own.
    return f"--{name} {shlex.quote(value) if value.strip('.,') else repr(value)}"


_COUNTS = "periods|samples|summary"
_REWORDINGS: dict[str, Callable[..., str]] = {
    r'columns = \{"(\w+)": "(.*?)"\}': lambda role, name: _flag("column", f"{role}={name}"),
    r'columns = \{"(\w+)": None\}': lambda role: f"--column {role}=",
    r"^columns:": lambda: "--column:",
    r'\b(decimal|sheet|encoding) = "(.*?)"': _flag,
    rf"\b({_COUNTS}) = (\d+(?:,\d{{3}})*)": lambda name, n: _flag(name, n.replace(",", "")),
    r"\b(as|give) (periods|samples|rounding|decimal|sheet|encoding)\b(?! =)": "{} --{}".format,
    rf"(^|: |but )({_COUNTS}|rounding|decimal|sheet|encoding)(?= is | must be )": "{}--{}".format,
    r"give restart=True\b": lambda: "give --restart",
    r"give risk\b": lambda: "give --risk",
    r"give workers or a scheduler\b": lambda: "give --workers or --scheduler",
    r"^workers(?= must)": lambda: "--workers",
    r"give the number of periods\b": lambda: "give the number of periods with --periods",
}


def with_flags(message: str, file: Path) -> str:
    """The message about this file, reworded. Its name and all quoted text stay as they are.

    >>> with_flags('"as periods" is over periods = 1,000; try columns = {"year": "Y r"}', Path("t"))
    '"as periods" is over --periods 1000; try --column \\'year=Y r\\''
    """
    kept = rf'"[^"]*"|^{re.escape(str(file))}(?=[:,])'
    rules = [(re.compile(pattern), reword) for pattern, reword in _REWORDINGS.items()]

    def replace(found: re.Match[str]) -> str:
        for pattern, reword in rules:
            if rule := pattern.match(message, found.start()):
                return reword(*rule.groups())
        return found[0]

    return re.sub("|".join([*_REWORDINGS, kept]), replace, message)
