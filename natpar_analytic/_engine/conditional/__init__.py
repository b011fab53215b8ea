"""Models whose index leaves more than the exposure to chance: one integral inside another."""
