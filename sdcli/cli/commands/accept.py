"""sdcli accept"""

from typing import Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import (
    AgainstOptions,
    ColumnOptions,
    ContextOptions,
    MethodOptions,
    Now,
    Quiet,
    ReadOptions,
    TimeFormat,
    option,
)
from sdcli.errors import InputError, Notice
from sdcli.settings import NOT_GROWING, check_settings


def accept(
    batches: Annotated[
        list[str], typer.Argument(help="Batches that are right, the oldest first.", metavar="BATCH...")
    ],
    model: Annotated[str, option("--model", None, "The model that is to learn them.", "MODEL")],
    reading: ReadOptions,
    period: Annotated[
        list[str] | None,
        option(
            "--period",
            None,
            "Of a table that grows, a period's start. Repeatable.",
            "START",
            "all that failed",
        ),
    ] = None,
    now: Now = None,
    time_format: TimeFormat = None,
    threads: Annotated[
        int | None, option("--threads", None, "Threads to solve with.", "N", "usable cores")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Say that a batch is right, although 'check' failed it.

    It becomes history, and what it failed on counts as normal while the next batches are like it. If the old
    normal comes back, it was a one-off, and the same fault fails again. 'sdcli forget' undoes it.

    \b
    Examples:
      sdcli accept today.csv --model shop.sdm
      sdcli accept "$DB" --table orders --period 2025-03-31 --model orders.sdm
    """
    reading.check_inputs(*batches)
    settings = check_settings(None, now=now)

    from sdcli.checks.feed import Feed
    from sdcli.cli.basis_options import basis_of
    from sdcli.modelfile.codec import ModelUpdate

    messenger, update = Messenger(quiet=quiet), ModelUpdate(model)
    basis = basis_of(
        AgainstOptions(model=model),
        MethodOptions(threads=threads),
        ColumnOptions(),
        reading,
        messenger,
        ContextOptions(time_format=time_format),
        model=update.model,
        scores=False,
    )
    feed = Feed(basis.model or update.model, settings, threads)
    if feed.growing:
        from sdcli.checks.growing_feed import GrowingFeed

        results = GrowingFeed(feed, basis.open(batches, twice=True), settings.now).accept(period or ())
    elif period:
        raise InputError(NOT_GROWING)
    else:
        results = [feed.accept(basis.open([path], twice=True)) for path in batches]
    if feed.has_changed:
        update.save(feed.model)
        messenger.tell(feed.notices)
    for result in results:
        rules = ", ".join(dict.fromkeys(finding.rule for finding in result.findings))
        messenger.note(
            f"Accepted {result.batch}"
            + (f". Its findings ({rules}) count as normal for as long as they last." if rules else ".")
        )
        if any(finding.rule == "freshness.future" for finding in result.findings):
            text = (
                "Any batch with an earlier date now counts as late. If the date is wrong, run `sdcli forget`."
            )
            messenger.tell([Notice(text, warning=True)])
