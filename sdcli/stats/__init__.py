"""Statistical ideas in plain NumPy, each once. Nothing here knows of tables or models."""
