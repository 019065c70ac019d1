"""sdcli info"""

from typing import Annotated

import typer

from sdcli.cli.options import AsJson


def info(
    model: Annotated[str, typer.Argument(help="A file from 'sdcli fit'.", metavar="MODEL")],
    as_json: AsJson = False,
) -> None:
    """Show what a model file holds.

    \b
    Example:
      sdcli info plant.sdm
    """
    from sdcli.cli.terminal import grid, json_bytes, render
    from sdcli.history.describe import history_facts, history_lines
    from sdcli.history.opening import history_of
    from sdcli.model.describe import describe, facts
    from sdcli.modelfile.codec import read_model
    from sdcli.tables.write.sink import write_whole

    file = read_model(model)
    history = None if file.model.history is None else history_of(file.model)
    if as_json:
        keys = facts(file.model, history_facts(history) if history else {})
        write_whole(None, json_bytes({"format_version": file.format_version, **keys}))
        return
    description = describe(file.model)
    title = f"{model} is an sdcli model. It holds rows of its reference data."
    settings = grid(
        None,
        [
            ("format version", str(file.format_version)),
            *description.settings,
            *(history_lines(history) if history else ()),
        ],
    )
    features = grid(["feature", "kind", "usual values"], description.features)
    write_whole(None, render(title, "", settings, "", features))
