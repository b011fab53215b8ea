"""The workings of `natpar_analytic.symbolic`.

`formula` checks a request, and `derivation` writes the contract in symbols, from the blocks in
`states`, `exposures` and `payouts`. `figures` defines each figure by expectations, which
`expectation` turns into integrals. `derivation` differentiates them, `evaluation` and `quadrature`
compute them, and `printing` shows them with the abbreviations of `named`.
"""
