"""A context's section of a model file. The keys are fixed for good."""

from dataclasses import asdict, replace

import numpy as np

from sdcli.context.context import Context
from sdcli.context.keys import Groups
from sdcli.context.seasonal import SeasonalModel
from sdcli.context.terms import Cycle, Shape, Term
from sdcli.features.feature import FeatureSet
from sdcli.features.saved import read_features
from sdcli.fields import bounded, expect, flag, from_header, items, number, text, texts, whole
from sdcli.section import Arrays, Header, Section, prefixed
from sdcli.stats.asinh import AsinhTransform
from sdcli.stats.group_levels import Levels
from sdcli.tables.times.calendar import YEAR
from sdcli.tables.times.numbers import UNITS, NumberSpelling
from sdcli.tables.times.reader import TimeColumn


def write_context(context: Context) -> Section:
    groups, time = context.groups, context.time
    seasonal = [_write_seasonal(each) for each in context.seasonal]
    header = {
        "features": [asdict(feature) for feature in context.features],
        "groups": None if groups is None else asdict(groups),
        "time": None if time is None else _write_time(time),
        "span": context.span,
        "usual": [each.header for each in seasonal],
    }
    arrays: Arrays = {}
    for k, each in enumerate(seasonal):
        arrays |= prefixed(str(k), each.arrays)
    return Section(header, arrays)


def read_context(section: Section, adjusted: FeatureSet, holidays: str | None = None) -> Context:
    header = section.header
    features = read_features(header["features"], list(adjusted.columns))
    expect(
        [(each.name, each.categories) for each in features]
        == [(each.name, each.categories) for each in adjusted],
        "the same features",
    )
    groups = None if header["groups"] is None else _read_groups(header["groups"])
    start, end = (number(each, -1e12, 1e12) for each in items(header["span"]))
    time = None if header["time"] is None else _read_time(header["time"], start, end)
    seasonal = tuple(
        _read_seasonal(saved, section.under(str(k)), features, len(groups) if groups else 1)
        for k, saved in enumerate(items(header["usual"]))
    )
    expect(
        start < end or (start == end and not any(each.cycles for each in seasonal)), "a span for the patterns"
    )
    context = Context(features, groups, time, (start, end), seasonal, holidays)
    expect(
        context.settings.names and set(context.settings.names) <= set(features.columns),
        "the context's columns",
    )
    return context


def _read_groups(saved: Header) -> Groups:
    groups = from_header(Groups, saved)
    sizes = {len(cells) for cells in groups.keys}
    expect(len(groups.by) == len(groups.keys) and len(sizes) == 1 and 0 not in sizes, "a key for each group")
    return groups


def _write_time(time: TimeColumn) -> Header:
    header: Header = {"name": time.name, "format": time.format, "day_first": time.day_first}
    if time.labels is not None:
        header["spelling"] = {
            "unit": time.numbers.unit,
            "recent": time.numbers.recent,
            "zone": time.zone,
            "labels": sorted(time.labels),
        }
    return header


def _read_time(saved: Header, start: float, end: float) -> TimeColumn:
    time = TimeColumn(
        text(saved["name"]),
        None if saved["format"] is None else text(saved["format"]),
        None if saved["day_first"] is None else flag(saved["day_first"]),
    )
    if (spelling := saved.get("spelling")) is None:
        # A history that lies within 1970 was counted in steps.
        return replace(time, numbers=NumberSpelling("s" if start >= 0 and end < YEAR else None, end))
    expect(spelling["unit"] is None or spelling["unit"] in UNITS, "a unit of time")
    return replace(
        time,
        numbers=NumberSpelling(spelling["unit"], number(spelling["recent"], -1e12, 1e12)),
        zone=None if spelling["zone"] is None else text(spelling["zone"]),
        labels=frozenset(texts(spelling["labels"])),
    )


def _write_seasonal(seasonal: SeasonalModel) -> Section:
    levels = seasonal.levels
    header: Header = {
        "feature": seasonal.feature,
        "flattery": seasonal.optimism,
        "swing": seasonal.pattern_spread,
        "mean": levels.mean,
        "between": levels.between,
        "within": levels.within,
        "prior_rows": levels.prior_rows,
        "least": levels.least,
        "never_negative": seasonal.never_negative,
    }
    arrays = {
        "taming": seasonal.transform.to_array(),
        "levels": np.array([levels.median, levels.reach, levels.count, levels.total, levels.squares]),
    }
    for key, terms in (("terms", seasonal.terms), ("spreads", seasonal.spreads)):
        header[key] = [[term.shape.cycle, term.shape.size, term.shape.n_groups] for term in terms]
        arrays |= {f"{key}.{k}": term.table for k, term in enumerate(terms)}
    return Section(header, arrays)


def _read_seasonal(saved: Header, arrays: Arrays, features: FeatureSet, n_groups: int) -> SeasonalModel:
    def terms(key: str, most: float) -> tuple[Term, ...]:
        shapes = [
            Shape(Cycle(cycle), whole(size, 2), whole(count, 1)) for cycle, size, count in items(saved[key])
        ]
        expect(all(shape.n_groups in (1, n_groups) for shape in shapes), "a table for each group")
        return tuple(
            Term(shape, bounded(arrays[f"{key}.{k}"], shape.n_entries, least=-most, most=most))
            for k, shape in enumerate(shapes)
        )

    feature, size = whole(saved["feature"]), arrays["levels"].size // 5
    expect(feature in features.numeric and size in (1, n_groups), "a level for each group")
    median, reach, count, total, squares = bounded(arrays["levels"], 5, size)
    expect(min(reach.min(), count.min()) >= 0, "counts")
    variances = (number(saved[key], 1e-30, 1e30) for key in ("between", "within", "prior_rows", "least"))
    levels = Levels(median, reach, count, total, squares, number(saved["mean"], -1e30, 1e30), *variances)
    return SeasonalModel(
        feature,
        AsinhTransform.from_array(arrays["taming"], 1),
        terms("terms", 1e30),
        terms("spreads", 20),
        levels,
        number(saved["flattery"], 1, 10),
        number(saved["swing"], 0, 1e30),
        flag(saved["never_negative"]),
    )
