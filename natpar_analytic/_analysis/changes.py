"""What a stress does to a subject: four broad changes, and new values for named parameters.

The broad changes (shift, widen, grow and fatten) apply to every risk within the subject, or with a
prefix such as ``north.`` to one. Each kind of risk defines them, in `RiskStructure.stressed`.
"""

from collections.abc import Mapping
from typing import Any, cast

from natpar_analytic._analysis.parameters import Parameter, edited, name_of, parameters_of, unknown
from natpar_analytic._contracts.risk import Risk, RiskStructure
from natpar_analytic._contracts.subject import structure_of
from natpar_analytic._errors import InputError
from natpar_analytic._model import checks

# Each broad change, with the amount of it that changes nothing.
BROAD = {"shift": 0.0, "widen": 1.0, "grow": 1.0, "fatten": 1.0}


def amount(name: str, value: Any) -> float:
    """The number that a change gives. A factor must be above zero."""
    return checks.number(name, value, above=0 if BROAD.get(name.rpartition(".")[2]) else None)


def with_changes(subject: Any, changes: Mapping[str, Any], free: Mapping[str, Parameter]) -> Any:
    """The subject with its named parameters set, and then the broad changes made.

    Only the ``free`` parameters may be set. A changed price gives its `Problem`, not yet solved.
    """
    structure = structure_of(subject)
    prefixes = {path: name_of(subject, path) for path, _ in structure.find(Risk)}
    broad = [*BROAD, *(f"{p}{key}" for p in prefixes.values() if p for key in BROAD)]
    for name in changes:
        if name not in free and name not in broad:
            if name in parameters_of(subject):
                raise InputError(f"{name} is solved for in each scenario, so it cannot be set")
            raise unknown(str(name), [*broad, *free])
    paths = {name: free[name].path for name in changes if name in free}
    for path, reason in structure.unsettable().items():
        if path in paths.values():
            raise InputError(reason)
    given = {name: amount(name, value) for name, value in changes.items()}
    subject = edited(subject, {path: given[name] for name, path in paths.items()})
    risks = {}
    for path, risk in structure_of(subject).find(Risk):
        prefix = prefixes[path]
        own = {key: given.get(prefix + key, given.get(key, none)) for key, none in BROAD.items()}
        try:
            if own != BROAD:
                risks[path] = cast(RiskStructure, structure_of(risk)).stressed(**own)
        except InputError as error:
            raise InputError(f"{prefix[:-1]}: {error}" if prefix else str(error)) from None
    return edited(subject, risks)
