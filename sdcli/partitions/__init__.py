"""Many files, each scored into an output of its own, here or on a cluster."""
