"""sdcli run"""

from typing import Annotated

import typer

from sdcli.cli.options import (
    Now,
    RunOptions,
    option,
)
from sdcli.settings import present


def run(
    options: RunOptions,
    names: Annotated[
        list[str] | None, typer.Argument(help="Only these tables.", metavar="[NAME]...", show_default=False)
    ] = None,
    now: Now = None,
    refit: Annotated[
        bool, option("--refit", None, "Fit them anew, as after a change of their keys.")
    ] = False,
    dask: Annotated[
        str | None,
        option("--dask", None, "Check them on 'local', or a scheduler's tcp://HOST:PORT.", "WHERE"),
    ] = None,
    test_notify: Annotated[
        bool, option("--test-notify", None, "Only send a test message to each address of notify.")
    ] = False,
) -> bool:
    """Do the night's work for every table in sdcli.toml.

    It fits each table that has no model, and checks and learns what is new. One table's trouble stops no
    other.

    \b
    Examples:
      sdcli run --report status.html
      sdcli run --config /srv/shop/sdcli.toml --quiet
    """
    from sdcli.cli.messages import say
    from sdcli.cli.project_file import read_project
    from sdcli.cli.run_project import run_project
    from sdcli.extras import require
    from sdcli.project.night import RunSettings
    from sdcli.project.notify import send_test

    settings = RunSettings(present(now), refit, dask, wants_cells=options.cells is not None)
    project = read_project(options.config)
    if test_notify:
        send_test(project)
        say("note", "Sent a test message to each address.")
        return False
    if dask:
        require("dask", "--dask")
    tables = list(map(project.table, dict.fromkeys(names or project.tables)))
    return run_project(project, tables, settings, options)
