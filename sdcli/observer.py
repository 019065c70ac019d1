"""How the library tells its caller what goes on during long work."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext

from sdcli.errors import Notice


class Observer:
    """Keeps each notice once, and ignores progress. The command line's observer shows both."""

    def __init__(self) -> None:
        self._notices: dict[Notice, None] = {}

    @property
    def notices(self) -> list[Notice]:
        return list(self._notices)

    def tell(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice not in self._notices:
                self._notices[notice] = None
                self.show(notice)

    def show(self, notice: Notice) -> None:
        """Called once for each new notice."""

    def stage(self, label: str, fraction: Callable[[], float | None]) -> AbstractContextManager[None]:
        """Enclose a stage of the work. `fraction` says how much of it is done, where that is known."""
        return nullcontext()
