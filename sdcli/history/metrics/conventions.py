"""How a text file is written: its separator, decimal mark and encoding, and the spelling of its dates."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from sdcli.columns.spec import Kind
from sdcli.fields import items, text, whole
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import MOST_BATCHES
from sdcli.section import Section
from sdcli.tables.cells import holds_json
from sdcli.tables.forms import date_spelling
from sdcli.text import quoted

# The spelling of a column's dates is the commonest among so many of its first ones.
_DATES_LOOKED_AT = 25


class Convention(NamedTuple):
    """what : such as "separator"
    shown : how it stands in a message
    age : how many batches have come since one kept it
    """

    what: str
    value: str
    shown: str
    age: int = 0

    def agrees(self, other: "Convention") -> bool:
        """A date without its time, as on a day with nothing but midnights, is spelled alike."""
        return self.value.startswith(other.value) or other.value.startswith(self.value)


class Conventions(Metric):
    name, of_folds = "conventions", False

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self._past = {
            column: [
                Convention(text(what), text(value), text(shown), whole(age))
                for what, value, shown, age in items(kept.header["seen"])
            ]
            for column, kept in self.memory.items()
        }
        self._dates: dict[str, list[Convention]] = {}

    def add(self, rows: Rows) -> None:
        for j in self.scan.layout.of_kind(Kind.DATE):
            column, name = self.scan.layout.columns[j].name, self.scan.layout.found[j]
            if column in self._dates or rows.chunk is None or name is None:
                continue
            is_json = holds_json(rows.chunk.cells.schema.field(name))
            dated = np.flatnonzero(np.nan_to_num(rows.values[:, j]))[:_DATES_LOOKED_AT].tolist()
            if dated and (is_json or not self.scan.table.typed):
                cells = rows.chunk.filled_text(name)
                dates = [cells[row].as_py() or "" for row in dated]
                spellings = list(map(date_spelling, dates))
                spelling = Counter(spellings).most_common(1)[0][0]
                example = quoted(dates[spellings.index(spelling)])
                self._dates[column] = [Convention("JSON dates" if is_json else "dates", spelling, example)]

    def changes(self, column: str = "") -> list[tuple[Convention, Convention]]:
        """Return each new convention of a column, or of the whole file, with the last one before it."""
        changes = []
        for now in self._now().get(column, []):
            past = [each for each in self._past.get(column, []) if each.what == now.what]
            if past and not any(map(now.agrees, past)):
                changes.append((now, past[0]))
        return changes

    def remember(self, memory: dict[str, Section], *, is_trusted: bool) -> dict[str, Section]:
        kept = {}
        for column, now in self._now().items():
            older = [
                each._replace(age=each.age + 1)
                for each in self._past.get(column, [])
                if each.age < MOST_BATCHES and not any(each[:2] == new[:2] for new in now)
            ]
            kept[column] = Section({"seen": list(map(list, now + older))})
        return memory | kept

    def _now(self) -> dict[str, list[Convention]]:
        of_file = [Convention(what, value, value) for what, value in self.scan.table.conventions.items()]
        return self._dates | {"": of_file}
