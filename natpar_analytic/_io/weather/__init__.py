"""Daily weather files, as they are downloaded."""
