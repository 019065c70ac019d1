"""sdcli info"""

from typing import TYPE_CHECKING, Annotated

import typer

from sdcli.cli.options import AsJson, Report

if TYPE_CHECKING:
    from rich.console import RenderableType

    from sdcli.history.describe import BatchLine
    from sdcli.model.model import AnyModel

_BATCHES_ON_A_PAGE = 14


def info(
    model: Annotated[str, typer.Argument(help="A file from 'sdcli fit'.", metavar="MODEL")],
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """Show what a model file holds, and how its last batches fared.

    \b
    Examples:
      sdcli info plant.sdm
      sdcli info plant.sdm --report past.html
    """
    from sdcli.cli.terminal import grid, json_bytes, render
    from sdcli.history.describe import history_facts, history_lines, last_batches
    from sdcli.history.opening import history_of
    from sdcli.model.describe import describe, facts
    from sdcli.modelfile.codec import read_model
    from sdcli.tables.write.guard import PAGE, Output, check_outputs
    from sdcli.tables.write.sink import write_whole

    check_outputs([Output(report, PAGE)], references=[model])
    file = read_model(model)
    history = None if file.model.history is None else history_of(file.model)
    if report is not None:
        write_whole(report, _page(model, file.model))
    if as_json:
        keys = facts(file.model, history_facts(history) if history else {})
        write_whole(None, json_bytes({"format_version": file.format_version, **keys}))
        return
    description = describe(file.model)
    title = f"{model} is an sdcli model. It holds rows of its reference data."
    past: list[RenderableType] = [grid(None, history_lines(history)), ""] if history else []
    settings = grid(None, [*description.settings, ("format version", str(file.format_version))])
    features = grid(["scored column", "kind", "usual values"], description.features)
    batches = last_batches(history) if history else []
    past += [_log(batches), ""] if batches else []
    scored: list[RenderableType] = [features, ""] if description.features else []
    write_whole(None, render(title, "", *past, *scored, settings))


def _log(batches: "list[BatchLine]") -> "RenderableType":
    from sdcli.cli.terminal import grid

    headings = ["last batches", "period", "when (UTC)", "rows", "verdict", "rules"]
    shown = [k for k, name in enumerate(headings) if name != "period" or any(each.period for each in batches)]
    rows = [[each[k] for k in shown] for each in batches]
    return grid([headings[k] for k in shown], rows, [headings[k] == "rows" for k in shown])


def _page(name: str, model: "AnyModel") -> bytes:
    from sdcli.checks.charts import history_trends
    from sdcli.checks.rules import RULES
    from sdcli.cli.pictures import command_line
    from sdcli.errors import InputError
    from sdcli.history.describe import history_lines, last_batches
    from sdcli.history.opening import history_of
    from sdcli.model.describe import describe
    from sdcli.report.info_page import info_page

    if model.history is None:
        raise InputError(f"{name} holds no past batches for --report to draw. Fit it again, on files.")
    history = history_of(model)
    return info_page(
        name,
        history_trends(history, model.fit_settings(None), RULES),
        last_batches(history, _BATCHES_ON_A_PAGE),
        [*history_lines(history), *describe(model).settings],
        command_line(),
    )
