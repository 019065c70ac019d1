"""What `fit` saves: all that scoring needs, with a history for `check`; or only a history."""

from dataclasses import asdict, field, replace
from typing import TYPE_CHECKING

import numpy as np

from sdcli.arrays import Floats
from sdcli.errors import InputError
from sdcli.features.feature import FeatureSet
from sdcli.frozen import frozen
from sdcli.model.baseline import Baseline
from sdcli.model.facts import Facts
from sdcli.model.presets import strategy_of
from sdcli.model.presets.base import Strategy
from sdcli.section import Section
from sdcli.settings import ColumnSettings, ContextSettings, FitSettings, MethodSettings, Missing, ReadSettings
from sdcli.tables.names import find_names, folded
from sdcli.tables.table import Table
from sdcli.text import listed

if TYPE_CHECKING:
    from sdcli.context.context import Context


@frozen(eq=False)
class Model:
    """Exactly what is saved.

    na : the extra missing tokens that the reference was read with
    history : what `check` needs, as it is saved. A model that only scores has none.
    context : from --by and --time. The baseline then sees rows with what it explains taken out.
    unadjusted_rows : under a context, some raw rows of the reference as they were
    optional : the features that some past batches lacked. In a table without one, it is blank.
    records : the path of the reference's array, if it was the records in a JSON object
    other_names : for each column that has been renamed, what else it is or was called
    holidays : the place of --holidays
    """

    settings: MethodSettings
    baseline: Baseline
    missing: Missing = Missing.IMPUTE
    na: tuple[str, ...] = ()
    history: Section | None = None
    context: "Context | None" = None
    unadjusted_rows: Floats | None = None
    optional: tuple[str, ...] = ()
    records: str | None = None
    other_names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    holidays: str | None = None

    @property
    def features(self) -> FeatureSet:
        """In the table's own units."""
        return self.context.features if self.context else self.baseline.features

    @property
    def n_rows(self) -> int:
        return self.baseline.n_rows

    @property
    def n_reference_rows(self) -> int:
        """How many of the rows it holds."""
        return self.baseline.n_reference_rows

    @property
    def r(self) -> float:
        return self.baseline.ball[0]

    @property
    def s(self) -> float:
        return self.baseline.ball[1]

    @property
    def fence(self) -> float:
        return self.baseline.calibration.fence

    @property
    def strategy(self) -> Strategy:
        return strategy_of(self.settings)

    def fit_settings(self, threads: int | None) -> FitSettings:
        """Return the settings that learn a model like this one."""
        columns = ColumnSettings(tuple(self.features.names), (), self._categorical_names(), self.missing)
        context = self.context.settings if self.context else ContextSettings()
        context = replace(context, holidays=self.holidays)
        return FitSettings(self.settings, columns, self.na, threads=threads, context=context)

    def read_settings(self, given: ReadSettings) -> ReadSettings:
        """Return the settings that read a table as the reference was read."""
        na = tuple(dict.fromkeys(self.na + given.na))
        return replace(given, na=na, expected=self.features.columns, expected_records=self.records)

    def renames_in(self, table: Table) -> dict[str, str]:
        """Return the table's name for each column that it has only under another."""
        renames = {}
        for name, others in self.other_names.items():
            found = find_names([name, *others], table.names)
            if found and name not in found:
                renames[name] = next(iter(found.values()))
        return renames

    def adjusted(self, raw: Floats, group_and_time: Floats, *, own: bool) -> Floats:
        """Return raw rows as the baseline sees them."""
        return (
            self.context.adjusted(raw, group_and_time, own=own)
            if self.context and self.context.seasonal
            else raw
        )

    def facts(self, own_rows: Floats | None = None, n_own_rows: int | None = None) -> Facts:
        """own_rows : where the reference is the table that is scored, as many of its rows as are at hand"""
        rows = self.baseline.reference_rows() if own_rows is None else own_rows
        unadjusted = rows if self.unadjusted_rows is None else self.unadjusted_rows
        return Facts(self.baseline.features, rows, unadjusted, n_own_rows)

    def usual_values(self, feature: int, group_and_time: Floats) -> Floats | None:
        """Return each row's usual low, middle and high value, where the context sets them."""
        if self.context is None or (seasonal := self.context.seasonal_of(feature)) is None:
            return None
        adjusted = self.baseline.features[feature]
        return seasonal.values_at(
            np.array([adjusted.low, adjusted.fill, adjusted.high]), self.context.clock(group_and_time)
        )

    def in_context(self, asked: ContextSettings) -> "Model":
        """Refuse --by and --time where they contradict the model, and take a new --time-format."""
        _refuse_other_context(asked, self.fit_settings(None).context)
        if asked.time_format is None or self.context is None or self.context.time is None:
            return self
        time = replace(self.context.time, format=asked.time_format)
        return replace(self, context=replace(self.context, time=time))

    def check_method(self, given: dict[str, object]) -> None:
        """Refuse method options that contradict the model."""
        _refuse_other_method(given, {**asdict(self.settings), "r": self.r, "s": self.s})

    def check_columns(self, asked: ColumnSettings) -> None:
        """Refuse column options that contradict the model."""
        names = self.features.names
        asked = asked.resolved(self.features.columns)
        chosen = find_names(asked.columns + asked.categorical, names)
        not_features = set(asked.columns) - set(chosen)
        not_chosen = set(names) - set(chosen.values()) if asked.columns else set()
        categorical = find_names(asked.categorical, self._categorical_names())
        wrong = {
            "--columns": not_features or not_chosen,
            "--exclude": set(find_names(asked.exclude, names)),
            "--categorical": set(asked.categorical) - set(categorical),
        }
        for option, columns in wrong.items():
            if columns:
                raise InputError(
                    f"{option} contradicts the model on {listed(sorted(columns))}. "
                    "Its features are fixed: drop it, or fit again."
                )

    def _categorical_names(self) -> tuple[str, ...]:
        return tuple(feature.name for feature in self.features if feature.categories)


@frozen(eq=False)
class HistoryOnly:
    """What is saved of a table that has nothing to score, such as one of ids and names. It serves `check`.

    reason : why no scoring model could be learned
    columns : all those of the reference
    context : --by and --time, as they were given
    """

    settings: MethodSettings
    reason: str
    columns: tuple[str, ...]
    context: ContextSettings
    na: tuple[str, ...] = ()
    records: str | None = None
    history: Section | None = None

    def fit_settings(self, threads: int | None) -> FitSettings:
        return FitSettings(self.settings, ColumnSettings(), self.na, threads=threads, context=self.context)

    def read_settings(self, given: ReadSettings) -> ReadSettings:
        na = tuple(dict.fromkeys(self.na + given.na))
        return replace(given, na=na, expected=self.columns, expected_records=self.records)

    def in_context(self, asked: ContextSettings) -> "HistoryOnly":
        _refuse_other_context(asked, self.context)
        time_format = asked.time_format or self.context.time_format
        return replace(self, context=replace(self.context, time_format=time_format))

    def check_method(self, given: dict[str, object]) -> None:
        _refuse_other_method(given, asdict(self.settings))

    def check_columns(self, asked: ColumnSettings) -> None:
        if asked.columns or asked.categorical:
            raise InputError("The model scores no column, so it takes neither --columns nor --categorical.")


AnyModel = Model | HistoryOnly


def scoring_part(model: AnyModel) -> Model | None:
    return model if isinstance(model, Model) else None


def able_to_score(model: AnyModel, name: str = "The model") -> Model:
    """Return the model, or raise with the reason why it cannot score."""
    if isinstance(model, HistoryOnly):
        raise InputError(f"{name} can check batches, but cannot score rows: {model.reason}")
    return model


def _refuse_other_context(asked: ContextSettings, known: ContextSettings) -> None:
    for option, given, fitted in (
        ("--by", asked.by, known.by),
        ("--time", asked.names[len(asked.by) :], known.names[len(known.by) :]),
        (
            "--holidays",
            [asked.holidays] if asked.holidays else [],
            [known.holidays] if known.holidays else [],
        ),
    ):
        if given and set(map(folded, given)) != set(map(folded, fitted)):
            has = f"has {option} {listed(fitted)}" if fitted else f"has no {option}"
            raise InputError(f"{option} contradicts the model, which {has}. Drop it, or fit again.")


def _refuse_other_method(given: dict[str, object], fitted: dict[str, object]) -> None:
    for key, value in given.items():
        if value != fitted[key]:
            name = f"--{key.replace('_', '-')}"
            raise InputError(
                f"{name} {value} contradicts the model, which has {name} {fitted[key]}. "
                "Drop it, or fit again."
            )
