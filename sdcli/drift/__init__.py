"""Whether two tables come from one distribution, and what differs."""
