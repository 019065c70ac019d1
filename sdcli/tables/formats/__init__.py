"""One reader per kind of table."""
