"""The model of a table's own rows, learned in the pass that measures it."""

from contextlib import suppress

from sdcli.errors import InputError
from sdcli.features.profile import Profiler
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.model.fit import Fitted, fit_own_table, own_profiler
from sdcli.observer import Observer


class OwnModel(Metric):
    """After an error it leaves the table to a pass of its own, in which that may be gone or is raised."""

    name = "own model"
    of_folds = False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self._profiler: Profiler | None = None
        with suppress(InputError):
            self._profiler = own_profiler(scan.table, scan.settings)

    def add(self, rows: Rows) -> None:
        if self._profiler is None or rows.chunk is None:
            return
        try:
            self._profiler.add(rows.chunk)
        except InputError:
            self._profiler = None

    def fitted(self) -> Fitted:
        profiler, self._profiler = self._profiler, None
        return fit_own_table(self.scan.table, self.scan.settings, Observer(), profiler)
