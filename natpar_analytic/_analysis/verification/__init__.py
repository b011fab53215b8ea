"""Tests of a simulation engine's output against the exact distributions.

`years` holds the simulation, and `subjects` finds the exact distributions. `checks` pairs the two,
with the tests of `statistics` at the levels of `grid`. `findings` puts the `result` into words.
"""
