"""Choosing a design's open parameters: calibration, pricing and the ideal payout."""
