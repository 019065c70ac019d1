"""A model with its history, as `check` uses it."""

from sdcli.checks.choices import Choices
from sdcli.checks.result import CheckResult
from sdcli.checks.rules import METRICS, RULES
from sdcli.checks.runner import run_rules
from sdcli.checks.views import BatchView
from sdcli.history.batch import measure
from sdcli.history.opening import history_of
from sdcli.model.model import Model
from sdcli.settings import CheckSettings
from sdcli.tables.table import Table


class Feed:
    def __init__(self, model: Model, settings: CheckSettings, threads: int | None = None) -> None:
        self._model, self._settings, self._threads = model, settings, threads
        self._history = history_of(model)
        self._choices = Choices(settings, RULES, [*self._history.names, *model.features.columns])

    def check(self, table: Table) -> CheckResult:
        batch = BatchView(measure(table, self._history, self._model, METRICS), self._settings, self._threads)
        return run_rules(RULES, self._choices, batch, table)
