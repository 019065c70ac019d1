"""sdcli fit"""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from sdcli.cli.messages import Messenger, is_terminal
from sdcli.cli.options import (
    AgainstOptions,
    ColumnOptions,
    ContextOptions,
    EveryOption,
    MaxReference,
    MethodOptions,
    Now,
    Quiet,
    ReadOptions,
    option,
)
from sdcli.errors import OutputError
from sdcli.settings import CheckSettings, present, split_names
from sdcli.text import counted


def fit(
    reference: Annotated[
        list[str],
        typer.Argument(
            help="Normal rows: tables, folders, a database, or - for standard input.", metavar="REFERENCE..."
        ),
    ],
    output: Annotated[str, option("--output -o", None, "The model file to write.", "MODEL")],
    context: ContextOptions,
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    key: Annotated[
        list[str] | None, option("--key", None, "The columns that identify a row from batch to batch.", "A,B")
    ] = None,
    every: EveryOption = None,
    now: Now = None,
    max_reference: MaxReference = None,
    quiet: Quiet = False,
) -> None:
    """Learn what is normal from past batches, for jobs that check or score new ones.

    The model file holds rows of the reference, so guard it as you do the data.

    \b
    Examples:
      sdcli fit history/ --preset auto -o shop.sdm
      sdcli fit "$DB" --table orders --time placed --every day --preset auto -o orders.sdm
    """
    from sdcli.checks.fitting import fit_on_files
    from sdcli.checks.rules import RULES
    from sdcli.checks.runner import limitations
    from sdcli.cli.basis_options import basis_of
    from sdcli.history.describe import batch_noun, count_files, count_rows
    from sdcli.history.opening import history_of
    from sdcli.model.model import Model
    from sdcli.modelfile.codec import encode_model
    from sdcli.tables.write.guard import MODEL, Output, check_outputs
    from sdcli.tables.write.sink import open_sink

    reading.check_inputs(*reference)
    check_outputs([Output(output, MODEL)], references=reference)
    if output == "-" and is_terminal(sys.stdout):
        raise OutputError("A model is not text. Name a file with -o.")
    messenger = Messenger(quiet=quiet)
    basis = basis_of(
        AgainstOptions(max_reference=max_reference), method, columns, reading, messenger, context
    )
    basis = replace(
        basis, settings=replace(basis.settings, key=split_names(key), every=every, now=present(now))
    )
    with open_sink(output) as sink:
        model = fit_on_files(basis, reference)
        sink.write(encode_model(model))
    history = history_of(model)
    messenger.tell(each.notice for each in limitations(RULES, history, CheckSettings()))
    watched = f"`check` watches {counted(len(history.columns), 'column')}"
    if isinstance(model, Model):
        n_rows, n_batches = model.n_rows, history.n_learned if history.files else 0
        watched += f", and `score` uses {len(model.features):,}"
    else:
        n_rows, n_batches = count_rows(history), count_files(history)
    source = f"{counted(n_rows, 'row')} in {counted(n_batches, batch_noun(history))}"
    messenger.note(f"Saved {output}, from {source}. {watched}.")
