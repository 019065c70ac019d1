"""Learning a model together with its history. A table that has nothing to score gets the history alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import length_hint

from sdcli.checks.rules import METRICS
from sdcli.checks.runner import suspect_in_batch
from sdcli.columns.spec import describe_columns
from sdcli.errors import InputError, NothingToScoreError, Notice, TooFewRowsError
from sdcli.history.anchor import anchored
from sdcli.history.appended import new_rows, of_new_rows, with_new_rows
from sdcli.history.learn import learn, learn_in_folds, logged
from sdcli.history.log import FITTED, LogEntry
from sdcli.history.opening import feature_specs, with_history
from sdcli.history.past_files import PastFiles
from sdcli.history.scan import measure
from sdcli.history.store import LEAST_FILES, MOST_BATCHES, History, PastBatch
from sdcli.model.fit import fit_reference
from sdcli.model.model import AnyModel, HistoryOnly, Model, scoring_part
from sdcli.observer import Observer
from sdcli.scoring.basis import Basis
from sdcli.settings import CheckSettings, FitSettings, Preset
from sdcli.tables.joined import delivery_of
from sdcli.tables.names import find_names, match_names
from sdcli.tables.opening import names_database
from sdcli.tables.sources.folders import find_files
from sdcli.tables.sources.locate import locate
from sdcli.tables.table import Table

CANNOT_SCORE = "The model can check batches, but cannot score rows"


def fit_on_files(basis: Basis, paths: Sequence[str]) -> AnyModel:
    settings = basis.settings
    observer = basis.observer
    if settings.every or names_database(paths):
        return fit_on_table(basis.open(paths, twice=True), settings, observer)
    if len(paths) > 1 and any(locate(path).is_pipe for path in paths):
        observer.tell([Notice("One of the inputs is a pipe, so the model has no past batches for `check`.")])
        return fit_reference(basis.open(paths, twice=settings.context.time is not None), settings, observer)

    listing = find_files(paths)
    if len(set(map(delivery_of, listing.files))) == 1:
        return fit_on_table(basis.open(paths, twice=True), settings, observer)
    observer.tell(listing.notices)
    name = paths[0] if len(paths) == 1 else f"{paths[0]} and {len(paths) - 1} more"
    files = PastFiles(name, listing.files, basis.reading, observer)
    while True:
        try:
            model = _fit_scoring(files.joined(), settings, observer)
            history = _start(model, files.open(files.newest()), settings)
            past = files.in_order()
            model = _with_batches(model, history, map(files.open, past), len(past), settings)
        except InputError as error:
            files.leave_out(error)
        else:
            files.tell()
            return model


def fit_on_table(table: Table, settings: FitSettings, observer: Observer) -> AnyModel:
    """table : can be read more than once"""
    if settings.every:
        return _fit_on_periods(table, settings, observer)
    model = _fit_scoring(table, replace(settings, reread=True), observer)
    return _with_batches(model, _start(model, table, settings), [table], 1, settings)


def _fit_on_periods(table: Table, settings: FitSettings, observer: Observer) -> AnyModel:
    from sdcli.history.first_periods import first_periods

    with observer.stage("Reading", lambda: table.fraction):
        first = first_periods(table, settings)
    model = _fit_scoring(first.periods.joined(first.starts), settings, observer)
    history = replace(_start(model, first.table(first.starts[-1]), settings), growing=first.growing)
    starts, n_periods = iter(first.starts), len(first.starts)
    with observer.stage("Learning the periods", lambda: 1 - length_hint(starts) / n_periods):
        model = _with_batches(model, history, map(first.table, starts), n_periods, settings)
    observer.tell([*table.notices, *first.notices])
    return model


def _fit_scoring(table: Table, settings: FitSettings, observer: Observer) -> AnyModel:
    try:
        return fit_reference(table, settings, observer)
    except NothingToScoreError as error:
        # The other presets are asked for in order to score, and have always refused so few rows.
        if isinstance(error, TooFewRowsError) and settings.method.preset is not Preset.AUTO:
            raise
        reason = str(error)
    observer.tell([*table.notices, Notice(f"{CANNOT_SCORE}: {reason}", True)])

    asked = settings.context
    by = match_names(asked.by, table.names, table.name, "named by --by")
    context = replace(asked, by=tuple(by))
    if asked.time is not None:
        (time,) = match_names([asked.time], table.names, table.name, "named by --time")
        context = replace(context, time=time)
    return HistoryOnly(settings.method, reason, tuple(table.names), context, settings.na, table.records)


def _with_batches(
    model: AnyModel, history: History, tables: Iterable[Table], n_files: int, asked: FitSettings
) -> AnyModel:
    """tables : the past batches, the oldest first"""
    settings = replace(model.fit_settings(None), foreign_keys=asked.foreign_keys)
    for k, table in enumerate(tables):
        batch = measure(table, history, settings, scoring_part(model), METRICS)
        if n_files - k <= MOST_BATCHES:  # an older one's figures are not kept
            suspect_in_batch(batch, CheckSettings())
        record = PastBatch(table.name, batch.n_rows, mark=batch.mark, number=history.n_learned + 1)
        record = replace(record, period=table.span.start if table.span else None)
        if added := new_rows(batch):
            history = _with_new_rows(model, history, added, record, settings)
        if n_files < LEAST_FILES:
            history = learn_in_folds(history, batch, record, n_files)
        else:
            history = learn(history, batch, record)
        entry = LogEntry(table.name, 0, batch.n_rows, FITTED, mark=batch.mark, number=record.number)
        history = logged(history, entry)
    return with_history(model, anchored(history))


def _with_new_rows(
    model: AnyModel, history: History, added: Table, record: PastBatch, settings: FitSettings
) -> History:
    before = of_new_rows(history)
    batch = measure(added, before, settings, scoring_part(model), METRICS)
    suspect_in_batch(batch, CheckSettings())
    return with_new_rows(history, anchored(learn(before, batch, replace(record, n_rows=batch.n_rows))))


def _start(model: AnyModel, newest: Table, settings: FitSettings) -> History:
    """The newest batch says what each column holds, unless the model scores it as something else."""
    specs = feature_specs(model)
    key = tuple(match_names(settings.key, newest.names, newest.name, "named by --key"))
    every = model.features.columns if isinstance(model, Model) else model.columns
    asked = settings.columns
    referring = [each.column for each in settings.foreign_keys]
    watched = {*specs, *key, *find_names([*asked.columns, *referring], every).values()}
    excluded = every if asked.columns else find_names(asked.exclude, every).values()
    ignored = tuple(name for name in excluded if name not in watched)

    head = next(newest.chunks(again=True), None)
    if head is not None:
        names = [name for name in newest.names if name in specs or name not in (*ignored, *newest.roles)]
        for name, spec in describe_columns(head, names).items():
            if name not in specs or specs[name].kind is spec.kind:
                specs[name] = spec
    return History(ignored=ignored, expected=specs, key=key, is_key_given=bool(key))
