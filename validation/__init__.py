"""Independent checks of the package. Not installed with it."""
