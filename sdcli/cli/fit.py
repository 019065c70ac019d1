"""sdcli fit"""

import sys
from typing import Annotated

import typer

from sdcli.cli.messages import Voice, is_terminal
from sdcli.cli.options import (
    AgainstOptions,
    ColumnOptions,
    MaxReference,
    MethodOptions,
    Quiet,
    ReadOptions,
    option,
)
from sdcli.errors import OutputError, counted


def fit(
    reference: Annotated[
        list[str],
        typer.Argument(help="Normal rows: tables, folders, or - for standard input.", metavar="REFERENCE..."),
    ],
    output: Annotated[str, option("--output -o", None, "The model file to write.", "MODEL")],
    method: MethodOptions,
    columns: ColumnOptions,
    reading: ReadOptions,
    max_reference: MaxReference = None,
    quiet: Quiet = False,
) -> None:
    """Learn a reference once, for jobs that score new batches.

    The model file holds rows of the reference, so guard it as you do the data.

    \b
    Example:
      sdcli fit last_month.csv --preset local -o plant.sdm
    """
    from sdcli.cli.judging import Judging, protect
    from sdcli.detect.modelfile import encode_model
    from sdcli.tables.sink import open_sink

    protect([output], reference)
    if output == "-" and is_terminal(sys.stdout):
        raise OutputError("A model is not text. Name a file with -o.")
    voice = Voice(quiet=quiet)
    judging = Judging(AgainstOptions(max_reference=max_reference), method, columns, reading, voice)
    with open_sink(output) as sink:
        model = judging.learn(judging.open(reference))
        sink.write(encode_model(model))
    voice.note(
        f"Saved {output}: {counted(len(model.space.features), 'feature')}, "
        f"learned from {counted(model.n_rows, 'row')}."
    )
