"""Scores, flags, reasons and the model file."""
