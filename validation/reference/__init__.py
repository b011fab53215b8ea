"""High-precision figures of single contracts, from the definitions and with mpmath alone.

``python -m validation.reference`` regenerates the stored values, and
``python -m validation.catalogue`` compares the package with them.
"""
