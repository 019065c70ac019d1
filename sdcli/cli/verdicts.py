"""The results of `check` and `run` on their way out: to the terminal, and to the files asked for."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from sdcli.checks.result import CheckResult, Level
from sdcli.cli.cells_file import CellsFile
from sdcli.cli.messages import is_terminal, say, use_colour
from sdcli.errors import OutputError, SdcliError
from sdcli.report.check_text import Unread, tally_in_words
from sdcli.settings import FailOn
from sdcli.tables.write.sink import Sink, open_sink, write_whole
from sdcli.text import counted, printable, public_path, without_secrets

FAILING: dict[FailOn, set[Level]] = {
    FailOn.FAIL: {Level.FAIL},
    FailOn.WARN: {Level.FAIL, Level.WARN},
    FailOn.NEVER: set(),
}
# So many findings of a table alone fill about a screen.
_SCREEN = 12
_STYLES = {Level.PASS: "bold green", Level.WARN: "bold yellow", Level.FAIL: "bold red"}


@dataclass(eq=False)
class Verdicts:
    """cells : the path of --cells
    errors : why outputs could not be written
    """

    as_json: bool
    cells: str | None
    results: list[CheckResult] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def give_up(self, name: str, error: SdcliError) -> None:
        self.unread.append(Unread(public_path(name), without_secrets(str(error))))

    @contextmanager
    def writing(self) -> Iterator[None]:
        """An output that cannot be written costs neither the verdict nor another output."""
        try:
            yield
        except OutputError as error:
            self.errors.append(str(error))

    @contextmanager
    def outputs(self, *reports: tuple[str | None, Callable[[], bytes]]) -> Iterator[CellsFile]:
        """Open each output before the work, and write it after.

        reports : each one's path if it is wanted, and what makes it
        """
        with ExitStack() as stack:
            opened = []
            for path, make in reports:
                if path is not None:
                    own = stack.enter_context(ExitStack())  # it puts the file in place
                    opened.append((own, own.enter_context(open_sink(path)), make))
            of_cells = stack.enter_context(ExitStack())
            cells = CellsFile(of_cells, self.cells)
            yield cells
            with self.writing(), of_cells:
                cells.write()
            for own, sink, make in opened:
                with self.writing(), own:
                    sink.write(make())

    def junit(self, fail_on: FailOn) -> bytes:
        from sdcli.report.junit import junit_xml

        return junit_xml(self.results, self.unread, FAILING[fail_on] | {Level.FAIL})

    def markdown(self) -> bytes:
        from sdcli.report.check_text import markdown_summary

        return markdown_summary(self.results, self.unread)

    def show(self, results: list[CheckResult], remarks: list[str]) -> None:
        verdicts = b"".join(map(_as_json if self.as_json else _for_people, results))
        try:
            self._print(verdicts)
            for text in filter(None, remarks):
                if self.as_json:
                    say("note", text)
                else:
                    self._print(f"{printable(text)}\n".encode())
        except BrokenPipeError:
            pass  # the verdict stands even if nobody reads it
        except OutputError as error:
            self.errors.append(str(error))
            for line in verdicts.decode().splitlines():
                say("note", line)

    def raise_errors(self) -> None:
        if errors := [each.message for each in self.unread] + self.errors:
            for message in errors[:-1]:
                say("error", message)
            raise SdcliError(errors[-1])

    def _print(self, verdicts: bytes) -> None:
        if self.cells == "-":  # standard output is a table then
            Sink(sys.stderr.buffer, "Standard error").write(verdicts)
        else:
            write_whole(None, verdicts)


def _as_json(result: CheckResult) -> bytes:
    return json.dumps(result.to_dict(), allow_nan=False).encode() + b"\n"


class _Line(NamedTuple):
    """A word that is coloured by its level, a label, and a text that wraps beside those."""

    level: Level
    word: str
    label: str
    text: str


def _for_people(result: CheckResult) -> bytes:
    lines = [_Line(result.status, result.status.upper(), f" {result.batch}: {tally_in_words(result)}.", "")]
    is_long = result.is_alone and len(result.findings) > _SCREEN + 1
    shown = result.findings[:_SCREEN] if is_long else result.findings
    width = max((len(each.rule) for each in shown), default=0)
    for each in shown:
        lines.append(_Line(each.level, f"  {each.level}", f"  {each.rule:<{width}}  ", each.message))
    if is_long:
        more = counted(len(result.findings) - len(shown), "more finding")
        lines.append(_Line(result.status, "", f"  and {more}. --json and --report have them all.", ""))

    if is_terminal(sys.stdout) or use_colour(sys.stdout):
        return _rendered(lines)
    texts = (printable(line.word + line.label + line.text).rstrip() for line in lines)
    return "".join(f"{text}\n" for text in texts).encode(errors="replace")


def _rendered(lines: list[_Line]) -> bytes:
    """A job whose output is a file or a pipe is spared the import of Rich."""
    from sdcli.cli.terminal import hanging, plain, render

    items = []
    for line in lines:
        label = plain(line.word, _STYLES[line.level]) + plain(line.label)
        items.append(hanging(label, line.text) if line.text else label)
    return render(*items)
