"""The package's aggregates against an independent oracle, on seeded random models."""
