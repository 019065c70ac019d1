"""The files of a history as it really is: some empty, some broken, and with columns that came and went."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from sdcli.columns.spec import Kind, describe_column
from sdcli.errors import InputError, Notice
from sdcli.frozen import frozen
from sdcli.observer import Observer
from sdcli.settings import ReadSettings
from sdcli.stats.quantiles import quantiles
from sdcli.tables.joined import JoinedTable, delivery_of
from sdcli.tables.names import find_names, is_unnamed
from sdcli.tables.opening import open_file, open_files
from sdcli.tables.sources.folders import InputFile
from sdcli.tables.table import Chunk, Table
from sdcli.tables.times.lenient import read_dates
from sdcli.text import counted, listed

# So many of a file's first columns are tried for a date that puts it in order.
_MOST_TRIED = 30


@frozen(eq=False)
class PastFile:
    """One past batch: a file, or the `part-*` files of one folder.

    dates : where the middle 80% of its first rows lie, in its first column of dates
    """

    name: str
    parts: list[InputFile]
    columns: list[str]
    has_rows: bool
    dates: tuple[float, float] | None


class PastFiles:
    """name : what messages call them together"""

    def __init__(
        self, name: str, files: Sequence[InputFile], reading: ReadSettings, observer: Observer
    ) -> None:
        self._name, self._reading, self._observer = name, reading, observer
        self._files: list[PastFile] = []
        self._errors: list[tuple[str, InputError]] = []
        for delivery, parts in groupby(files, delivery_of):
            try:
                self._files.append(self._look_at(delivery, list(parts)))
            except InputError as error:
                self._errors.append((delivery, error))
        self._check_some_remain()

    def in_order(self) -> list[PastFile]:
        """Return them as they were named, unless their dates clearly put them in another order."""
        if all(file.dates for file in self._files):
            by_date = sorted(self._files, key=lambda file: file.dates or ())
            if all(a.dates and b.dates and a.dates[1] < b.dates[0] for a, b in pairwise(by_date)):
                return by_date
        return self._files

    def newest(self) -> PastFile:
        """Return the file that decides the schema.

        One that shares no column with those before it is broken.
        """
        *earlier, last = (file for file in self.in_order() if file.has_rows)
        is_odd = len(earlier) > 1 and not find_names(earlier[-1].columns, last.columns)
        return earlier[-1] if is_odd and earlier[-1].columns == earlier[-2].columns else last

    def open(self, file: PastFile) -> Table:
        return open_files(file.name, file.parts, self._reading)

    def joined(self) -> Table:
        """Return all their rows as one table, with the newest one's columns."""
        files, newest = [file for file in self._files if file.has_rows], self.newest()
        parts = [part for file in files for part in file.parts]
        like = (
            newest.parts[0]
            if any(self._lacked(file) or len(file.columns) != len(newest.columns) for file in files)
            else None
        )
        return JoinedTable(self._name, parts, partial(open_file, settings=self._reading), like)

    def leave_out(self, error: InputError) -> None:
        """Go on without the file that an error is about, or raise it."""
        text = str(error)
        blamed = (file for file in self._files for part in file.parts if text.startswith(part.location.name))
        if (file := max(blamed, key=lambda file: len(file.name), default=None)) is None:
            raise error
        self._files.remove(file)
        self._errors.append((file.name, error))
        self._check_some_remain()

    def tell(self) -> None:
        notices = [Notice(f"Left out of the history: {error}", warning=True) for _, error in self._errors]
        if empty := [file.name for file in self._files if not file.has_rows]:
            notices.append(
                Notice(
                    f"{counted(len(empty), 'past batch', 'past batches')} had no rows: {listed(empty, 3)}."
                )
            )
        lacking = {
            file.name: names for file in self._files if file.has_rows and (names := self._lacked(file))
        }
        if lacking:
            absent = listed(dict.fromkeys(name for each in lacking.values() for name in each))
            text = (
                f"The columns are those of {self.newest().name}. Some are not in "
                f"{counted(len(lacking), 'other file')}: {absent}."
            )
            notices.append(Notice(text))
        self._observer.tell(notices)

    def _lacked(self, file: PastFile) -> list[str]:
        wanted = self._newest_columns
        return (
            [name for name in wanted if name not in find_names(wanted, file.columns)]
            if wanted != file.columns
            else []
        )

    def _check_some_remain(self) -> None:
        if not any(file.has_rows for file in self._files):
            raise (
                self._errors[0][1] if self._errors else InputError(f"{self._name} has a header but no rows.")
            )
        self._newest_columns = self.newest().columns

    def _look_at(self, name: str, parts: list[InputFile]) -> PastFile:
        table = open_files(name, parts, self._reading)
        head = next(table.chunks(), None)
        columns = [name for name in table.names if not is_unnamed(name) and name not in table.roles]
        return PastFile(name, parts, columns, head is not None, _dates(head, columns) if head else None)


def _dates(head: Chunk, columns: list[str]) -> tuple[float, float] | None:
    if (
        name := next(
            (name for name in columns[:_MOST_TRIED] if describe_column(head, name).kind is Kind.DATE), None
        )
    ) is None:
        return None
    times = read_dates(head, name).instants
    first, last = quantiles(np.sort(times[~np.isnan(times)]), [0.1, 0.9]).tolist()
    return first, last
