"""Which engine serves a contract, by what its design reads."""

from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.events import TableEngine
from natpar_analytic._engine.listed_contract import ListedContractEngine
from natpar_analytic._engine.risk import RiskEngine
from natpar_analytic._engine.several.contract import SeveralIndicesEngine
from natpar_analytic._model.design import NO_DESIGN, Design


def engine_for(risk: RiskEngine, design: Design) -> ContractEngine:
    """The work behind a design that has a number for each parameter."""
    if design is NO_DESIGN:
        return ContractEngine(risk, design)
    if isinstance(risk, TableEngine) and risk.names:
        return ListedContractEngine(risk, design)
    if len(design.readings) > 1:
        return SeveralIndicesEngine(risk, design)
    return ContractEngine(risk.reading(design.on), design)
