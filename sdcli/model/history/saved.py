"""Past batches in format 2."""

import numpy as np

from sdcli.context.context import Context
from sdcli.features.feature import FeatureSet
from sdcli.fields import bounded, expect, flag, indices, items, number, shaped, text, texts, whole
from sdcli.model.history.history import Figures, History, Kind, Routine, Watched
from sdcli.model.model import Model
from sdcli.section import Header, Section, prefixed, read_gapped, reading, write_rows


def write(history: History) -> Section:
    past = history.past
    arrays = {
        "blank": past.blank,
        "unseen": past.unseen,
        "top": past.top,
        "low": past.low,
        "median": past.median,
        "spread": past.spread,
        "size": past.size,
        "whole": past.whole,
        "distance": past.distance,
        "sizes": history.sizes,
        "repeats": history.repeats,
        "sample_batches": history.sample_batches.astype(float),
        **prefixed("sample", write_rows(history.sample)),
    }
    columns = [_write_column(column) for column in history.columns]
    header: Header = {"columns": columns, "deliveries": history.are_deliveries}
    if routine := history.routine:
        header["steady"] = routine.are_steady
        arrays |= prefixed("adjusted", write_rows(routine.adjusted)) | {
            "weekdays": routine.weekdays + 1.0,
            "regulars": routine.regulars.astype(float),
            "shares": routine.shares,
            "open_days": routine.open_days.astype(float),
        }
    return Section(header, arrays)


def history_of(model: Model) -> History | None:
    with reading("The model"):
        return None if model.history is None else read(model.history, model.features, model.context)


def read(contents: Section, features: FeatureSet, context: Context | None) -> History:
    columns, saved = tuple(map(_read_column, items(contents.header["columns"]))), contents.arrays
    by_name = {column.name: column for column in columns}
    expect(len(by_name) == len(columns) and set(by_name) <= set(features.columns), "the columns' names")
    for feature in features:
        column = by_name[feature.name]
        expect(column.kind is (Kind.CATEGORY if feature.categories else Kind.NUMBER), "a feature's kind")
        expect(column.categories[: len(feature.categories)] == feature.categories, "a feature's categories")
    shape = max(saved["sizes"].size, 1), len(columns)
    shares = {
        key: bounded(saved[key], *shape, least=0, most=1) for key in ("blank", "unseen", "top", "whole")
    }
    past = Figures(
        blank=shares["blank"],
        unseen=shares["unseen"],
        top=shares["top"],
        low=shaped(saved["low"], *shape),
        median=shaped(saved["median"], *shape),
        spread=bounded(saved["spread"], *shape, least=0, most=np.inf),
        size=bounded(saved["size"], *shape, least=0, most=np.inf),
        whole=shares["whole"],
        distance=bounded(saved["distance"], *shape, least=0, most=1),
    )
    sample = read_gapped(contents.under("sample"), len(columns))
    return History(
        columns,
        past,
        bounded(saved["sizes"], shape[0], least=1, most=2**53),
        flag(contents.header["deliveries"]),
        bounded(saved["repeats"], shape[0] + 1, 2, least=0, most=1),
        sample,
        indices(saved["sample_batches"], len(sample), below=shape[0]),
        None if context is None else _read_routine(contents, context, set(by_name), sample.shape),
    )


def _read_routine(contents: Section, context: Context, names: set[str], shape: tuple[int, ...]) -> Routine:
    saved, n_regulars = contents.arrays, contents.arrays["regulars"].size
    expect(set(context.settings.names) <= names, "the context's columns")
    return Routine(
        shaped(read_gapped(contents.under("adjusted"), shape[1]), *shape),
        indices(saved["weekdays"], saved["sizes"].size, below=8) - 1,
        indices(saved["regulars"], n_regulars, below=len(context.groups) if context.groups else 0),
        bounded(saved["shares"], n_regulars, least=0, most=1),
        indices(saved["open_days"], n_regulars, below=128),
        flag(contents.header["steady"]),
    )


def _write_column(column: Watched) -> Header:
    return {
        "name": column.name,
        "kind": column.kind,
        "least": column.least,
        "most": column.most,
        "categories": column.categories,
        "counts": column.counts,
    }


def _read_column(saved: Header) -> Watched:
    categories, counts = texts(saved["categories"]), tuple(whole(n, 0, 2**50) for n in items(saved["counts"]))
    kind = Kind(saved["kind"])
    expect(len(set(categories)) == len(categories) == len(counts) <= 2000, "a count for each category")
    expect(bool(sum(counts)) == (kind is Kind.CATEGORY), "categories where they belong")
    return Watched(
        text(saved["name"]), kind, number(saved["least"]), number(saved["most"]), categories, counts
    )
