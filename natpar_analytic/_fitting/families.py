"""The names that `fit_hazard` takes, which are the keys of the table in `_model/families.py`."""

from natpar_analytic._model.families import FAMILIES

NAMES = FAMILIES.keys()
