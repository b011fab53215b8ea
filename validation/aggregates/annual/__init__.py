"""The sweep of books and compounds that have terms on the year."""
