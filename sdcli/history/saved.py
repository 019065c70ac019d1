"""A history as a section of a model file."""

from dataclasses import asdict

import numpy as np

from sdcli.arrays import Floats
from sdcli.fields import expect, flag, indices, items, number, shaped, text, texts, whole
from sdcli.history.columns import ColumnSpec, Kind
from sdcli.history.hashes import hashes_of
from sdcli.history.log import LogEntry
from sdcli.history.sample import Sample
from sdcli.history.store import History, PastBatch
from sdcli.section import Arrays, Header, Section, prefixed

# A file holds finite numbers only, so these are listed by their places.
_SPECIAL = ("nan", "inf", "-inf")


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
    header = {
        "columns": list(map(asdict, history.columns)),
        "ignored": history.ignored,
        "batches": list(map(asdict, history.batches)),
        "key": history.key,
        "is_key_given": history.is_key_given,
        "n_unfitted": history.n_unfitted,
        "scored": history.scored,
        "log": list(map(asdict, history.log)),
        "figures": list(history.figures),
        "texts": list(history.sample.texts.values()),
        "memory": [[metric, column, kept.header, list(kept.arrays)] for metric, column, kept in memory],
    }
    return Section(header, arrays)


def read(section: Section) -> History:
    header = section.header
    columns = tuple(map(_read_column, items(header["columns"])))
    expect(len({column.name for column in columns}) == len(columns), "distinct names")
    batches = tuple(map(_read_batch, items(header["batches"])))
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
    return History(
        columns,
        texts(header["ignored"]),
        batches=batches,
        figures=figures,
        memory=memory,
        sample=sample,
        key=texts(header["key"]),
        is_key_given=flag(header["is_key_given"]),
        log=tuple(map(_read_entry, items(header["log"]))),
        n_unfitted=whole(header["n_unfitted"]),
        marks=tuple(marks.tolist()),
        scored={text(name): Kind(kind) for name, kind in dict(header.get("scored", {})).items()},
    )


def _read_column(saved: Header) -> ColumnSpec:
    former_kind = Kind(saved.get("former_kind", Kind.EMPTY))
    return ColumnSpec(text(saved["name"]), Kind(saved["kind"]), texts(saved["former_names"]), former_kind)


def _read_batch(saved: Header) -> PastBatch:
    return PastBatch(
        text(saved["name"]),
        whole(saved["n_rows"]),
        flag(saved["is_fold"]),
        flag(saved["is_trusted"]),
        whole(saved["mark"]),
    )


def _read_entry(saved: Header) -> LogEntry:
    return LogEntry(
        text(saved["name"]),
        number(saved["time"], 0, 1e11),
        whole(saved["n_rows"]),
        text(saved["verdict"]),
        texts(saved["rules"]),
        whole(saved["mark"]),
        tuple(map(dict, items(saved["findings"]))),
        None if saved.get("options") is None else whole(saved["options"]),
    )


def _finite(values: Floats) -> Arrays:
    marks = np.isnan(values), values == np.inf, values == -np.inf
    places = {name: np.flatnonzero(each) * 1.0 for name, each in zip(_SPECIAL, marks, strict=True)}
    return {"values": np.where(np.isfinite(values), values, 0.0), **places}


def _restored(arrays: Arrays) -> Floats:
    values = arrays["values"].copy()
    for name in _SPECIAL:
        values.flat[indices(arrays[name], arrays[name].size, below=values.size)] = float(name)
    return values
