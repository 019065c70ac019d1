"""How a text file is written: its separator, decimal mark and encoding, and the spelling of its dates."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sdcli.columns.spec import Kind
from sdcli.fields import items, text, whole
from sdcli.history.metric import Metric, Scan
from sdcli.history.rows import Rows
from sdcli.history.store import MOST_BATCHES, History, PastBatch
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
    first, last : the numbers of the first and of the last batch that kept it, or 0 where unknown
    """

    what: str
    value: str
    shown: str
    age: int = 0
    first: int = 0
    last: int = 0

    def agrees(self, other: "Convention") -> bool:
        """A date without its time, as on a day with nothing but midnights, is spelled alike."""
        return self.value.startswith(other.value) or other.value.startswith(self.value)


class Conventions(Metric):
    name = "conventions"
    of_folds = False
    lists_values = True

    def __init__(self, scan: Scan) -> None:
        super().__init__(scan)
        self._past = {column: _read(kept) for column, kept in self.memory.items()}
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
                if ":" in spelling:
                    is_zoned = j in self.scan.clock.first_offsets
                    self._dates[column].append(Convention("zones", "zoned" if is_zoned else "local", example))

    def changes(self, column: str = "") -> list[tuple[Convention, Convention]]:
        """Return each new convention of a column, or of the whole file, with the last one before it."""
        changes = []
        for now in self._now().get(column, []):
            past = [each for each in self._past.get(column, []) if each.what == now.what]
            if past and not any(map(now.agrees, past)):
                changes.append((now, past[0]))
        return changes

    def remember(self, memory: dict[str, Section], record: PastBatch) -> dict[str, Section]:
        kept = {}
        for column, now in self._now().items():
            past = {each[:2]: each for each in self._past.get(column, [])}
            seen = []
            for each in now:
                first = past.pop(each[:2]).first if each[:2] in past else record.number
                seen.append(each._replace(first=first, last=record.number))
            seen += [each._replace(age=each.age + 1) for each in past.values() if each.age < MOST_BATCHES]
            kept[column] = _write(seen)
        return memory | kept

    @classmethod
    def forget(cls, section: Section, gone: Collection[int], history: History) -> Section:
        return _write([each for each in _read(section) if not (each.first in gone and each.last in gone)])

    def _now(self) -> dict[str, list[Convention]]:
        of_file = [Convention(what, value, value) for what, value in self.scan.table.conventions.items()]
        return self._dates | {"": of_file}


def _write(seen: list[Convention]) -> Section:
    return Section({"seen": [list(each[:4]) for each in seen], "batches": [list(each[4:]) for each in seen]})


def _read(section: Section) -> list[Convention]:
    seen = items(section.header["seen"])
    batches = items(section.header.get("batches", [[0, 0]] * len(seen)))
    return [
        Convention(text(what), text(value), text(shown), whole(age), whole(first), whole(last))
        for (what, value, shown, age), (first, last) in zip(seen, batches, strict=True)
    ]
