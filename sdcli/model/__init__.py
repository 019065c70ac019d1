"""What is learned from a reference."""
