"""The paragraphs, tables and plots that the report makes of the results table."""
