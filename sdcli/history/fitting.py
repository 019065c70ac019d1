"""Learning a model together with its history."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from sdcli.columns.spec import describe_columns
from sdcli.errors import InputError, Notice
from sdcli.history.batch import measure
from sdcli.history.learn import learn, learn_in_folds, logged
from sdcli.history.log import FITTED, LogEntry
from sdcli.history.metric import Metric
from sdcli.history.opening import feature_specs, with_history
from sdcli.history.past_files import PastFiles
from sdcli.history.store import LEAST_FILES, History, PastBatch
from sdcli.model.fit import fit_reference
from sdcli.model.model import Model
from sdcli.observer import Observer
from sdcli.scoring.basis import Basis
from sdcli.settings import FitSettings
from sdcli.tables.joined import delivery_of
from sdcli.tables.names import find_names, match_names
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.table import Table


def fit_on_files(basis: Basis, paths: Sequence[str], metrics: Sequence[type[Metric]]) -> Model:
    settings, observer = basis.settings, basis.observer
    if len(paths) > 1 and any(locate(path).is_pipe for path in paths):
        observer.tell([Notice("One of the inputs is a pipe, so the model has no past batches for `check`.")])
        return fit_reference(basis.open(paths, twice=settings.context.time is not None), settings, observer)
    listing = find_files(paths)
    if len(set(map(delivery_of, listing.files))) == 1:
        return fit_on_table(basis.open(paths, twice=True), settings, observer, metrics)
    observer.tell(listing.notices)
    name = paths[0] if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    files = PastFiles(name, listing.files, basis.reading, observer)
    while True:
        try:
            model, past = fit_reference(files.joined(), settings, observer), files.in_order()
            start = _start(model, files.open(files.newest()), settings)
            model = _with_batches(model, start, map(files.open, past), len(past), metrics)
        except InputError as error:
            files.leave_out(error)
        else:
            files.tell()
            return model


def fit_on_table(
    table: Table, settings: FitSettings, observer: Observer, metrics: Sequence[type[Metric]]
) -> Model:
    """table : can be read more than once"""
    model = fit_reference(table, replace(settings, reread=True), observer)
    return _with_batches(model, _start(model, table, settings), [table], 1, metrics)


def _with_batches(
    model: Model, history: History, tables: Iterable[Table], n_files: int, metrics: Sequence[type[Metric]]
) -> Model:
    """tables : the past batches, the oldest first"""
    for table in tables:
        batch = measure(table, history, model, metrics)
        record = PastBatch(table.name, batch.n_rows, mark=batch.mark)
        history = (
            learn_in_folds(history, batch, record, n_files)
            if n_files < LEAST_FILES
            else learn(history, batch, record)
        )
        history = logged(history, LogEntry(table.name, 0, batch.n_rows, FITTED, mark=batch.mark))
    return with_history(model, history)


def _start(model: Model, newest: Table, settings: FitSettings) -> History:
    """The newest batch says what each column holds, unless the model scores it as something else."""
    specs = feature_specs(model)
    every = model.features.columns
    key = tuple(match_names(settings.key, newest.names, newest.name, "named by --key"))
    excluded = every if settings.columns.columns else find_names(settings.columns.exclude, every).values()
    ignored = tuple(name for name in excluded if name not in (*specs, *key))

    head = next(newest.chunks(again=True), None)
    if head is not None:
        names = [name for name in newest.names if name in specs or name not in (*ignored, *newest.roles)]
        for name, spec in describe_columns(head, names).items():
            if name not in specs or specs[name].kind is spec.kind:
                specs[name] = spec
    return History(ignored=ignored, expected=specs, key=key, is_key_given=bool(key))
