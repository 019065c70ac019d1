"""The past batches of model format 2, read into today's history. Its keys are fixed for good."""

import numpy as np

from sdcli.arrays import Floats
from sdcli.columns.spec import ColumnSpec, Kind
from sdcli.context.context import Context
from sdcli.fields import bounded, flag, indices, items, shaped, text, texts
from sdcli.history.limits import RECENT
from sdcli.history.metrics.categories import Vocabulary
from sdcli.history.metrics.groups import GroupCounts, hashes_of_groups
from sdcli.history.rows import hashes_of
from sdcli.history.sample import Sample
from sdcli.history.store import MOST_BATCHES, History, PastBatch
from sdcli.model.model import Model
from sdcli.section import Section, read_gapped

_KINDS = {
    "number": Kind.NUMBER,
    "date": Kind.DATE,
    "category": Kind.TEXT,
    "key": Kind.TEXT,
    "other": Kind.TEXT,
}
_FIGURES = ("blank", "unseen", "top", "low", "median", "spread", "size", "whole", "distance")


def read(section: Section, model: Model) -> History:
    saved, arrays, context = items(section.header["columns"]), section.arrays, model.context
    sizes = bounded(arrays["sizes"], max(arrays["sizes"].size, 1), least=1, most=2**53)
    are_files, time = flag(section.header["deliveries"]), context.settings.time if context else None
    columns = tuple(
        ColumnSpec(text(each["name"]), Kind.DATE if each["name"] == time else _KINDS[each["kind"]])
        for each in saved
    )
    figures = {name: shaped(arrays[name], len(sizes), len(columns)) for name in _FIGURES}
    figures["repeats"], figures["feature repeats"] = shaped(arrays["repeats"], len(sizes) + 1, 2)[:-1].T
    values = read_gapped(section.under("sample"), len(columns))
    values[:, [column.kind is Kind.DATE for column in columns]] = np.nan  # it kept only their hashes
    known = [cell for keys in (context.groups.keys if context and context.groups else ()) for cell in keys]
    memory: dict[str, dict[str, Section]] = {"categories": {}}
    for j, column in enumerate(columns):
        if categories := texts(saved[j]["categories"]):
            hashes, codes = np.append(hashes_of(categories), np.nan), np.nan_to_num(values[:, j], nan=-1)
            values[:, j] = hashes[np.where(codes < len(categories), codes, -1).astype(np.intp)]
            counts = bounded(np.array(saved[j]["counts"], dtype=float), len(categories), least=0)
            memory["categories"][column.name] = Vocabulary.of(hashes[:-1], counts).write()
            known += categories
    if are_files:
        figures["rows"] = sizes
        memory["calendar"] = {"": _calendar(sizes, arrays.get("weekdays", np.zeros(len(sizes))) - 1)}
    if context and context.groups:
        memory["groups"] = {"": _groups(section, context, sizes)}
    ages = len(sizes) - 1 - indices(arrays["sample_batches"], len(values), below=len(sizes))
    return History(
        columns,
        tuple(name for name in model.features.columns if name not in {column.name for column in columns}),
        batches=tuple(PastBatch("", int(size), is_fold=not are_files) for size in sizes[-MOST_BATCHES:]),
        figures={name: each[-MOST_BATCHES:] for name, each in figures.items()},
        memory=memory,
        sample=Sample(values, ages, dict(zip(hashes_of(known).tolist(), known, strict=True))),
    )


def _calendar(sizes: Floats, weekdays: Floats) -> Section:
    """It knew a batch's weekday and not its date, so the days are from Monday 12 January 1970 on."""
    days, unknown = np.where(weekdays >= 0, 11 + weekdays, 0), np.zeros(len(sizes))
    return Section(arrays={"batches": np.array([sizes, unknown, days, unknown])})


def _groups(section: Section, context: Context, sizes: Floats) -> Section:
    """It kept each regular group's share of the rows, which is spread over the batches here."""
    assert context.groups is not None
    arrays, n = section.arrays, section.arrays["regulars"].size
    regulars = indices(arrays["regulars"], n, below=len(context.groups))
    seen_on = indices(arrays["open_days"], n, below=128) >> np.arange(7)[:, None] & 1 > 0
    weekdays = indices(arrays["weekdays"], len(sizes), below=8)[-RECENT:] - 1
    counts = sizes[-RECENT:, None] * bounded(arrays["shares"], n, least=0, most=1)
    counts *= (weekdays[:, None] < 0) | seen_on[weekdays]
    hashes = hashes_of_groups(context.groups.keys)[regulars]
    names = tuple(map(context.groups.in_words, regulars.tolist()))
    return GroupCounts(hashes, names, counts, weekdays * 1.0, seen_on, flag(section.header["steady"])).write()
