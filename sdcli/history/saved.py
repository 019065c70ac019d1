"""A history as a section of a model file."""

from dataclasses import asdict, is_dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from sdcli.arrays import Floats
from sdcli.fields import expect, from_header, indices, items, shaped, text, texts
from sdcli.history.growing import Growing
from sdcli.history.rows import hashes_of
from sdcli.history.sample import Sample
from sdcli.history.store import History
from sdcli.section import Arrays, Section, prefixed
from sdcli.tables.times.calendar import is_date_like
from sdcli.tables.times.numbers import UNITS

# These fields of a history are saved under their own names.
_IN_HEADER = (
    *("columns", "ignored", "batches", "key", "is_key_given", "n_unfitted", "scored", "log"),
    *("n_learned", "spare", "changes"),
)
# A file holds finite numbers only, so these are listed by their places.
_SPECIAL = ("nan", "inf", "-inf")
# In Unix seconds, about the year 5000.
_LATEST_TIME = 1e11


def write(history: History) -> Section:
    arrays = prefixed("sample", _finite(history.sample.values)) | {"sample.ages": history.sample.ages * 1.0}
    if history.sample.shifts is not None:
        arrays["sample.shifts"] = history.sample.shifts
    arrays["marks"] = np.array(history.marks, dtype=float)
    for name, values in history.figures.items():
        arrays |= prefixed(f"figures.{name}", _finite(values))
    memory = [
        (metric, column, kept) for metric, each in history.memory.items() for column, kept in each.items()
    ]
    for k, (_, _, kept) in enumerate(memory):
        arrays |= prefixed(f"memory.{k}", kept.arrays)
    header = {name: _plain(getattr(history, name)) for name in _IN_HEADER}
    header |= {
        "figures": list(history.figures),
        "texts": list(history.sample.texts.values()),
        "memory": [[metric, column, kept.header, list(kept.arrays)] for metric, column, kept in memory],
    }
    if history.growing is not None:
        header["growing"] = asdict(history.growing)
        header["growing"]["time"]["labels"] = sorted(history.growing.time.labels or ())
    if history.appended is not None:
        appended = write(history.appended)
        header["appended"] = appended.header
        arrays |= prefixed("appended", appended.arrays)
    return Section(header, arrays)


def read(section: Section) -> History:
    header = section.header
    history = from_header(
        History, {name: header[name] for name in (*_IN_HEADER, "growing") if name in header}
    )
    columns, batches = history.columns, history.batches
    expect(len(set(history.names)) == len(columns), "distinct names")
    expect(all(0 <= entry.time <= _LATEST_TIME for entry in history.log), "times of the calendar")
    expect(all(entry.period is None or is_date_like(entry.period) for entry in history.log), "periods")
    expect(all(change.batches for change in history.changes), "a batch for each change")
    if history.growing is not None:
        _check_growing(history.growing)
    figures = {name: _restored(section.under(f"figures.{name}")) for name in texts(header["figures"])}
    shapes = (len(batches),), (len(batches), len(columns))
    expect(all(values.shape in shapes for values in figures.values()), "a figure for each batch")
    memory: dict[str, dict[str, Section]] = {}
    for k, (metric, column, kept, names) in enumerate(items(header["memory"])):
        arrays = {name: section.arrays[f"memory.{k}.{name}"] for name in texts(names)}
        memory.setdefault(text(metric), {})[text(column)] = Section(dict(kept), arrays)
    ages, known = section.arrays["sample.ages"], texts(header["texts"])
    sample = Sample(
        shaped(_restored(section.under("sample")), len(ages), len(columns)),
        indices(ages, len(ages), below=2**24),
        dict(zip(hashes_of(known).tolist(), known, strict=True)),
        shaped(section.arrays["sample.shifts"], len(ages)) if "sample.shifts" in section.arrays else None,
    )
    marks = indices(section.arrays["marks"], section.arrays["marks"].size, below=2**53)
    appended = read(Section(header["appended"], section.under("appended"))) if "appended" in header else None
    return replace(
        history, figures=figures, memory=memory, sample=sample, marks=tuple(marks.tolist()), appended=appended
    )


def _check_growing(growing: Growing) -> None:
    times = [growing.reached, *chain(*growing.pending), *(each.start for each in growing.fingerprints)]
    expect(all(map(is_date_like, times)), "times of the calendar")
    expect(growing.time.numbers.unit in (None, *UNITS), "a unit of time")


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [asdict(each) if is_dataclass(each) and not isinstance(each, type) else each for each in value]
    return value


def _finite(values: Floats) -> Arrays:
    marks = np.isnan(values), values == np.inf, values == -np.inf
    places = {name: np.flatnonzero(each) * 1.0 for name, each in zip(_SPECIAL, marks, strict=True)}
    return {"values": np.where(np.isfinite(values), values, 0.0), **places}


def _restored(arrays: Arrays) -> Floats:
    values = arrays["values"].copy()
    for name in _SPECIAL:
        values.flat[indices(arrays[name], arrays[name].size, below=values.size)] = float(name)
    return values
