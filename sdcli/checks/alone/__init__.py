"""A table against itself: what is wrong in it, with no history."""
