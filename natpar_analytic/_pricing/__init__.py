"""Choosing a design's open parameters: calibration, pricing and the ideal payout.

`calibration` solves E[P] = E[Y] for one parameter. `price` minimises the `objective` over a
`design_family`, in the coordinates of a `space`: a grid over `knot_levels`, a local
`search` from its best points, and a `constrained` one if need be. `optima` makes the result.
`divergence` refuses an objective that is infinite, and `ideal` is what no design can beat.
"""
