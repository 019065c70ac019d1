"""What every transform offers."""

from abc import ABC, abstractmethod

from sdcli.arrays import Floats, Ints


class Transform(ABC):
    """Turns raw rows, shape (n, n_features), into finite points, shape (n, n_axes)."""

    @property
    @abstractmethod
    def owners(self) -> Ints:
        """The feature that each axis belongs to."""

    @abstractmethod
    def points(self, raw: Floats) -> Floats:
        """A row's point never depends on the other rows."""

    @abstractmethod
    def numbers(self, points: Floats) -> Floats:
        """Return the values of the numeric features that these points came from, shape (n, n_numeric)."""

    @property
    def rows_at_once(self) -> int:
        """How many points to make at a time. With many categories they are far larger than their rows."""
        return max(256, 2_000_000 // max(len(self.owners), 1))
