"""Reading a scenario for a run, so that a warning about its files is kept for the report.

A `DataWarning` that arises as a data file is read would otherwise be printed by Python, apart from
the results. Here it is put with the risk that reads the file, and `Builder` raises it again when it
builds that risk. From then on it is treated as any other warning about the risk.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from natpar_analytic._errors import DataWarning
from natpar_analytic._io.scenario.read import Scenario, read_tables, scenario_from

# Every such warning of this process. The sites of a batch share one reading of a file, so only the
# first raises its warning. The others find the same sentence among the notes on the file.
_RAISED: set[str] = set()


@dataclass(frozen=True, kw_only=True)
class LoadedScenario(Scenario):
    """A scenario, and for each risk the warnings that the reading of its files gave."""

    warnings: Mapping[str, Sequence[str]]


@contextmanager
def data_warnings() -> Iterator[list[str]]:
    """Hold back each `DataWarning` of the block. The list has their messages once it has ended."""
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            yield messages
    finally:
        for each in caught or ():
            if not issubclass(each.category, DataWarning):
                warnings.showwarning(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in messages:
                messages.append(str(each.message))
        _RAISED.update(messages)


def load_scenario(file: Path, values: Mapping[str, Any] | None = None) -> LoadedScenario:
    """The scenario in a file, or the one that it would give if it had these keys."""
    with data_warnings() as raised:
        scenario = scenario_from(file, read_tables(file) if values is None else values)
    own = {}
    for scope, keys in scenario.inputs["risks"].items():
        inner = keys["index"].values() if scenario.risks[scope].names and "index" in keys else ()
        blocks = (block for block in (*keys.values(), *inner) if isinstance(block, Mapping))
        own[scope] = [note for each in blocks for note in each.get("notes", ()) if note in _RAISED]
    # A warning that no risk has noted is given for all, rather than lost.
    unclaimed = [message for message in raised if not any(message in v for v in own.values())]
    by_risk = {scope: messages + unclaimed for scope, messages in own.items()}
    return LoadedScenario(**vars(scenario), warnings=by_risk)
