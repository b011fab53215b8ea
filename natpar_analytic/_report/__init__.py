"""The report: one table of results, and its views."""
