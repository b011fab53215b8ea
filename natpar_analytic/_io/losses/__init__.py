"""Year loss tables, year-event tables and Oasis sample period loss tables."""

from natpar_analytic._io.losses.read import read_years

__all__ = ["read_years"]
