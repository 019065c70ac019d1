"""sdcli accept"""

from typing import TYPE_CHECKING, Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import (
    AgainstOptions,
    ColumnOptions,
    Config,
    ContextOptions,
    MethodOptions,
    Now,
    Quiet,
    ReadOptions,
    TimeFormat,
    check_model_or_project,
    option,
)
from sdcli.errors import InputError, Notice
from sdcli.settings import NOT_GROWING, Check, CheckSettings, check_settings

if TYPE_CHECKING:
    from sdcli.checks.result import CheckResult


def accept(
    batches: Annotated[
        list[str],
        typer.Argument(
            help="Batches that are right, the oldest first; or a project's table.", metavar="BATCH..."
        ),
    ],
    reading: ReadOptions,
    model: Annotated[str | None, option("--model", None, "The model that is to learn them.", "MODEL")] = None,
    config: Config = None,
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
      sdcli accept orders --period 2025-03-31
    """
    check_model_or_project(model, config)
    settings, messenger = check_settings(None, now=now), Messenger(quiet=quiet)
    if model is not None:
        reading.check_inputs(*batches)
        context, method = ContextOptions(time_format=time_format), MethodOptions(threads=threads)
        results = _accept(batches, period or [], model, settings, reading, context, method, messenger)
    elif reading != ReadOptions() or time_format:
        raise InputError("A project's table is read as sdcli.toml says. Drop those options, or pass --model.")
    else:
        from sdcli.cli.in_project import changing

        with changing(batches[0], config, settings.now, messenger) as table:
            results = table.accept(batches[1:], period or [])
    for result in results:
        _tell(result, messenger)


def _accept(
    batches: list[str],
    periods: list[str],
    model: str,
    settings: CheckSettings,
    reading: ReadOptions,
    context: ContextOptions,
    method: MethodOptions,
    messenger: Messenger,
) -> "list[CheckResult]":
    from sdcli.checks.feed import Feed
    from sdcli.cli.basis_options import basis_of
    from sdcli.modelfile.codec import ModelUpdate

    update = ModelUpdate(model)
    basis = basis_of(
        AgainstOptions(model=model),
        method,
        ColumnOptions(),
        reading,
        messenger,
        context,
        model=update.model,
        scores=False,
    )
    feed = Feed(basis.model or update.model, settings, method.threads)
    if feed.growing:
        from sdcli.checks.growing_feed import GrowingFeed

        results = GrowingFeed(feed, basis.open(batches, twice=True), settings.now).accept(periods)
    elif periods:
        raise InputError(NOT_GROWING)
    else:
        results = [feed.accept(basis.open([path], twice=True)) for path in batches]
    if feed.has_changed:
        update.save(feed.model)
        messenger.tell(feed.notices)
    return results


def _tell(result: "CheckResult", messenger: Messenger) -> None:
    stated = dict.fromkeys(each.rule for each in result.findings if each.check is Check.EXPECT)
    learned = dict.fromkeys(each.rule for each in result.findings if each.rule not in stated)
    text = f"Accepted {result.batch}."
    if learned:
        text += f" Its findings ({', '.join(learned)}) count as normal for as long as they last."
    if stated:
        text += f" What you have stated ({', '.join(stated)}) still holds for every later batch."
    messenger.note(text)
    if any(finding.rule == "freshness.future" for finding in result.findings):
        text = "Any batch with an earlier date now counts as late. If the date is wrong, run `sdcli forget`."
        messenger.tell([Notice(text, warning=True)])
