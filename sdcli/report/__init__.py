"""Finished results in, text, pictures and pages out."""
