from sdcli.checks.alone.column import Column
from sdcli.checks.alone.survey import Survey
from sdcli.checks.alone.suspicion import Suspicion, of_cells
from sdcli.checks.claim import Claim
from sdcli.checks.result import Level
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch, usually
from sdcli.columns.spec import Kind
from sdcli.history.limits import share_error
from sdcli.history.metrics.garbled import GARBLED, Garbled
from sdcli.tables.forms import is_garbled, ungarbled
from sdcli.text import quoted

# People paste garbled text too, so fewer rows say nothing of the feed.
_LEAST_ROWS = 3


class GarbledText(ColumnRule):
    """Text has been decoded with the wrong encoding on its way, so that é has become Ã© or �.

    It takes three rows, and more than past batches had. It only warns where the column also holds sound
    letters beyond ASCII, since then the fault lies in some records and not in the whole feed.

    In a file alone: any such cell.
    """

    name, kinds, metrics = "format.garbled", frozenset({Kind.TEXT}), (Garbled,)
    #: From none to 0.5% of the rows: only the values with an accent can show it.
    watch = Watch(GARBLED, margin=0.07)

    def judge_column(self, column: ColumnView) -> Claim | None:
        garbled, j = column.batch.measured.metric(Garbled), column.place
        if not garbled.counts[j] >= _LEAST_ROWS or not (reading := column.reading(self.watch)):
            return None
        if reading.limits.most:
            reading = column.reading(self.watch, share_error(column.batch.n_rows)) or reading
        if not reading.is_high:
            return None
        example = quoted(garbled.examples[j])
        return Claim(
            (column.name,),
            lambda rows: (
                f"{column.name} is garbled in {rows}, such as {example}, as if it had been read with the "
                f"wrong encoding; {usually(reading)}."
            ),
            reading,
            column.written_as(is_garbled),
            level=Level.WARN if j in garbled.partly_sound else None,
        )

    def suspect(self, column: Column, survey: Survey) -> Suspicion:
        return of_cells(
            column,
            lambda rows: is_garbled(rows.chunk.text(column.name)),
            lambda tally: (
                f"{column.name} is garbled in {tally.rows}, as by a wrong encoding ({tally.such_as})"
            ),
            ungarbled,
        )
