"""Is this batch fit to use? Each check is a file that returns findings."""
