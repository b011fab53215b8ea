"""The distributions of one risk's indemnity, payout and basis.

Condition on the state, apply a closed form in the exposure, and average over the states. `states`
and `partition` cut the states into smooth cells, `conditional.formulas` has the closed forms, and
`expectation` averages them. `basis` joins the three into a `Distribution`, of which `law` and
`basis_measures` are the public faces. `risk` and `contract` assemble all this from a model.
"""
