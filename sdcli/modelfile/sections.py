"""A model as named sections. Each part writes and reads its own; an unknown one is passed over."""

from dataclasses import asdict

from sdcli.features.saved import read_features, read_rows
from sdcli.fields import checked, expect, from_header, number, text, texts, whole
from sdcli.model.model import AnyModel, HistoryOnly, Model
from sdcli.model.presets import strategy_of
from sdcli.section import Header, Section, write_rows
from sdcli.settings import ContextSettings, MethodSettings, Missing, method_settings


def sections_of(model: AnyModel) -> dict[str, Section]:
    if isinstance(model, HistoryOnly):
        return _of_history_only(model)
    features = [asdict(feature) for feature in model.baseline.features]
    reading = {"missing": model.missing, "na": model.na, "records": model.records, "holidays": model.holidays}
    in_other_tables = {"optional": model.optional, "other_names": model.other_names}
    context = None
    if model.context is not None:
        from sdcli.context.saved import write_context

        context = write_context(model.context)
    sections = {
        "settings": Section(asdict(model.settings) | reading),
        "features": Section({"columns": model.features.columns, "features": features} | in_other_tables),
        **model.baseline.save(),
        "context": context,
        "unadjusted": None
        if model.unadjusted_rows is None
        else Section({}, write_rows(model.unadjusted_rows)),
        "history": model.history,
    }
    return {name: section for name, section in sections.items() if section is not None}


def model_of(sections: dict[str, Section]) -> AnyModel:
    if "unscored" in sections:
        return _history_only(sections)
    saved, listed = sections["settings"].header, sections["features"].header
    settings, features = _read_settings(saved), read_features(listed["features"], listed["columns"])
    baseline = strategy_of(settings).load(sections, features, settings)
    expect(baseline.n_reference_rows <= baseline.n_rows, "no more rows than were read")
    holidays = checked(str | None, saved.get("holidays"))
    context = None
    if "context" in sections:
        from sdcli.context.saved import read_context

        context = read_context(sections["context"], features, holidays)
    return Model(
        settings,
        baseline,
        Missing(saved["missing"]),
        texts(saved["na"]),
        sections.get("history"),
        context,
        read_rows(sections["unadjusted"].arrays, features) if "unadjusted" in sections else None,
        texts(listed.get("optional", [])),
        checked(str | None, saved.get("records")),
        checked(dict[str, tuple[str, ...]], listed.get("other_names", {})),
        holidays,
    )


def _of_history_only(model: HistoryOnly) -> dict[str, Section]:
    assert model.history is not None
    return {
        "settings": Section(asdict(model.settings) | {"na": model.na, "records": model.records}),
        "unscored": Section(
            {"reason": model.reason, "columns": model.columns, "context": asdict(model.context)}
        ),
        "history": model.history,
    }


def _history_only(sections: dict[str, Section]) -> HistoryOnly:
    saved = sections["settings"].header
    unscored = sections["unscored"].header
    return HistoryOnly(
        _read_settings(saved),
        text(unscored["reason"]),
        texts(unscored["columns"]),
        from_header(ContextSettings, unscored["context"]),
        texts(saved["na"]),
        checked(str | None, saved["records"]),
        sections["history"],
    )


def _read_settings(saved: Header) -> MethodSettings:
    return method_settings(
        **{key: saved[key] for key in ("scale", "preset", "method", "solver")},
        **{key: None if saved[key] is None else number(saved[key]) for key in ("r", "s")},
        max_reference="all" if saved["max_reference"] == "all" else whole(saved["max_reference"]),
        seed=whole(saved["seed"], 0, 2**256),
    )


def write_format3(sections: dict[str, Section]) -> Section:
    """Each section's header stands under its name, and its arrays as `section/array`."""
    return Section(
        {"sections": {name: section.header for name, section in sections.items()}},
        {
            f"{name}/{key}": array
            for name, section in sections.items()
            for key, array in section.arrays.items()
        },
    )


def read_format3(file: Section) -> dict[str, Section]:
    sections = {name: Section(header) for name, header in file.header["sections"].items()}
    for path, array in file.arrays.items():
        name, key = path.split("/", 1)
        sections[name].arrays[key] = array
    return sections
