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
    from sdcli.detect.describe import describe_features, describe_settings, model_facts
    from sdcli.detect.modelfile import FORMAT_VERSION, read_model
    from sdcli.tables.sink import write_whole

    loaded = read_model(model)
    if as_json:
        write_whole(None, json_bytes({"format_version": FORMAT_VERSION, **model_facts(loaded)}))
        return
    settings = [("format version", str(FORMAT_VERSION)), *describe_settings(loaded)]
    features = grid(["feature", "kind", "usual values"], describe_features(loaded))
    write_whole(
        None,
        render(
            f"{model} is an sdcli model. It holds rows of its reference data.",
            "",
            grid(None, settings),
            "",
            features,
        ),
    )
