"""A contract on a table with named indices, in which each row has a payout of its own."""

from functools import cached_property

import numpy as np

from natpar_analytic._engine.contract import ContractEngine
from natpar_analytic._engine.events import TableEngine
from natpar_analytic._engine.partition import Partition
from natpar_analytic._model.payout import LEVEL
from natpar_analytic._numerics.arrays import Floats


class ListedContractEngine(ContractEngine):
    """The work behind a `Contract` on such a table. It has no `payouts`, which have one reading."""

    risk: TableEngine

    @cached_property
    def paid(self) -> Floats:
        """The payout in each row."""
        return self.design.paid(self.risk.readings_of(self.design))

    @cached_property
    def partition(self) -> Partition:
        return self.paying(self.risk.index_states)

    def paying(self, states: Partition) -> Partition:
        line = np.zeros(states.line.shape)
        line[LEVEL] = self.paid[states.panel]
        return states._replace(line=line)

    @property
    def _far_payouts(self) -> None:
        return None
