"""One scenario at many sites."""
