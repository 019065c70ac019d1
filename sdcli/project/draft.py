"""A first sdcli.toml, from a look at the tables."""

import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote

import tomlkit
from tomlkit.items import Table

from sdcli.errors import InputError, Notice
from sdcli.history.growing import RHYTHMS
from sdcli.history.limits import RECENT
from sdcli.history.rhythm import day_in_words
from sdcli.observer import Observer
from sdcli.project.exclusions import find_exclusions
from sdcli.project.finding import FoundTable, find_tables
from sdcli.project.growth import GrowthPattern, find_growth
from sdcli.project.links import find_links
from sdcli.tables.databases.opening import POSTGRESQL, database_kind
from sdcli.text import counted, listed, printable, public_path

_HEADER = """\
# `sdcli run` checks these tables. Paths start from this file's folder.
# ${NAME} comes from the environment.

# notify = ["${SLACK_URL}"]  # where alarms go: addresses as Apprise takes them
# state = ".sdcli"           # where the models are kept. They hold rows of your data

# A table takes the long options of `sdcli fit` and `sdcli check` too, such as:
#   expect = ["amount >= 0"]
#   unique = ["order_id"]
#   warn = ["blanks:note"]
#   holidays = "US"
"""
# A table that grows has stopped if its last rows are so many periods old.
_STOPPED = 3


@dataclass(eq=False)
class DraftTable:
    """references : by column, such as "customers.customer_id"
    excluded : by column, why
    """

    found: FoundTable
    growth: GrowthPattern | None
    references: dict[str, str] = field(default_factory=dict)
    excluded: dict[str, str] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        if self.growth:
            rows = counted(self.growth.rows, "row")
            return f"grows by about {rows} a {self.growth.every}"
        if self.found.n_files:
            return f"each new file is a batch; {self.found.n_files:,} so far"
        return "looked at whole"


def draft_tables(origins: Sequence[str], folder: str, present: float, observer: Observer) -> list[DraftTable]:
    """folder : that of the file to be written, as an absolute path
    present : in Unix seconds
    """
    found = find_tables(origins, folder, observer)
    drafts: dict[FoundTable, DraftTable] = {}
    errors = []
    with observer.stage("Looking at the tables", lambda: len(drafts) / len(found)):
        for table in found:
            try:
                growth = find_growth(table, max(present, time.time()))
                drafts[table] = DraftTable(table, growth, excluded=find_exclusions(table, growth, present))
            except InputError as error:
                errors.append(error)
        if not drafts:
            raise errors[0]
        links = find_links(list(drafts))
    observer.tell(Notice(f"Left out: {error}", warning=True) for error in errors)

    for table, draft in drafts.items():
        own = {column: target for (child, column), target in links.items() if child is table}
        for column, (parent, key) in (own | table.declared).items():
            if parent in drafts:
                draft.references[column] = f"{parent.name}.{key}"
    _settle_the_stopped(list(drafts.values()), present, observer)
    return list(drafts.values())


def as_toml(drafts: Sequence[DraftTable], observer: Observer) -> str:
    tables = tomlkit.table(is_super_table=True)
    for draft in drafts:
        tables[draft.found.name] = _section(draft, observer)
    return f"{_HEADER}\n{tomlkit.dumps({'tables': tables})}"


def _settle_the_stopped(drafts: list[DraftTable], present: float, observer: Observer) -> None:
    """One that ended long before the others of its source is an archive. If all have, a run will fail."""
    growing = [(each, each.growth) for each in drafts if each.growth]
    stopped = {}
    for draft, growth in growing:
        length = RHYTHMS[growth.every].length
        newest = max(other.last for each, other in growing if each.found.origin == draft.found.origin)
        if growth.last < newest - RECENT * length:
            draft.growth, draft.excluded = None, find_exclusions(draft.found, None, present)
        elif growth.last < present - _STOPPED * length:
            stopped[draft.found.name] = growth.last
    if stopped:
        text = (
            f"No rows are later than {day_in_words(max(stopped.values()))} in {listed(stopped)}, so "
            "`sdcli run` will fail the periods since then. For old data, give it --now. For a table that "
            "no longer grows, remove its time and every."
        )
        observer.tell([Notice(text, warning=True)])


def _section(draft: DraftTable, observer: Observer) -> Table:
    found, growth = draft.found, draft.growth
    section = tomlkit.table()
    section.comment(printable(draft.kind))
    section["source"] = _source(found.source.given, observer)
    if found.source.reading.table:
        section["table"] = _literal(found.source.reading.table)
    if growth:
        section["time"] = _literal(growth.time)
        section["every"] = str(growth.every)
    if draft.excluded:
        names = tomlkit.array()
        for name, reason in draft.excluded.items():
            names.add_line(_literal(f'"{name}"' if "," in name else name), comment=reason)
        names.add_line(indent="")
        section["exclude"] = names
    if draft.references:
        references = tomlkit.inline_table()
        references.update(draft.references)
        section["references"] = references
    return section


def _source(given: str, observer: Observer) -> str:
    """A password is never written. If a variable holds the whole address, that stands for it."""
    if database_kind(given) != POSTGRESQL or (public := _without_password(given)) == given:
        return _literal(given)
    if name := next((name for name, value in sorted(os.environ.items()) if value == given), None):
        observer.tell([Notice(f"The address has a password, so the file takes it from the variable {name}.")])
        return f"${{{name}}}"
    text = (
        f"The password of {public_path(given)} is not written. Put it in ~/.pgpass or in the variable "
        'PGPASSWORD. Or export the address, and write source = "${NAME}".'
    )
    observer.tell([Notice(text, warning=True)])
    return _literal(public)


def _without_password(address: str) -> str:
    start, at, rest = address.rpartition("@")
    scheme, _, user = start.partition("://")
    server, _, query = rest.partition("?")
    kept = [
        each
        for each in query.split("&")
        if each and not re.match(r"\w*(password|secret|_key)=", unquote(each))
    ]
    before = f"{scheme}://{user.partition(':')[0]}@" if at else ""
    return before + server + (f"?{'&'.join(kept)}" if kept else "")


def _literal(text: str) -> str:
    return re.sub(r"\$(?=\{\w+\})", "$$", text)
