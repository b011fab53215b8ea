"""The workings of `natpar_analytic.symbolic`."""
