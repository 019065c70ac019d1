"""Tables and other results, written whole or not at all."""
