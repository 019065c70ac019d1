"""The rows of a table after its first few, as a table."""

from collections.abc import Iterator

from sdcli.arrays import Bools, Ints
from sdcli.tables.numbers.reader import Numbers
from sdcli.tables.table import Chunk, Table


class TailTable(Table):
    """n_before : the rows that are passed over"""

    def __init__(self, table: Table, n_before: int) -> None:
        super().__init__(table.name)
        self._table, self.n_before = table, n_before
        self.schema, self.roles, self.conventions = table.schema, table.roles, table.conventions
        self.typed, self.nameless = table.typed, table.nameless
        self.placement = table.placement

    def _read(self) -> Iterator[Chunk]:
        n_left = self.n_before
        for chunk in self._table.chunks(again=True):
            if n_left < len(chunk):
                yield _from_row(chunk, n_left) if n_left else chunk
            n_left = max(n_left - len(chunk), 0)


def _from_row(chunk: Chunk, start: int) -> Chunk:
    def typed_numbers(name: str) -> Bools:
        assert chunk.typed_numbers is not None
        return chunk.typed_numbers(name)[start:]

    def parse_as_stored(name: str) -> Numbers | None:
        if not (chunk.parse_as_stored and (stored := chunk.parse_as_stored(name))):
            return None
        words = None if stored.words is None else stored.words[start:]
        return Numbers(stored.values[start:], words if words is not None and words.any() else None)

    def line_numbers() -> Ints:
        assert chunk.line_numbers is not None
        return chunk.line_numbers()[start:]

    return Chunk(
        chunk.cells.slice(start),
        lambda row: chunk.where(start + row),
        chunk.reader,
        typed_numbers if chunk.typed_numbers else None,
        parse_as_stored,
        line_numbers=line_numbers if chunk.line_numbers else None,
    )
