"""Files to chunks of Arrow columns and back."""
