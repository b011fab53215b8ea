"""Which engine serves a contract, by what its design reads."""

from dataclasses import replace
from typing import Any, cast

from natpar_analytic._engine.capped.contract import CappedEngine, CappedListEngine
from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.events import TableEngine
from natpar_analytic._engine.listed_contract import ListedContractEngine
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.contract import SeveralIndicesEngine
from natpar_analytic._model.design import NO_DESIGN, Design
from natpar_analytic._model.hazard import DiscreteHazard


def engine_for(risk: RiskEngine, design: Design) -> ContractEngine:
    """The work behind a design that has a number for each parameter."""
    if design is NO_DESIGN:
        return ContractEngine(risk, design)
    if design.capped_at_loss:
        uncapped = engine_for(risk, replace(cast(Any, design), capped_at_loss=False))
        kind = CappedListEngine if _lists_its_losses(uncapped) else CappedEngine
        return kind(uncapped, design)
    if isinstance(risk, TableEngine) and risk.names:
        return ListedContractEngine(risk, design)
    if len(design.readings) > 1:
        return SeveralIndicesEngine(risk, design)
    return ContractEngine(risk.reading(design.on), design)


def _lists_its_losses(contract: ContractEngine) -> bool:
    """Whether a contract's states are a finite list, each with one loss."""
    risk = contract.risk
    if contract.reads_several or risk.is_nested or not risk.loss_given_damage.is_certain:
        return False
    return isinstance(risk.hazard, DiscreteHazard) and not risk.hazard.remainders
