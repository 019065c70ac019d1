"""The evidence that a row is odd, one file for each piece. Start at `base.py` and `combine.py`."""
