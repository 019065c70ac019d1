"""The two ways in which rows stand to a reference."""

from enum import Enum


class Mode(Enum):
    """Which rows are learned for, or scored."""

    #: The reference's own. It may hold anomalies, and each row is judged without itself.
    OWN = "own"
    #: Other rows. The reference is taken to be normal.
    NEW = "new"
