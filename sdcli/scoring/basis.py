"""What rows are judged against: a saved model, a reference table, or their own table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from sdcli.errors import InputError
from sdcli.features.roles import shared_exclusions
from sdcli.frozen import frozen
from sdcli.model.fit import Fitted, fit_own_table, fit_reference
from sdcli.model.model import AnyModel, Model, able_to_score
from sdcli.observer import Observer
from sdcli.scoring.scorers import NewRows, OwnRows, Scorer
from sdcli.settings import FitSettings, Missing, Preset, ReadSettings
from sdcli.tables.opening import open_table
from sdcli.tables.table import Table


@frozen
class Basis:
    """Opens tables, and gives each its scorer. With neither a model nor a reference, a table is its own.

    missing : overrides what the model does with gaps
    update : the scored rows will be added to the model
    """

    settings: FitSettings
    reading: ReadSettings
    observer: Observer
    model: AnyModel | None = None
    reference: str | None = None
    missing: Missing | None = None
    update: bool = False

    @property
    def has_reference(self) -> bool:
        return self.model is not None or self.reference is not None

    def open(self, paths: Sequence[str], *, twice: bool = False) -> Table:
        table = open_table(paths, self.reading, twice=twice)
        self.observer.tell(table.notices)
        return table

    def open_with_scorer(self, paths: Sequence[str]) -> tuple[Table, Scorer]:
        if self.has_reference:
            columns = self.reading.expected if self.model else tuple(self._reference_table.names)
            basis = replace(self, reading=replace(self.reading, expected=columns))
            table = basis.open(paths, twice=self.settings.method.preset is Preset.SERIES)
            return table, self.scorer_for_new_rows(lambda: table.names)
        table = self.open(paths, twice=True)
        return table, scorer_for_own_rows(
            fit_own_table(table, self.settings, self.observer), self.settings.threads
        )

    def scorer_for_new_rows(self, batch_names: Callable[[], Sequence[str]]) -> Scorer:
        """batch_names : the columns of the rows to come, which --exclude may name too"""
        model = self.model
        if model is None:
            reference = self._reference_table
            columns = shared_exclusions(self.settings.columns, reference, batch_names())
            model = fit_reference(reference, replace(self.settings, columns=columns), self.observer)
        return scorer_for_new_rows(
            able_to_score(model), self.missing, self.settings.threads, update=self.update
        )

    @cached_property
    def _reference_table(self) -> Table:
        return self.open([str(self.reference)], twice=self.settings.context.time is not None)


def scorer_for_new_rows(
    model: Model, missing: Missing | None, threads: int | None, *, update: bool = False
) -> Scorer:
    if not model.strategy.follows_time:
        if update:
            raise InputError(
                f"--update adds scored rows to a model of --preset series, and this one has --preset "
                f"{model.settings.preset}. It learns a batch through `sdcli check --update`."
            )
        return NewRows(model, missing, threads)
    from sdcli.scoring.series import SeriesRows

    return SeriesRows(model, missing, threads, update=update)


def scorer_for_own_rows(fitted: Fitted, threads: int | None) -> Scorer:
    if not (fitted.learned and fitted.learned.readings):
        return OwnRows(fitted, threads)
    from sdcli.scoring.series import SeriesRows

    return SeriesRows(fitted.model, None, threads, fitted.learned.readings)
