"""Searches over the unit sphere, for many points at once."""
