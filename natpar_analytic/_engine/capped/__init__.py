"""Designs that pay no more than the ground-up loss L, so that the payout is min(p, L).

The design's amount p is still a function of the state, and the states are those of the same design
with no cap. Only the conditional loss differs. `amount` has the shape of the basis as a function of
L, `given_damage` and `nested` average that, and `contract` puts them behind a `Contract`.
"""
