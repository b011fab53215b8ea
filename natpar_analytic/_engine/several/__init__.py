"""Contracts that read several modelled indices.

Given all the indices, the payout is a number and the site's normal score is normal, with a mean
that is linear in theirs. `site` has the single-risk formulas averaged over that distribution, and
`cubature` averages those over the indices.
"""
