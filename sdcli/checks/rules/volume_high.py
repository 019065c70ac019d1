from collections.abc import Iterator
from dataclasses import replace

from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion
from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import Rule
from sdcli.checks.views import BatchView, ColumnView
from sdcli.checks.volume import size_suspicion, unwanted_size, volume_claim, volume_reading
from sdcli.history.metrics.calendar import Calendar

# A steady list may gain entries, so up to this factor more rows are only a warning.
_GROWTH = 1.5


class HighVolume(Rule):
    """The batch has far more rows than usual.

    Its limit is found as that of `volume.low` is. Up to 1.5 times the largest recent batch is only a warning.
    `--rows MIN:MAX` sets the limit instead, and `--skip volume.high` alarms on drops only.

    In a file alone: only with `--rows MIN:MAX`.
    """

    name, metrics, explains = "volume.high", (Calendar,), ("volume",)

    def judge(self, batch: BatchView, columns: list[ColumnView]) -> Iterator[Claim]:
        if wanted := batch.settings.rows:
            yield from [unwanted_size(batch.n_rows, wanted)] if batch.n_rows > wanted[1] else []
            return
        reading, when = volume_reading(batch)
        if reading and reading.is_high:
            is_growth = batch.n_rows <= _GROWTH * reading.limits.most
            yield replace(volume_claim(reading, when), level=Level.WARN if is_growth else None)

    def judge_alone(self, survey: Survey, columns: list[Column]) -> Iterator[Suspicion]:
        if (wanted := survey.settings.rows) and survey.n_rows > wanted[1]:
            yield size_suspicion(unwanted_size(survey.n_rows, wanted))
