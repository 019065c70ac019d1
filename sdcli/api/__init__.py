"""The documented Python names."""
