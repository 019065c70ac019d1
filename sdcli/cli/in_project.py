"""`accept` and `forget` for a table of sdcli.toml."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from sdcli.cli.options import DEFAULT_CONFIG
from sdcli.cli.project_file import read_project
from sdcli.errors import InputError
from sdcli.observer import Observer
from sdcli.project.lock import locked
from sdcli.project.night import RunSettings, watch_of
from sdcli.project.state import State
from sdcli.project.watch import TableWatch


@contextmanager
def changing(name: str, config: str | None, now: datetime | None, observer: Observer) -> Iterator[TableWatch]:
    """Yield the table, and save what the block has made of it."""
    if config is None and not Path(DEFAULT_CONFIG).exists():
        raise InputError(f"Pass --model, or run this beside a project's {DEFAULT_CONFIG}, or pass --config.")
    project = read_project(config)
    table, state = project.table(name), State(project.state)
    with locked(state.folder, observer):
        before = state.load(name)
        watch = watch_of(table, before, RunSettings(now), observer)
        yield watch
        after = watch.saved()
        if not project.notify:
            after = replace(after, ledger=replace(after.ledger, news=()))
        state.save(name, before, after)
