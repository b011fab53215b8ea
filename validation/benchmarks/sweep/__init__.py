"""Calibration and a report's figures for many seeded models, each beside a simulation of it.

To profile one, take ``model(seed).figures()``.
"""

from validation.benchmarks.sweep.models import Model, model

__all__ = ["Model", "model"]
