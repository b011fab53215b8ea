"""The names that `natpar_analytic` gives."""

from natpar_analytic._analysis.sensitivity import sensitivities
from natpar_analytic._analysis.stress import stress
from natpar_analytic._contracts.compound import Compound
from natpar_analytic._contracts.contract import Contract
from natpar_analytic._contracts.event_table import EventTable
from natpar_analytic._contracts.portfolio import Portfolio
from natpar_analytic._contracts.risk import Risk
from natpar_analytic._contracts.season_table import SeasonTable
from natpar_analytic._engine.law import Law
from natpar_analytic._errors import (
    AccuracyWarning,
    DataWarning,
    DivergenceError,
    InfeasibleError,
    InputError,
)
from natpar_analytic._fitting.fit import fit_hazard
from natpar_analytic._fitting.seasons.index import seasonal_index
from natpar_analytic._io.ord import ord_tables
from natpar_analytic._io.weather.read import read_weather
from natpar_analytic._model.combined import MultiTrigger, PayoutGrid
from natpar_analytic._model.copula import GaussianCopula, StudentCopula
from natpar_analytic._model.design import Binary, Continuous, Ramp, Schedule, Tiered
from natpar_analytic._model.exposure import Fixed, Gamma, Lognormal, Pareto
from natpar_analytic._model.hazard import Empirical
from natpar_analytic._model.objective import Constraint, Objective
from natpar_analytic._model.penalty import Barrier, Exponential, Huber, Power
from natpar_analytic._model.proxy import Proxy
from natpar_analytic._model.quantile import Quantile, ReturnPeriod
from natpar_analytic._model.reinstatements import Reinstatements
from natpar_analytic._model.shared_events import SharedEvents
from natpar_analytic._model.terms import Layer
from natpar_analytic._model.vulnerability import (
    FrostDamage,
    PowerDamage,
    TabulatedDamage,
    WindDamage,
)
from natpar_analytic._numerics.estimate import Estimate
from natpar_analytic._pricing.calibration import calibrate
from natpar_analytic._pricing.cross_validation import cross_validate
from natpar_analytic._pricing.ideal import ideal_payout
from natpar_analytic._pricing.price import price
from natpar_analytic._pricing.trade_off import trade_off
from natpar_analytic._run.batch.run import batch
from natpar_analytic._run.verify import verify

__all__ = [
    "AccuracyWarning",
    "Barrier",
    "Binary",
    "Compound",
    "Constraint",
    "Continuous",
    "Contract",
    "DataWarning",
    "DivergenceError",
    "Empirical",
    "Estimate",
    "EventTable",
    "Exponential",
    "Fixed",
    "FrostDamage",
    "Gamma",
    "GaussianCopula",
    "Huber",
    "InfeasibleError",
    "InputError",
    "Law",
    "Layer",
    "Lognormal",
    "MultiTrigger",
    "Objective",
    "Pareto",
    "PayoutGrid",
    "Portfolio",
    "Power",
    "PowerDamage",
    "Proxy",
    "Quantile",
    "Ramp",
    "Reinstatements",
    "ReturnPeriod",
    "Risk",
    "Schedule",
    "SeasonTable",
    "SharedEvents",
    "StudentCopula",
    "TabulatedDamage",
    "Tiered",
    "WindDamage",
    "batch",
    "calibrate",
    "cross_validate",
    "fit_hazard",
    "ideal_payout",
    "ord_tables",
    "price",
    "read_weather",
    "seasonal_index",
    "sensitivities",
    "stress",
    "trade_off",
    "verify",
]
