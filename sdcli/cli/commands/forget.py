"""sdcli forget"""

from typing import Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import Quiet, option
from sdcli.errors import InputError
from sdcli.settings import CheckSettings


def forget(
    model: Annotated[str, option("--model", None, "The model that has learned them.", "MODEL")],
    batches: Annotated[
        list[str] | None, typer.Argument(help="Names that 'sdcli info' lists.", metavar="[BATCH]...")
    ] = None,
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
    """
    if not (batches or period):
        raise InputError("Name a batch that `sdcli info` lists, or pass --period.")

    from sdcli.checks.feed import Feed
    from sdcli.modelfile.codec import ModelUpdate

    messenger, update = Messenger(quiet=quiet), ModelUpdate(model)
    feed = Feed(update.model, CheckSettings(), threads)
    forgotten = [feed.forget(name, None) for name in batches or ()]
    forgotten += [feed.forget(None, start) for start in period or ()]
    update.save(feed.model)
    messenger.tell([*feed.notices, *forgotten])
