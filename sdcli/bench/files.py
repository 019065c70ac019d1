"""Generated tables and feeds on disk, for whole processes to read."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from sdcli.arrays import Floats
from sdcli.tables.names import positional_names

PAST_DAYS = 14


def as_table(rows: Floats) -> pa.Table:
    return pa.table(list(rows.T), names=positional_names(rows.shape[1]))


def write_tables(path: Path, tables: Iterable[pa.Table]) -> str:
    """Write the parts of one table, as Parquet or CSV by the suffix."""
    rest = iter(tables)
    first = next(rest)
    if path.suffix == ".parquet":
        writer = pyarrow.parquet.ParquetWriter(str(path), first.schema)
    else:
        options = pyarrow.csv.WriteOptions(quoting_style="none")
        writer = pyarrow.csv.CSVWriter(str(path), first.schema, write_options=options)
    with writer:
        for table in chain([first], rest):
            writer.write_table(table)
    return str(path)


def write_feed(folder: Path, days: Iterable[pa.Table]) -> tuple[str, str]:
    """Return a folder of all days but the last, and the file of that."""
    past = folder / "past"
    past.mkdir(parents=True)
    *_, last = (write_tables(past / f"{k:02}.csv", [day]) for k, day in enumerate(days))
    today = Path(last).rename(folder / Path(last).name)
    return str(past), str(today)


def days_of_numbers(rng: np.random.Generator, n: int, d: int) -> Iterator[pa.Table]:
    """Yield the past days and one more, of correlated Gaussian columns."""
    mixing = rng.standard_normal((d, d)) / np.sqrt(d)
    for _ in range(PAST_DAYS + 1):
        yield as_table((rng.standard_normal((n, d)) @ mixing).round(6))
