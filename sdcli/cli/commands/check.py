"""sdcli check"""

from dataclasses import replace
from typing import Annotated

import typer

from sdcli.cli.messages import Messenger
from sdcli.cli.options import (
    AgainstOptions,
    CheckOptions,
    ColumnOptions,
    ContextOptions,
    MethodOptions,
    Now,
    ReadOptions,
)
from sdcli.errors import InputError
from sdcli.observer import Observer
from sdcli.settings import ROW_BY_ROW, Preset


def check(
    batches: Annotated[
        list[str],
        typer.Argument(
            help="Each table or folder is one batch; or a database; - is standard input.", metavar="BATCH..."
        ),
    ],
    against: AgainstOptions,
    options: CheckOptions,
    context: ContextOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    now: Now = None,
) -> bool:
    """Say what is wrong in a table, or whether a batch is fit to use.

    A table alone is checked against itself, and its findings are warnings. With --model or --reference the
    limits come from past batches: a fail means broken and exits 1, and a warning that the data has changed.

    \b
    Examples:
      sdcli check orders.csv --cells wrong.csv
      sdcli fit history/ --preset auto -o shop.sdm
      sdcli check today.csv --model shop.sdm --update --quiet
      sdcli check "$DB" --table orders --model orders.sdm --update
    """
    settings = options.settings(now)
    reading.check_inputs(*batches, against.reference)

    from sdcli.checks.rules.expect_condition import conditions_of
    from sdcli.cli.accept_command import reading_arguments
    from sdcli.cli.basis_options import basis_of, model_update
    from sdcli.cli.check_batches import check_batches

    conditions_of(settings)  # a wrong one fails before any work
    update = model_update(against) if options.update else None
    if against.model is None and method.preset is None:
        method = replace(method, preset=Preset.AUTO)
    observer = Observer() if options.quiet else Messenger(quiet=False)
    model = update.model if update else None
    basis = basis_of(against, method, columns, reading, observer, context, model=model, scores=False)
    if not basis.has_reference and method.preset is Preset.SERIES:
        raise InputError(ROW_BY_ROW.format("check on a table alone"))
    if not basis.has_reference:
        basis = replace(basis, reading=replace(basis.reading, keeps_totals=True, finds_layout=True))
    return check_batches(
        batches, basis, settings, options, against, update, reading_arguments(reading, context)
    )
