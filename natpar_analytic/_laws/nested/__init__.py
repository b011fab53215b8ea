"""Models in which the index leaves more than the exposure to chance: one integral inside another."""
