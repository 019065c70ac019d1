"""Tables in PostgreSQL, SQLite and DuckDB, which are only ever read."""
