"""Hazards fitted to a record, and the confidence intervals that follow from the fit."""
