"""The indemnity given the state. Start with `formulas`, which holds the paper's closed forms.

`loss` says what the engine asks of a conditional loss. `fixed_exposure`, `random_exposure` and
`beta_events` answer when the state includes the damage ratio. `given_hazard` and `given_proxy`
answer when it does not, by one more integral (`nested`) over a `beta` or a `normal` distribution.
"""
