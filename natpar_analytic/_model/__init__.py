"""Frozen descriptions of hazard, vulnerability, exposure, terms and payout."""
