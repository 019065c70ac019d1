"""The commands, put together."""

import inspect
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from sdcli import __version__
from sdcli.cli.command import FINDING, Debug, Invocation, command
from sdcli.cli.commands import accept, bench, check, depth, fit, htest, info, rules, score

app = typer.Typer(
    name="sdcli",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
    epilog="Exit codes: 0 done, 1 a finding, 2 bad usage or input, 3 a bug.",
)


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"sdcli {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    debug: Debug = False,
) -> None:
    """Which rows of a table are odd? Is this batch broken? Has this data changed?

    For real tables, pass --preset auto. The default, paper, is the published method.

    \b
    sdcli score orders.csv --preset auto --top 10 --explain
    sdcli check today.csv --reference history/
    sdcli htest train.parquet today.csv
    """
    context.ensure_object(Invocation).debug = debug


def _register(group: typer.Typer, *functions: Callable[..., bool | None]) -> None:
    for function in functions:
        group.command(help=inspect.getdoc(function))(command(function))


_register(
    app, score.score, fit.fit, check.check, accept.accept, rules.rules, depth.depth, info.info, htest.htest
)
_benchmarks = typer.Typer(no_args_is_help=True, help=bench.HELP)
_register(
    _benchmarks,
    bench.speed,
    bench.ranks,
    bench.power,
    bench.anomaly,
    bench.series,
    bench.faults,
    bench.consistency,
    bench.replay,
    bench.updates,
)
app.add_typer(_benchmarks, name="bench")


def run() -> int:
    """Run the command in `sys.argv`, and return its exit code."""
    if sys.argv[1:2] != ["bench"]:
        # We share rows among our own threads. OpenBLAS would start a pool that only spins.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    invocation = Invocation()
    try:
        app(prog_name="sdcli", obj=invocation)
    except SystemExit as stop:
        code = stop.code if isinstance(stop.code, int) else 0
        # Typer exits 1 when its own help meets a closed pipe.
        return 0 if code == FINDING and not invocation.finding else code
    return 0
