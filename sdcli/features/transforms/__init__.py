"""From a table's values to the points that depths are measured among."""
