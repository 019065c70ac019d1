"""sdcli forget"""

from typing import Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import Config, Quiet, check_model_or_project, option
from sdcli.errors import InputError
from sdcli.settings import CheckSettings


def forget(
    batches: Annotated[
        list[str] | None,
        typer.Argument(help="Names that 'sdcli info' lists; or a project's table.", metavar="[BATCH]..."),
    ] = None,
    model: Annotated[str | None, option("--model", None, "The model that has learned them.", "MODEL")] = None,
    config: Config = None,
    period: Annotated[
        list[str] | None,
        option("--period", None, "Instead of a name, the start of a batch's period. Repeatable.", "START"),
    ] = None,
    threads: Annotated[
        int | None, option("--threads", None, "Threads to solve with.", "N", "usable cores")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Undo an accept or an update: take batches out of a model's history.

    Their files are not needed. Of several batches with one name, the last is meant.

    \b
    Examples:
      sdcli forget today.csv --model shop.sdm
      sdcli forget --period 2025-03-31 --model shop.sdm
      sdcli forget orders
    """
    check_model_or_project(model, config)
    messenger = Messenger(quiet=quiet)
    if model is None:
        from sdcli.cli.in_project import changing

        if not batches:
            raise InputError("Name a table of sdcli.toml, or pass --model.")
        with changing(batches[0], config, None, messenger) as table:
            forgotten = table.forget(batches[1:], period or [])
        messenger.tell(forgotten)
        return
    if not (batches or period):
        raise InputError("Name a batch that `sdcli info` lists, or pass --period.")

    from sdcli.checks.feed import Feed
    from sdcli.modelfile.codec import ModelUpdate

    update = ModelUpdate(model)
    feed = Feed(update.model, CheckSettings(), threads)
    forgotten = [feed.forget(name, None) for name in batches or ()]
    forgotten += [feed.forget(None, start) for start in period or ()]
    update.save(feed.model)
    messenger.tell([*feed.notices, *forgotten])
