"""What the formats share whose cells already come as Arrow's types."""

import pyarrow as pa

from sdcli.settings import ReadSettings
from sdcli.tables.formats.pandas_metadata import pandas_roles
from sdcli.tables.names import distinct_names
from sdcli.tables.numbers.reader import NumberReader
from sdcli.tables.table import Chunk, Table
from sdcli.tables.types import conformed, plain_schema


class TypedTable(Table):
    def __init__(self, name: str, settings: ReadSettings) -> None:
        super().__init__(name)
        self._reader = NumberReader(na=settings.na, decimal=settings.decimal)

    def _set_schema(self, stored: pa.Schema) -> None:
        self.schema = plain_schema(stored, distinct_names(stored.names))
        self.roles = pandas_roles(self.schema)

    def _chunk(self, cells: pa.RecordBatch, start: int) -> Chunk:
        """start : how many rows come before these"""
        cells = conformed(cells, self.schema)
        return Chunk(cells, lambda row: f"{self.name}, row {start + row + 1}", self._reader)
