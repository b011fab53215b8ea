"""Many risks or events at once: portfolios, and years with a random number of events."""
