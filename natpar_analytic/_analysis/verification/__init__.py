"""Tests of a simulation engine's output against the exact laws."""
