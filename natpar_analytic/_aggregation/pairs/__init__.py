"""The joint distribution of a year's total indemnity and total payout, on a lattice.

`pair` puts one event or one risk on the two axes of `axis`, and `totals` adds those up.
A portfolio's step payouts stay exact on a `coded_axis`.
"""
