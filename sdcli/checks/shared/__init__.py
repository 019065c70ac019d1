"""What several rules share. A rule that needs none of it imports only `checks/kit.py`."""
