"""One message for all that has changed, to each address that has not had it."""

import logging
import re
import zlib
from dataclasses import replace

from sdcli.checks.result import Level
from sdcli.errors import Notice, SdcliError
from sdcli.extras import require
from sdcli.project.config import Address, Project
from sdcli.project.ledger import ERROR, RECOVERED, AcceptCommand, Ledger, News
from sdcli.project.state import State
from sdcli.text import counted, printable, shortened

# A message stays readable with so many pieces of news, and so many lines in each.
_MOST_NEWS, _MOST_LINES = 20, 3
_MOST_NAMED = 3
# By how much each kind matters: the word before its subject, its words in a title, and Apprise's type.
_KINDS = {
    ERROR: ("ERROR", "could not be checked", "failure"),
    str(Level.FAIL): ("FAIL", "failed", "failure"),
    str(Level.WARN): ("WARN", "warned", "warning"),
    RECOVERED: ("OK", "recovered", "success"),
}
_PARTLY = ("recovered only in part", "warning")
# A chat would call everyone at @channel. With a space of no width after the sign, it stays text.
_MENTION = re.compile(r"(?<!\w)@(?=[\w&!])")
#: A table's name, and a piece of its news.
_Told = tuple[str, News]


def send_news(
    project: Project, state: State, ledgers: dict[str, Ledger], accept: AcceptCommand
) -> list[Notice]:
    """Return a warning for each address that could not be reached. Its news waits for the next run."""
    warnings = []
    every = set(map(_checksum, project.notify))
    for number, address in enumerate(project.notify, 1):
        own = _checksum(address)
        untold = [
            (name, news) for name, each in ledgers.items() for news in each.news if own not in news.told
        ]
        trouble = address.trouble
        if untold and not trouble:
            trouble = _send(address, *_message(untold, ledgers, accept))
        if trouble:
            waits = " Its message waits for the next run." if untold else ""
            warnings.append(Notice(f"Address {number} of notify cannot be used: {trouble}{waits}", True))
            continue
        for name in dict.fromkeys(name for name, _ in untold):
            told = [replace(news, told=tuple({*news.told, own})) for news in ledgers[name].news]
            news = tuple(each for each in told if not every <= set(each.told))
            ledgers[name] = replace(ledgers[name], news=news)
            state.save_ledger(name, ledgers[name])
    return warnings


def send_test(project: Project) -> None:
    if not project.notify:
        raise SdcliError(f"{project.path} has no address under notify.")
    troubles = []
    for number, address in enumerate(project.notify, 1):
        body = f"This address will hear of changes in {counted(len(project.tables), 'table')}."
        if trouble := address.trouble or _send(address, "sdcli: a test", body, "info"):
            troubles.append(f"Address {number} of notify cannot be used: {trouble}")
    if troubles:
        raise SdcliError(" ".join(troubles))


def _message(untold: list[_Told], ledgers: dict[str, Ledger], accept: AcceptCommand) -> tuple[str, str, str]:
    """Return its title, its body and its type."""
    tables: dict[tuple[str, str], list[str]] = {}
    gravest = sorted(untold, key=lambda pair: list(_KINDS).index(pair[1].kind))
    for name, news in gravest:
        if not any(name in names for names in tables.values()):
            is_partly = news.kind == RECOVERED and ledgers[name].status in (Level.FAIL, ERROR)
            tables.setdefault(_PARTLY if is_partly else _KINDS[news.kind][1:], []).append(name)
    title = "; ".join(f"{_named(names)} {words}" for (words, _), names in tables.items())
    kind = min((kind for _, kind in tables), key=["failure", "warning", "success"].index)

    # An outage gives every table the same error, which is said once.
    groups: dict[object, list[_Told]] = {}
    for k, (name, news) in enumerate(untold):
        groups.setdefault((news.kind, news.lines) if news.subject == name else k, []).append((name, news))
    # The gravest are chosen. They stay in their order, since a recovery may follow its own failure.
    chosen = sorted(groups.values(), key=lambda alike: gravest.index(alike[0]))[:_MOST_NEWS]
    paragraphs = [_paragraph(alike, accept) for alike in groups.values() if alike in chosen]
    if len(groups) > len(chosen):
        paragraphs.append(f"And {len(groups) - len(chosen):,} more.")
    return f"sdcli: {title}", "\n\n".join(paragraphs), kind


def _named(tables: list[str]) -> str:
    if len(tables) > _MOST_NAMED:
        return counted(len(tables), "table")
    return ", ".join(_as_text(shortened(name, 40)) for name in tables)


def _paragraph(alike: list[_Told], accept: AcceptCommand) -> str:
    table, news = alike[0]
    subject = news.subject if news.subject.startswith(table) else f"{table}, {news.subject}"
    if news.subject == table:
        subject = ", ".join(dict.fromkeys(name for name, _ in alike))
    lines = [f"{_KINDS[news.kind][0]} {subject}", *news.lines[:_MOST_LINES]]
    if len(news.lines) > _MOST_LINES:
        lines.append(f"And {len(news.lines) - _MOST_LINES:,} more.")
    if news.kind == Level.FAIL and news.accept is not None:
        lines.append(f"If the data is right, run: {accept(table, news.accept)}")
    return "\n".join(map(_as_text, lines))


def _as_text(line: str) -> str:
    return _MENTION.sub("@\u200b", printable(line))


def _send(address: Address, title: str, body: str, kind: str) -> str | None:
    """Return why it was not sent. Apprise's own words may cite the address, so none are passed on."""
    try:
        require("notify", "Sending a message")
    except SdcliError as error:
        return str(error)
    import apprise

    logging.getLogger("apprise").disabled = True
    sender = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, interpret_emojis=False))
    if not sender.add(address.url):
        return "Apprise does not know such an address."
    if not sender.notify(body, title, kind, apprise.NotifyFormat.TEXT):
        return "its server did not take the message."
    return None


def _checksum(address: Address) -> int:
    """It is of the address as written, and too short to give away one that holds a secret."""
    return zlib.crc32(address.written.encode())
