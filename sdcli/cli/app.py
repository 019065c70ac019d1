"""The commands, put together."""

import inspect
import os
import shlex
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from sdcli import __version__
from sdcli.cli.command import BAD_INPUT, FINDING, Debug, HelpOrder, Invocation, command
from sdcli.cli.commands import accept, bench, check, depth, fit, forget, htest, info, init, rules, score
from sdcli.cli.commands.run import run as run_tables
from sdcli.cli.messages import say
from sdcli.text import public_path, without_secrets


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """A usage error cites the arguments, and one of those may be an address with a password."""
        try:
            return super().invoke(ctx)
        except Exception as error:
            if hasattr(error, "message"):  # its class is private in some versions of Typer
                error.message = without_secrets(error.message)
            raise


app = typer.Typer(
    name="sdcli",
    cls=_Commands,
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
    """What is wrong in this table? Is today's batch broken? Has this data changed?

    \b
    sdcli check orders.csv
    sdcli init "$DB" && sdcli run --report status.html
    sdcli fit history/ --preset auto -o shop.sdm
    sdcli check today.csv --model shop.sdm --update
    sdcli score orders.csv --preset auto --explain
    sdcli htest train.parquet today.csv
    """
    context.ensure_object(Invocation).debug = debug


_ORDERS: dict[Callable[..., bool | None], HelpOrder] = {
    check.check: HelpOrder(
        ["cells", "report", "model", "reference", "update", "skip", "fail_on", "quiet"], {"preset": "auto"}
    ),
    run_tables: HelpOrder(["config", "report", "quiet", "fail_on", "now"]),
    fit.fit: HelpOrder(["output", "preset", "exclude", "by", "time", "every"]),
    score.score: HelpOrder(
        ["preset", "explain", "top", "only_anomalies", "output", "report", "model", "reference", "fail_over"]
    ),
    htest.htest: HelpOrder(["min_effect", "alpha", "time", "report", "as_json"]),
    depth.depth: HelpOrder(["output", "point", "plot", "preset"]),
}


def _register(group: typer.Typer, *functions: Callable[..., bool | None]) -> None:
    for function in functions:
        group.command(help=inspect.getdoc(function))(command(function, _ORDERS.get(function, HelpOrder())))


_register(
    app,
    check.check,
    init.init,
    run_tables,
    fit.fit,
    accept.accept,
    forget.forget,
    score.score,
    htest.htest,
    info.info,
    rules.rules,
    depth.depth,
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


def _is_a_table(word: str) -> bool:
    """Whether what stands in a command's place is rather a path."""
    commands = {"bench", *(each.callback.__name__ for each in app.registered_commands if each.callback)}
    is_path = "." in word or "/" in word or os.path.lexists(word)
    return word == "-" or (is_path and word not in commands and not word.startswith("-"))


def run() -> int:
    """Run the command in `sys.argv`, and return its exit code."""
    if len(sys.argv) > 1 and _is_a_table(sys.argv[1]):
        check_it = shlex.join(["sdcli", "check", public_path(sys.argv[1])])
        say("error", f"A command comes first. To see what is wrong in a table, run: {check_it}")
        return BAD_INPUT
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
