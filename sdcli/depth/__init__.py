"""Arrays in, depths out: the loss, the solvers and the baseline depths."""
