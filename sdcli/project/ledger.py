"""What a project keeps of a table beside its model: its last verdicts, and news that is yet to be sent."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import field, replace

from sdcli.checks.result import CheckResult, Level
from sdcli.checks.rules.rows_episode import NewEpisode
from sdcli.frozen import frozen
from sdcli.history.log import ACCEPTED
from sdcli.text import without_secrets

ERROR, WAITING, RECOVERED = "error", "waiting", "recovered"
# So many verdicts are kept, besides the failures that are still open. That is twice what the page shows.
_MOST_ENTRIES = 56
# A channel that stays down for long gets only the last so many pieces of news of each table.
_MOST_NEWS = 50
#: Takes a table's name and what follows it, and returns the command that accepts a batch.
AcceptCommand = Callable[[str, Sequence[str]], str]


@frozen
class FindingLine:
    level: str
    rule: str
    columns: tuple[str, ...]
    message: str

    def is_like(self, other: "FindingLine") -> bool:
        """Whether they are one finding, though it may have spread to more columns."""
        shares_column = self.columns == other.columns or not set(self.columns).isdisjoint(other.columns)
        return self.rule == other.rule and shares_column


@frozen
class Entry:
    """The verdict on one batch.

    period, last : the start of its period, or else the day on which it was met; and of the last period that
        its verdict covers, if that is a later one
    verdict : fitted, pass, warn, fail or accepted
    is_held_back : it has failed, and is judged again by each run
    accept : what follows the table's name in the command that accepts it, or None if none can
    is_overdue : it says that a batch has not come
    """

    batch: str
    period: str
    rows: int
    verdict: str
    findings: tuple[FindingLine, ...] = ()
    is_held_back: bool = False
    accept: tuple[str, ...] | None = ()
    last: str | None = None
    is_overdue: bool = False

    @classmethod
    def of(cls, result: CheckResult, period: str) -> "Entry":
        lines = [
            FindingLine(str(each.level), each.rule, each.columns, without_secrets(each.message))
            for each in result.findings
        ]
        return cls(result.batch, period, result.rows, str(result.status), tuple(lines), result.is_held_back)

    @property
    def is_alarming(self) -> bool:
        """An episode that goes on only warns, but is not over."""
        has_episode = self.verdict == Level.WARN and any(
            each.rule == NewEpisode.name for each in self.findings
        )
        return self.verdict == Level.FAIL or has_episode


@frozen
class News:
    """kind : fail, warn, error or recovered
    subject : the batch, or the table
    accept : as in `Entry`
    told : a checksum of each address that has had it
    """

    kind: str
    subject: str
    lines: tuple[str, ...]
    accept: tuple[str, ...] | None = None
    told: tuple[int, ...] = ()


@frozen
class SeenFile:
    """A batch of files that the model has learned.

    stamp, digest : change with its files' sizes and times; and only with their content
    before : the digest of the model that it was added to. While the model still has that, it was not saved.
    """

    stamp: str
    digest: str
    before: str = ""


@frozen
class Ledger:
    """entries : in the order of their periods
    errors : what stopped the last run from checking all of it
    fit_options : as `TableConfig` had them at the fit, or None before that
    ran, newest, arrived : in Unix seconds: its last run, its newest data, and the last run to find new rows
    """

    entries: tuple[Entry, ...] = ()
    errors: tuple[str, ...] = ()
    news: tuple[News, ...] = ()
    files: dict[str, SeenFile] = field(default_factory=dict)
    fit_options: dict[str, int] | None = None
    ran: float | None = None
    newest: float | None = None
    arrived: float | None = None

    @property
    def open_entries(self) -> list[Entry]:
        """The failures that await a cure, and the last batch if it has findings."""
        last = [each for each in self.entries[-1:] if each.verdict in (Level.FAIL, Level.WARN)]
        return list(dict.fromkeys([*self.held_back, *last]))

    @property
    def last_batch(self) -> Entry | None:
        return next((each for each in reversed(self.entries) if not each.is_overdue), None)

    @property
    def held_back(self) -> list[Entry]:
        return [each for each in self.entries if each.is_held_back]

    @property
    def status(self) -> str:
        """Return error, fail, warn, pass, or waiting while it has had no batch."""
        if self.errors:
            return ERROR
        verdicts = {each.verdict for each in self.open_entries}
        worst = next((level for level in (Level.FAIL, Level.WARN) if level in verdicts), Level.PASS)
        return str(worst) if self.entries else WAITING

    def with_verdict(self, entry: Entry, *, follows: bool) -> "Ledger":
        """Add a verdict in place of any earlier one on that batch, with what is new in it.

        follows : it is the last batch as that is now, so a failure that both have is one failure
        """
        same = [each for each in self.entries if _is_same_batch(each, entry)]
        last = self.entries[-1:]
        known = [line for each in same for line in each.findings]
        lasting = [line for each in last for line in each.findings]
        new = [
            line
            for line in entry.findings
            if not _is_among(line, known + lasting if follows or line.level == Level.WARN else known)
        ]

        is_latest = all(each.period <= entry.period for each in last)
        ended = [*same, *(each for each in last if is_latest and not each.is_held_back)]
        ledger = self.without(same).with_entries([entry])
        if any(each.is_alarming for each in ended) and not entry.is_alarming:
            ledger = ledger.with_news(News(RECOVERED, entry.batch, ("It no longer fails.",)))
        if new:
            ledger = ledger.with_news(News(new[0].level, entry.batch, _in_words(new), entry.accept))
        return ledger

    def with_entries(self, more: Iterable[Entry]) -> "Ledger":
        entries = sorted([*self.entries, *more], key=lambda each: each.period)
        kept = [each for each in entries[:-_MOST_ENTRIES] if each.is_held_back]
        return replace(self, entries=(*kept, *entries[-_MOST_ENTRIES:]))

    def without(self, gone: Sequence[Entry]) -> "Ledger":
        return replace(self, entries=tuple(each for each in self.entries if each not in gone))

    def with_accepted(self, entry: Entry) -> "Ledger":
        same = [each for each in self.entries if _is_same_batch(each, entry)]
        accepted = replace(entry, verdict=ACCEPTED, is_held_back=False)
        ledger = self.without(same).with_entries([accepted])
        closed = [each for each in self.open_entries if each not in ledger.open_entries]
        if any(each.verdict == Level.FAIL for each in closed):
            return ledger.with_news(News(RECOVERED, entry.batch, ("It was accepted.",)))
        return ledger

    def with_closed(self, entry: Entry, reason: str) -> "Ledger":
        """Drop a failure that will not be judged again."""
        return self.without([entry]).with_news(News(RECOVERED, entry.batch, (reason,)))

    def with_errors(self, table: str, errors: Sequence[str]) -> "Ledger":
        """The words of an error may change from run to run, so only more errors than before are news."""
        ledger = replace(self, errors=tuple(errors))
        if len(errors) > len(self.errors):
            new = [each for each in errors if each not in self.errors]
            return ledger.with_news(News(ERROR, table, tuple(new)))
        if self.errors and not errors:
            return ledger.with_news(News(RECOVERED, table, ("The error is over.",)))
        return ledger

    def with_news(self, news: News) -> "Ledger":
        return replace(self, news=(*self.news, news)[-_MOST_NEWS:])


def _is_same_batch(old: Entry, new: Entry) -> bool:
    """A file may be replaced by that of the next period, under the same name."""
    return old.batch == new.batch and (old.is_held_back or old.period == new.period)


def _is_among(line: FindingLine, known: Iterable[FindingLine]) -> bool:
    """A warning that has become a failure is not."""
    return any(line.is_like(each) and each.level in (line.level, Level.FAIL) for each in known)


def _in_words(lines: Iterable[FindingLine]) -> tuple[str, ...]:
    return tuple(f"{each.rule}: {each.message}" for each in lines)
