"""What past batches looked like, so that `check` can tell a broken one."""
