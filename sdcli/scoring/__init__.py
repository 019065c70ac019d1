"""A table scored as a stream, from a model to flagged and explained rows."""
