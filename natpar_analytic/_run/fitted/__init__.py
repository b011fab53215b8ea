"""The work on hazards that are fitted to a record."""
