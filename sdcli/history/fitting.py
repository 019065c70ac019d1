"""Learning a model together with its history."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from sdcli.errors import Notice
from sdcli.history import saved
from sdcli.history.batch import measure
from sdcli.history.columns import Kind, kind_of
from sdcli.history.learn import learn, learn_in_folds
from sdcli.history.metric import Metric
from sdcli.history.opening import feature_kinds
from sdcli.history.store import LEAST_FILES, History, PastBatch
from sdcli.model.fit import fit_reference
from sdcli.model.model import Model
from sdcli.scoring.basis import Basis
from sdcli.settings import ColumnSettings
from sdcli.tables.joined import delivery_of
from sdcli.tables.names import find_names
from sdcli.tables.opening import open_files
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.table import Table


def fit_on_files(basis: Basis, paths: Sequence[str], metrics: Sequence[type[Metric]]) -> Model:
    if len(paths) > 1 and any(locate(path).is_pipe for path in paths):
        text = "One of the inputs is a pipe, so the model has no past batches for `check`."
        basis.observer.tell([Notice(text)])
        return fit_reference(
            basis.open(paths, twice=basis.settings.context.time is not None), basis.settings, basis.observer
        )
    table = basis.open(paths, twice=True)
    model = fit_reference(table, replace(basis.settings, reread=table.n_deliveries == 1), basis.observer)
    tables = [table]
    if table.n_deliveries > 1:
        deliveries = groupby(find_files(paths).files, delivery_of)
        tables = [open_files(name, list(files), basis.reading) for name, files in deliveries]
    return with_history(model, tables, basis.settings.columns, metrics)


def with_history(
    model: Model, tables: Sequence[Table], columns: ColumnSettings, metrics: Sequence[type[Metric]]
) -> Model:
    """tables : the past batches, the oldest first"""
    history = _start(model, tables[-1], columns)
    for table in tables:
        batch = measure(table, history, model, metrics)
        record = PastBatch(table.name, batch.n_rows)
        are_few = len(tables) < LEAST_FILES
        history = (
            learn_in_folds(history, batch, record, len(tables)) if are_few else learn(history, batch, record)
        )
    return replace(model, history=saved.write(history))


def _start(model: Model, newest: Table, columns: ColumnSettings) -> History:
    """The newest batch says what each column holds. Numbers that the model left out are labels."""
    kinds, every = feature_kinds(model), model.features.columns
    excluded = every if columns.columns else find_names(columns.exclude, every).values()
    ignored = tuple(name for name in excluded if name not in kinds)
    if head := next(newest.chunks(again=True), None):
        for name in newest.names:
            if name not in (*kinds, *ignored, *newest.roles):
                kind = kind_of(head, name)
                kinds[name] = Kind.TEXT if kind is Kind.NUMBER else kind
    return History(ignored=ignored, kinds=kinds)
