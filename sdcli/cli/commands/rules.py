"""sdcli rules"""

from typing import Annotated

import typer


def rules(
    name: Annotated[
        str | None, typer.Argument(help="A rule, or a check for all of its rules.", metavar="[NAME]")
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's page of rules.")] = False,
) -> None:
    """List the rules of 'check', or say what one looks for and what to do about a false alarm.

    \b
    Example:
      sdcli rules volume.low
    """
    from sdcli.cli.terminal import grid, render
    from sdcli.report.rules_text import manual_page, overview, rule_text, rules_named
    from sdcli.tables.write.sink import write_whole

    if markdown:
        write_whole(None, manual_page().encode())
    elif name is None:
        write_whole(
            None,
            render(grid(["rule", "level", "for", "finds"], overview()), "", "`sdcli rules NAME` says more."),
        )
    else:
        write_whole(None, "\n".join(map(rule_text, rules_named(name))).encode())
