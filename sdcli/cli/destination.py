"""Where `score` and `depth` put one table's rows, and its pictures."""

import sys
from contextlib import ExitStack, suppress
from dataclasses import replace

from sdcli.cli.messages import is_terminal
from sdcli.cli.options import OutputOptions
from sdcli.cli.pictures import Pictures
from sdcli.errors import OutputError
from sdcli.observer import Observer
from sdcli.scoring.counts import Counts
from sdcli.scoring.output import ScoredOutput
from sdcli.scoring.scorers import Scorer
from sdcli.settings import Format, Selection
from sdcli.tables.table import Table
from sdcli.tables.write.formats import choose_form
from sdcli.tables.write.sink import open_sink
from sdcli.tables.write.suffixes import codec_of, format_of


class Destination:
    """Opens the outputs at once, so that a wrong path fails before the work.

    `stack` puts them in place, and none is replaced unless all succeed.
    """

    def __init__(self, stack: ExitStack, out: OutputOptions, report: str | None = None) -> None:
        self.path = None if out.output == "-" else out.output
        self._on_terminal = self.path is None and is_terminal(sys.stdout)
        self._format = out.format or self._implied_format()
        if self._on_terminal and self._format and not self._format.is_text:
            raise OutputError(
                f"--format {self._format} is not text. Name a file with -o, or redirect the output."
            )
        self._sink = stack.enter_context(open_sink(self.path))
        self._pictures = Pictures(stack, out.plot, report)

    @property
    def is_for_people(self) -> bool:
        return self._format is Format.TABLE

    def deliver(
        self,
        scorer: Scorer,
        table: Table,
        selection: Selection,
        observer: Observer,
        *,
        need_counts: bool = False,
    ) -> Counts:
        """need_counts : the exit code depends on every row, even if nobody reads the output any more"""
        count_causes = self.is_for_people and (selection.explain or scorer.model.strategy.counts_causes)
        output = ScoredOutput(
            scorer, table, selection, count_causes=count_causes, for_pictures=self._pictures.wanted
        )
        observer.tell(output.stream.rule.warnings_before(scorer))
        if self.is_for_people:
            with observer.stage("Scoring", output.stream.fraction):
                output.list_rows()
        elif self._on_terminal:  # a progress bar would run through the rows
            self._write(output, need_counts)
        else:
            with observer.stage("Scoring", output.stream.fraction):
                self._write(output, need_counts)
        summary = output.summary()
        observer.tell(summary.notices)
        self._pictures.draw_run(replace(summary, notices=observer.notices))
        if self.is_for_people:
            from sdcli.cli.rows_view import show_rows

            with suppress(BrokenPipeError):
                self._sink.write(show_rows(summary, self.path))
        return summary.counts

    def _implied_format(self) -> Format | None:
        if self.path:
            return format_of(self.path)
        return Format.TABLE if self._on_terminal else None

    def _write(self, output: ScoredOutput, need_counts: bool) -> None:
        form = choose_form(output.stream.table, self._format, codec_of(self.path or ""))
        try:
            output.write(self._sink, replace(form, harmless=self._on_terminal))
        except BrokenPipeError:
            if not (need_counts or self._pictures.wanted):
                raise
            output.stream.finish()
