"""What past batches looked like, and the same measurements of a new one."""
