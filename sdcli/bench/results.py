"""What an experiment is given, and what it returns."""

import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sdcli import __version__
from sdcli.errors import Notice
from sdcli.frozen import frozen
from sdcli.parallel import usable_cores

T = TypeVar("T")
Row = dict[str, str | int | float | None]
_PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "scikit-learn",
    "pyod",
    "polars",
    "coniferest",
    "data-depth",
)


@dataclass
class Bench:
    quick: bool = False
    seed: int = 0
    repetitions: int | None = None
    fraction: float = 0.0
    notices: list[Notice] = field(default_factory=list)
    _span: float = 1.0

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def runs(self, full: int, quick: int) -> int:
        return self.repetitions or self.size(full, quick)

    def rng(self, *keys: int) -> np.random.Generator:
        """Return a stream that depends on the seed and the keys, and not on what else was run."""
        return np.random.default_rng([self.seed, *keys])

    def steps(self, items: Sequence[T]) -> Iterator[T]:
        """Yield the items while `fraction` advances. Loops may be nested."""
        start, span = self.fraction, self._span
        for i, item in enumerate(items):
            self.fraction, self._span = start + span * i / len(items), span / len(items)
            yield item
        self.fraction, self._span = start + span, span


@frozen
class BenchChart:
    """Lines of `series` over the column `x`, or dots where `x` holds names."""

    x: str
    series: tuple[str, ...]
    y_label: str
    log_x: bool = False
    log_y: bool = False


@frozen
class ResultTable:
    key: str
    title: str
    rows: list[Row]
    note: str = ""
    chart: BenchChart | None = None


def with_mean(rows: list[Row], name_column: str) -> list[Row]:
    """Append the mean of each column of figures, over the rows that have one."""
    mean: Row = dict.fromkeys(rows[0])
    for key in mean:
        if figures := [value for row in rows if isinstance(value := row[key], float)]:
            mean[key] = sum(figures) / len(figures)
    return [*rows, {**mean, name_column: "mean"}]


def cell_text(value: str | int | float | None) -> str:
    if isinstance(value, float):
        if abs(value) >= 100:
            return f"{value:,.0f}"
        return f"{value:.3f}" if abs(value) >= 0.01 or value == 0 else f"{value:.2g}"
    return f"{value:,}" if isinstance(value, int) else value or ""


def as_record(name: str, bench: Bench, sections: list[ResultTable]) -> dict[str, Any]:
    return {
        "bench": name,
        "quick": bench.quick,
        "seed": bench.seed,
        "versions": {
            "sdcli": __version__,
            "python": platform.python_version(),
            **{name: _version(name) for name in _PACKAGES},
        },
        "hardware": {
            "processor": _processor(),
            "cores": usable_cores(),
            "system": f"{platform.system()} {platform.machine()}",
        },
        "results": {
            section.key: {"title": section.title, "note": section.note, "rows": section.rows}
            for section in sections
        },
    }


def as_csv(sections: list[ResultTable]) -> bytes:
    import pandas as pd

    rows = [{"section": section.key, **row} for section in sections for row in section.rows]
    return str(pd.DataFrame(rows).to_csv(index=False, lineterminator="\n")).encode()


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if os.access(info, os.R_OK) else []
    return next(
        (line.partition(":")[2].strip() for line in lines if line.startswith("model name")),
        platform.processor(),
    )
