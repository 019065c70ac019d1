"""Points from the command line as a table."""

import csv
from collections.abc import Sequence

import pyarrow as pa

from sdcli.errors import InputError
from sdcli.tables.arrow import from_strings
from sdcli.tables.formats.memory import MemoryTable
from sdcli.tables.table import Table
from sdcli.text import counted, listed, quoted


def points_table(points: Sequence[str], names: list[str]) -> Table:
    """points : each like `1.5,north`, with one value per name"""
    rows = [next(csv.reader([point.replace("\n", " ").replace("\r", " ")]), []) for point in points]
    for point, row in zip(points, rows, strict=True):
        if len(row) != len(names):
            raise InputError(
                f"--point {quoted(point)} has {counted(len(row), 'value')}, "
                f"but the features are {len(names)}: {listed(names)}."
            )
    cells = pa.Table.from_arrays([from_strings(column) for column in zip(*rows, strict=True)], names=names)
    table = MemoryTable(cells, "--point")
    table.typed = False
    return table
