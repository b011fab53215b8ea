"""Terms on the year: a layer on the total indemnity, and another on the total payout.

Each side after its terms is a function of one total, in `layered`. The basis is a function of both,
so it needs their joint distribution. The package `pairs`, beside this one, puts that on a lattice
in two dimensions. `outcomes` applies the terms to it, and `basis` reads the figures.
"""
