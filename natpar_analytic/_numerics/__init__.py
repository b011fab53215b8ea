"""Quadrature, roots and special functions. Nothing here knows of insurance."""
