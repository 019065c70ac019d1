"""Sphere depth: the mass of a ball, and the ways to find its least."""
