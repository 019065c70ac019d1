"""From a command's options to the model that rows are judged against."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from sdcli.cli.messages import Voice
from sdcli.cli.options import AgainstOptions, ColumnOptions, MethodOptions, ReadOptions
from sdcli.cli.progress import progress
from sdcli.detect.model import Fitting, Model, fit_model
from sdcli.detect.modelfile import read_model
from sdcli.detect.scoring import Scorer
from sdcli.errors import InputError, OutputError, listed
from sdcli.features.survey import shared_exclusions
from sdcli.jobs.ahead import ahead
from sdcli.settings import ColumnSettings
from sdcli.tables.names import find_names
from sdcli.tables.reader import open_table
from sdcli.tables.table import Table


class Judging:
    def __init__(
        self,
        against: AgainstOptions,
        method: MethodOptions,
        columns: ColumnOptions,
        reading: ReadOptions,
        voice: Voice,
    ) -> None:
        self.against, self.voice = against, voice
        self.reading = reading.settings()
        self._missing = columns.missing
        self._fitting = Fitting(columns=columns.settings(), na=self.reading.na, threads=method.threads)
        self._saved = None if against.model is None else read_model(against.model)
        if self._saved is None:
            self._fitting = replace(self._fitting, method=method.settings(against.max_reference))
        else:
            _check_method(self._saved, method.given(against.max_reference))
            _check_columns(self._saved, self._fitting.columns)
            self.reading = replace(self.reading, na=tuple(dict.fromkeys(self._saved.na + self.reading.na)))

    @property
    def single_file(self) -> bool:
        return self.against.model is None and self.against.reference is None

    def open(self, paths: Sequence[str], *, twice: bool = False) -> Table:
        table = open_table(paths, self.reading, twice=twice)
        self.voice.tell(table.notices)
        return table

    def learn(
        self,
        table: Table,
        *,
        single_file: bool = False,
        calibrate: bool = True,
        batch_names: Sequence[str] = (),
    ) -> Model:
        columns = shared_exclusions(self._fitting.columns, table, batch_names)
        fitting = replace(self._fitting, columns=columns, single_file=single_file, calibrate=calibrate)
        with progress("Learning the reference", lambda: table.fraction, hidden=self.voice.quiet):
            model, notices = fit_model(table, ahead(table.batches(again=single_file)), fitting)
        self.voice.tell(table.notices + notices)
        return model

    def scorer_for(self, table: Table, *, calibrate: bool) -> Scorer:
        if self._saved is not None:
            return self.scorer(self._saved)
        if self.against.reference is None:
            return self.scorer(self.learn(table, single_file=True, calibrate=calibrate))
        reference = self.open([self.against.reference])
        return self.scorer(self.learn(reference, calibrate=calibrate, batch_names=table.names))

    def scorer(self, model: Model) -> Scorer:
        return Scorer(model, self._missing or model.missing, self._fitting.threads)


def protect(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse outputs that would replace one of `inputs`, or one another."""
    taken = {Path(path).resolve() for path in inputs if path and path != "-"}
    for output in outputs:
        if output and output != "-" and not output.startswith("/dev/"):
            if Path(output).resolve() in taken:
                raise OutputError(
                    f"{output} is already an input or an output of this command. Choose another name."
                )
            taken.add(Path(output).resolve())


def _check_method(model: Model, given: dict[str, object]) -> None:
    fitted = {**vars(model.settings), "r": model.r, "s": model.s}
    for key, value in given.items():
        if value != fitted[key]:
            name = f"--{key.replace('_', '-')}"
            raise InputError(
                f"{name} {value} contradicts the model, which has {name} {fitted[key]}. "
                "Drop it, or fit again."
            )


def _check_columns(model: Model, asked: ColumnSettings) -> None:
    features = model.space.names
    categorical = [feature.name for feature in model.space.features if feature.categories]
    chosen = find_names(asked.columns + asked.categorical, features)
    wrong = {
        "--columns": asked.columns
        and (set(asked.columns) - set(chosen) or set(features) - set(chosen.values())),
        "--exclude": find_names(asked.exclude, features),
        "--categorical": set(asked.categorical) - set(find_names(asked.categorical, categorical)),
    }
    for name, columns in wrong.items():
        if columns:
            raise InputError(
                f"{name} contradicts the model on {listed(sorted(columns))}. "
                "Its features are fixed: drop it, or fit again."
            )
