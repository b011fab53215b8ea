"""The work that turns a scenario into the results table."""
