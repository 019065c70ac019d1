"""What a column is, decided in one place for every command. Start at `spec.py`."""
