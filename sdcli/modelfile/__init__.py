"""Models as bytes. docs/models.md gives the formats, which every later release must still open."""
