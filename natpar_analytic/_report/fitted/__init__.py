"""Fitted hazards: in the report, with intervals and a back-test, and in `natpar fit`."""
