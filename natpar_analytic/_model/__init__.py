"""The blocks that a model is made of, as frozen descriptions that compute no result themselves.

A risk is a hazard (`hazard`, `distributions`, `families`), a damage curve (`vulnerability`,
`tabulated`), an `exposure` and `terms`. A contract adds a `design`. Pricing takes an `objective`
with a `penalty` on each side, and a portfolio takes a `copula`.
"""
