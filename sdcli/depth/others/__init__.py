"""The depths that sphere depth is compared with."""
