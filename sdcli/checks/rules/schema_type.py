from sdcli.checks.claim import Claim
from sdcli.checks.rule import ColumnRule
from sdcli.checks.views import ColumnView, Watch
from sdcli.history.columns import Kind
from sdcli.history.limits import share_error
from sdcli.history.metrics.blanks import UNREADABLE, Blanks
from sdcli.text import listed


class ChangedType(ColumnRule):
    """A column of numbers holds words, or a column of dates holds something else.

    One word among numbers is enough, unless past batches had some too. If a word such as `OFF` means that
    there is no value, pass `--na OFF`.
    """

    name, kinds, metrics = "schema.type", frozenset({Kind.NUMBER, Kind.DATE}), (Blanks,)
    watch = Watch(UNREADABLE, margin=0.1, assumed=0.0)

    def judge_column(self, column: ColumnView) -> Claim | None:
        batch, j = column.batch.measured, column.place
        if not column.now(UNREADABLE) or not (
            reading := column.reading(self.watch, share_error(batch.n_rows))
        ):
            return None
        if not reading.is_high and (reading.limits.most or column.kind is Kind.DATE):
            return None
        if error := batch.reader.errors.get(j):
            return Claim((column.name,), error, reading)
        examples = listed(batch.metric(Blanks).examples[j])
        found, usual = ("words", "numbers") if column.kind is Kind.NUMBER else ("no date", "dates")
        return Claim(
            (column.name,),
            lambda rows: f"{column.name} holds {found} in {rows} ({examples}); usually {usual}.",
            reading,
            lambda rows: rows.unreadable_in(j),
        )
