"""Readings in time: windows of rows, the evidence that they give, and episodes."""
