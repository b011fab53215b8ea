"""A portfolio of independent perils, each with its own number of events and terms on its year.

`peril` describes one, `peril_sum` adds up one amount of each, and `engine` has all the figures.
"""
