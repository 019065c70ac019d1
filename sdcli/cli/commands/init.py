"""sdcli init"""

import os
import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import DEFAULT_CONFIG, Config, Now, Quiet
from sdcli.errors import Notice, OutputError
from sdcli.settings import present
from sdcli.text import counted, listed


def init(
    sources: Annotated[list[str], typer.Argument(help="Databases, folders or files.", metavar="SOURCE...")],
    config: Config = None,
    now: Now = None,
    quiet: Quiet = False,
) -> None:
    """Write sdcli.toml for the tables of a database or of folders, for 'sdcli run'.

    It finds which tables grow, by which column, and what refers to what. It writes no password, and replaces
    no file.

    \b
    Examples:
      sdcli init "$DB"
      sdcli init incoming/ customers.csv
    """
    path, given_now = config or DEFAULT_CONFIG, present(now)
    if os.path.lexists(path):
        raise OutputError(f"{path} exists already, and init replaces no file. Name another with --config.")

    from sdcli.cli.terminal import grid, render
    from sdcli.project.draft import as_toml, draft_tables
    from sdcli.tables.write.guard import PROJECT, Output, check_outputs
    from sdcli.tables.write.sink import write_new, write_whole

    check_outputs([Output(path, PROJECT)])
    messenger = Messenger(quiet=quiet)
    folder = os.path.abspath(Path(path).parent)  # noqa: PTH100 (`resolve` would follow links)
    drafts = draft_tables(sources, folder, given_now.timestamp() if given_now else time.time(), messenger)
    write_new(path, as_toml(drafts, messenger).encode(errors="replace"))
    _warn_of_old_models([each.found.name for each in drafts], path, messenger)
    if quiet:
        return
    rows = [
        [
            each.found.name,
            each.kind,
            each.growth.time if each.growth else "",
            ", ".join(dict.fromkeys(each.references.values())),
        ]
        for each in drafts
    ]
    write_whole(None, render(grid(["table", "how it is watched", "time", "refers to"], rows)))
    for each in drafts:
        if each.excluded:
            messenger.note(f"Left out of {each.found.name}, as the file explains: {listed(each.excluded)}.")
    command = ["sdcli", "run"]
    command += [] if config is None else ["--config", path]
    command += [] if now is None else ["--now", now]
    messenger.note(
        f"Wrote {path}, with {counted(len(drafts), 'table')}. Read it, and then run: {shlex.join(command)}"
    )


def _warn_of_old_models(names: list[str], path: str, messenger: Messenger) -> None:
    from sdcli.project.state import DEFAULT_STATE, State

    folder = str(Path(path).parent / DEFAULT_STATE)
    if known := [name for name in names if State(folder).model_of(name).is_file]:
        text = (
            f"{folder} already has a model for {listed(known)}, which `sdcli run` will go on from. "
            f"If that is of other data, set another `state` in {path}."
        )
        messenger.tell([Notice(text, warning=True)])
