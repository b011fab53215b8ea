"""A verification of a simulation against a scenario, and its views."""
