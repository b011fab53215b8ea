"""Results as tables of the Open Results Data standard (ORD), with its integer codes."""
